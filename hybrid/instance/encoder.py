"""From a Problem to its Instance."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.instance import legality
from hybrid.instance.demand_rows import make_side_rows
from hybrid.instance.graph import Graph
from hybrid.instance.instance import IDLE, OPTION, USE, Instance, largest_totals
from hybrid.instance.patterns import (
    IDLE_PATTERN,
    UNCUT_PATTERN,
    Patterns,
    compacted,
    make_patterns,
)
from hybrid.instance.side_rows import SideRows
from hybrid.instance.totals import Totals
from hybrid.model.base.arrays import Flags, Floats, Ints, Records
from hybrid.model.base.sets import Sets, group_rows
from hybrid.model.base.thresholds import ROUNDING, TOLERANCE, ceiling, floor
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.prescriptions.operability import operable
from hybrid.model.problem import Problem


class Encoder:
    """Makes the `stated` instance. It has the `stands` that matter, with neighbours close together.

    Stands share options if they share prescriptions and all else that an option depends on,
    unless they are set `apart`. `idle_rows` has each stand's legal rows that change nothing.
    """

    def __init__(self, problem: Problem, apart: Flags | None = None) -> None:
        forest, rules, catalogue = problem.forest, problem.rules, problem.catalogue
        self.problem, self.past = problem, legality.histories(problem)
        n, ends = len(forest), np.vstack([forest.edges, forest.edges[:, ::-1]]).T
        adjacency = sparse.csr_array((np.ones(ends.shape[1], np.int32), tuple(ends)), (n, n))
        limit = float(ceiling(rules.max_opening)) * (1 + ROUNDING)
        barred, standing = legality.earlier_cuts(problem, adjacency, limit)
        self._value, self._totals = _row_values(problem), Totals(problem)
        active, self.idle_rows = self._legal_rows(barred)
        self._idle_row = self.idle_rows.reduce(np.minimum, self.idle_rows.items, UNKNOWN)

        self._static = rules.greenup_kind == "static" or self._blocks_stay_apart(limit, standing)

        matters = (active.sizes > 0) | (self._idle_row == UNKNOWN) | standing.any(axis=0)
        matters[0] |= not matters.any()
        stands = np.flatnonzero(matters)
        self.stands = stands = stands[
            csgraph.reverse_cuthill_mckee(adjacency[stands][:, stands], True)
        ]
        self._first_row = catalogue.first[catalogue.kind[stands]]
        holders, self._first_option = self._share_options(apart)
        own = catalogue.offered(holders)
        holder, row = holders[own.owners()], own.items
        choices = self._choices(active.take(stands))
        patterns, layers, options = self._options(holder, row, choices, standing)
        scale = catalogue.scale[stands]
        uses, rows = self._side_rules(holders, options, choices, scale)
        self.stated = Instance(
            graph=Graph.of(forest.area, adjacency).among(stands),
            scale=scale,
            choices=choices,
            options=options,
            uses=uses,
            patterns=patterns,
            standing=np.ascontiguousarray(standing[layers][:, stands], np.uint8),
            rows=rows.eased(TOLERANCE + ROUNDING),
            interval=self._intervals(patterns, options, choices),
            static=self._static,
            limit=limit,
            min_block=_least_block(problem),
        )

    def _legal_rows(self, barred: Flags) -> tuple[Sets, Sets]:
        """Each stand's legal rows that are not idle, and those that are."""
        problem, past, rows = self.problem, self.past, legality.offered(self.problem)
        if problem.rules.oversize == "skip":
            barred = barred | problem.oversize[:, None]
        legal = operable(problem, np.arange(rows.size), rows)
        if barred.any():
            legal &= legality.cuts_in(barred, past, rows) == 0
        if problem.has_locks:
            legal &= legality.broken_locks(problem, past, rows) == 0
        is_idle = (self._totals.unchanged() & (self._value == 0))[rows.items]
        return rows.where(legal & ~is_idle), rows.where(legal & is_idle)

    def _blocks_stay_apart(self, limit: float, standing: Flags) -> bool:
        """Whether no opening has room for two blocks, which makes green-up static in effect.

        A block must green up all at once, before any of it is cut again.
        """
        problem, cuts, greenup = self.problem, self.past.cuts, self.problem.greenup
        if (
            2 * _least_block(problem) <= limit
            or standing.any()
            or not 1 < greenup.min() == greenup.max()
        ):
            return False
        gaps = np.diff(cuts.items)[np.diff(cuts.owners()) == 0]
        is_free = not problem.has_locks and (self._idle_row != UNKNOWN).all()
        return bool(is_free and (gaps >= greenup.max()).all())

    def _share_options(self, apart: Flags | None) -> tuple[Ints, Ints]:
        """One stand for each set of options; and the first option of each stand."""
        problem, stands, catalogue = self.problem, self.stands, self.problem.catalogue
        traits = [catalogue.kind, problem.greenup, *self._totals.traits()]
        if apart is not None:
            traits.append(np.cumsum(apart) * apart)
        examples, group = group_rows(*(trait[stands] for trait in traits))
        order = np.argsort(examples)
        holders, first = stands[examples[order]], np.empty(len(order), np.int64)
        counts = catalogue.counts[holders]
        first[order] = 1 + np.cumsum(counts) - counts
        return holders, first[group]

    def _choices(self, active: Sets) -> Sets:
        shift = np.repeat((self._first_option - self._first_row).astype(np.int32), active.sizes)
        idles = self._idle_row[self.stands] != UNKNOWN
        items = np.insert(active.items + shift, active.start[:-1][idles], IDLE)
        return Sets.sized(active.sizes + idles, items)

    def _options(
        self, holder: Ints, row: Ints, choices: Sets, standing: Flags
    ) -> tuple[Patterns, Ints, Records]:
        problem, past, catalogue = self.problem, self.past, self.problem.catalogue
        lengths, length = compacted(problem.greenup.clip(max=problem.plan.periods))
        cutting = np.flatnonzero(catalogue.cuts.sizes[row] > 0)
        keys, pattern = compacted(past.label[row[cutting]] * len(lengths) + length[holder[cutting]])
        options = np.zeros(1 + len(row), OPTION)
        options["pattern"] = UNCUT_PATTERN
        options["pattern"][IDLE] = IDLE_PATTERN
        options["pattern"][1 + cutting] = UNCUT_PATTERN + 1 + pattern
        used = np.bincount(options["pattern"][choices.items], minlength=2 + len(keys))[2:] > 0
        cuts, greenup = past.cuts.take(keys // len(lengths)), lengths[keys % len(lengths)]
        patterns, layers = make_patterns(cuts, greenup, used, self._static, standing)
        options["first_spell"][1 + cutting] = patterns.start[2:][pattern]
        options["last_spell"][1 + cutting] = patterns.start[3:][pattern]
        options["value"][1:] = self._value[row]
        options["number"][1:] = row - catalogue.first[catalogue.kind[holder]]
        return patterns, layers, options

    def _side_rules(
        self, holders: Ints, options: Records, choices: Sets, scale: Floats
    ) -> tuple[Records, SideRows]:
        """What the options add to the totals, and the rows. The ranges go into `options`."""
        totals, found = self._totals, self._totals.uses(holders)
        uses, counts = np.empty(found.nnz, USE), np.r_[0, np.diff(found.indptr)]
        uses["amount"], uses["total"] = found.data, found.indices
        options["first_use"][1:], options["last_use"] = found.indptr[:-1], found.indptr
        del found
        largest = largest_totals(choices, scale, counts, uses, totals.size)
        return uses, make_side_rows(totals, totals.typical(choices, scale, counts, uses), largest)

    def _intervals(self, patterns: Patterns, options: Records, choices: Sets) -> Ints:
        spells, greenup = patterns.spells, self.problem.greenup[self.stands]
        if not self._static:
            return greenup
        gaps = np.where(spells["leading"], greenup.max(), np.diff(spells["period"], prepend=0))
        shortest = patterns.types().reduce(np.minimum, gaps, greenup.max())
        own = choices.reduce(np.minimum, shortest[options["pattern"][choices.items]], 1)
        return np.minimum(greenup, own)


def _least_block(problem: Problem) -> float:
    return float(floor(problem.rules.min_block or 0.0)) * (1 - ROUNDING)


def _row_values(problem: Problem) -> Floats:
    paths = problem.catalogue.paths
    return paths.reduce(np.add, (problem.step_value + problem.step_end_value)[paths.items])
