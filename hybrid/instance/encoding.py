"""From a Problem to its Instance, and between the schedules of the two."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray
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
from hybrid.instance.pinning import with_bans
from hybrid.instance.side_rows import SideRows
from hybrid.instance.totals import Totals
from hybrid.model.base.arrays import Flags, Floats, Ints, Records
from hybrid.model.base.sets import Sets, group_rows
from hybrid.model.base.thresholds import ROUNDING, TOLERANCE, ceiling, floor
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.prescriptions.operability import operable
from hybrid.model.problem import Problem


class Encoding:
    """The `instance` has the `stands` that matter, with neighbours close together in memory.

    Stands share options if they share prescriptions and all else that an option depends on,
    unless they are set `apart`. The instance is the `stated` one, but with bans for rows that
    leave no room; the two have the same options and the same legal schedules.
    """

    def __init__(self, problem: Problem, apart: Flags | None = None) -> None:
        forest, rules, catalogue = problem.forest, problem.rules, problem.catalogue
        self.problem, self._past = problem, legality.histories(problem)
        n, ends = len(forest), np.vstack([forest.edges, forest.edges[:, ::-1]]).T
        adjacency = sparse.csr_array((np.ones(ends.shape[1], np.int32), tuple(ends)), (n, n))
        limit = float(ceiling(rules.max_opening)) * (1 + ROUNDING)
        barred, standing = legality.earlier_cuts(problem, adjacency, limit)
        self._value, self._totals = _row_values(problem), Totals(problem)
        active, self._idle_rows = self._legal_rows(barred)
        self._idle_row = self._idle_rows.reduce(np.minimum, self._idle_rows.items, UNKNOWN)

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
        self.instance = with_bans(self.stated)
        self._bonus: Floats | None = None  # by option, for each unit of scale
        del self._value, self._totals

    def locked(self, problem: Problem) -> "Encoding | None":
        """For the same problem with more locks, as a mask on the entries. See `masked`."""
        broken = legality.broken_locks(problem, self._past, legality.offered(problem))
        other = self.masked(broken == 0, np.zeros(len(broken)))
        if other is not None:
            other.problem = problem
        return other

    def masked(
        self, allowed: Flags, preference: Floats, bonus: Floats | None = None
    ) -> "Encoding | None":
        """With only the `allowed` rows, each worth its `bonus` more. None if a stand has none.

        The arguments have an entry for every row of every stand. Of a stand's idle rows, the idle
        option stands for the one of most `preference`, which must have the most bonus too.
        The stands, patterns and side rows stay, so an LP can be moved from one to the other.
        """
        idle = self._idle_rows
        places = self._places(idle.owners(), idle.items)
        other, idle, places = copy.copy(self), idle.where(allowed[places]), places[allowed[places]]
        best = idle.best(preference[places])
        other._idle_rows, other._idle_row = idle, np.r_[idle.items, UNKNOWN][best]

        def of_entries(
            instance: Instance, by_row: NDArray[Any], idle: NDArray[Any]
        ) -> NDArray[Any]:
            stand, option = self.stands[instance.choices.owners()], instance.choices.items
            return np.where(option == IDLE, idle[stand], by_row[self._entry_places(instance)])

        other.stated, other.instance = (
            own.restricted(of_entries(own, allowed, best >= 0))
            for own in (self.stated, self.instance)
        )
        has_row = best >= 0
        has_row[self.stands] = other.instance.choices.sizes > 0
        if not has_row.all():
            return None
        if bonus is not None:
            plain, when_idle = other.instance, np.r_[bonus[places], 0][best]
            own = of_entries(plain, bonus, when_idle)
            own -= when_idle[self.stands[plain.choices.owners()]]
            other.stated = other.instance = instance = plain.with_bonus(own)
            other._bonus = np.zeros(len(instance.options))
            other._bonus[instance.choices.items] = (
                instance.options["value"][instance.choices.items]
                - plain.options["value"][plain.choices.items]
            )
        return other

    def allowed(self) -> Flags:
        """For every row of every stand, whether the instance has it."""
        found, idle = np.zeros(self.problem.catalogue.counts.sum(), bool), self._idle_rows
        found[self._entry_places(self.instance)[self.instance.choices.items != IDLE]] = True
        found[self._places(idle.owners(), idle.items)] = True
        return found

    def allows(self, rows: Ints) -> Flags:
        """The stands that may follow their row."""
        return (rows != UNKNOWN) & self.allowed()[self._places(np.arange(len(rows)), rows.clip(0))]

    def _places(self, stands: Ints, rows: Ints) -> Ints:
        """Among every row of every stand."""
        catalogue = self.problem.catalogue
        first = np.cumsum(catalogue.counts) - catalogue.counts
        return ((first - catalogue.first[catalogue.kind])[stands] + rows).clip(0)

    def _entry_places(self, instance: Instance) -> Ints:
        owner, number = (
            instance.choices.owners(),
            instance.options["number"][instance.choices.items],
        )
        return self._places(self.stands[owner], self._first_row[owner] + number)

    def bonus(self, choice: Ints) -> float:
        """By how much the instance values a schedule above the problem."""
        return 0.0 if self._bonus is None else float(self._bonus[choice] @ self.instance.scale)

    def rows(self, choice: Ints) -> Ints:
        """The catalogue's row for each stand of the forest; UNKNOWN for one that still waits."""
        rows, own = self._idle_row.copy(), self._first_row + self.instance.options["number"][choice]
        rows[self.stands] = np.where(choice == IDLE, rows[self.stands], own)
        return rows

    def choice(self, rows: Ints) -> Ints:
        """The inverse of `rows`. A stand that may not follow its row is left to wait."""
        own, choices = rows[self.stands], self.instance.choices
        wanted = np.repeat(np.where(own == UNKNOWN, -1, own - self._first_row), choices.sizes)
        found = choices.items * (self.instance.options["number"][choices.items] == wanted)
        return choices.reduce(np.maximum, found, IDLE).astype(np.int32)

    def _legal_rows(self, barred: Flags) -> tuple[Sets, Sets]:
        """Each stand's legal rows that are not idle, and those that are."""
        problem, past, rows = self.problem, self._past, legality.offered(self.problem)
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
        problem, cuts, greenup = self.problem, self._past.cuts, self.problem.greenup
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
        problem, past, catalogue = self.problem, self._past, self.problem.catalogue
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


def make_instance(problem: Problem) -> Instance:
    return Encoding(problem).instance


def _least_block(problem: Problem) -> float:
    return float(floor(problem.rules.min_block or 0.0)) * (1 - ROUNDING)


def _row_values(problem: Problem) -> Floats:
    paths = problem.catalogue.paths
    return paths.reduce(np.add, (problem.step_value + problem.step_end_value)[paths.items])
