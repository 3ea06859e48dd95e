"""From a Problem to its Instance, and between the schedules of the two."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hybrid.instance import legality
from hybrid.instance.graph import Graph
from hybrid.instance.instance import IDLE, OPTION, USE, Instance
from hybrid.instance.patterns import (
    IDLE_PATTERN,
    UNCUT_PATTERN,
    Patterns,
    compacted,
    make_patterns,
)
from hybrid.instance.side_rows import AGEING, make_side_rows, reads_volume
from hybrid.model.arrays import Flags, Floats, Ints, Records
from hybrid.model.catalogue import UNKNOWN
from hybrid.model.problem import Problem
from hybrid.model.sets import Sets, group_rows, ranges
from hybrid.model.thresholds import ROUNDING, TOLERANCE, ceiling, floor


class Encoding:
    """The `instance` has the `stands` that matter, with neighbours close together in memory.

    Stands share options if they share prescriptions and all else that an option depends on,
    unless they are set `apart`.
    """

    def __init__(self, problem: Problem, apart: Flags | None = None) -> None:
        forest, rules, catalogue = problem.forest, problem.rules, problem.catalogue
        self.problem, self._past = problem, legality.histories(problem)
        n, ends = len(forest), np.vstack([forest.edges, forest.edges[:, ::-1]]).T
        adjacency = sparse.csr_array((np.ones(ends.shape[1], np.int32), tuple(ends)), (n, n))
        limit = float(ceiling(rules.max_opening)) * (1 + ROUNDING)
        barred, standing = legality.earlier_cuts(problem, adjacency, limit)
        self._value, self._volumes = _row_values(problem), _row_volumes(problem)
        self._is_idle = self._idle_rows()
        active, self._idle_row = self._legal_rows(barred)

        matters = (active.sizes > 0) | (self._idle_row == UNKNOWN) | standing.any(axis=0)
        matters[0] |= not matters.any()
        stands = np.flatnonzero(matters)
        self.stands = stands = stands[
            csgraph.reverse_cuthill_mckee(adjacency[stands][:, stands], True)
        ]
        self._first_row = catalogue.first[catalogue.kind[stands]]
        holder, row, self._first_option = self._share_options(apart)
        choices = self._choices(active.take(stands))
        patterns, layers, options = self._options(holder, row, choices, standing)
        uses = self._uses(holder, row, options)
        scale = catalogue.scale[stands]
        rows = make_side_rows(problem, _typical(problem, options, uses, choices, scale))
        self.instance = Instance(
            graph=Graph.of(forest.area, adjacency).among(stands),
            scale=scale,
            choices=choices,
            options=options,
            uses=uses,
            patterns=patterns,
            standing=np.ascontiguousarray(standing[layers][:, stands], np.uint8),
            rows=rows.eased(TOLERANCE + ROUNDING),
            interval=self._intervals(patterns, options, choices),
            static=rules.greenup_kind == "static",
            limit=limit,
            min_block=float(floor(rules.min_block or 0.0)) * (1 - ROUNDING),
        )
        del self._value, self._volumes, self._past

    def rows(self, choice: Ints) -> Ints:
        """The catalogue's row for each stand of the forest; UNKNOWN for one that still waits."""
        rows, own = self._idle_row.copy(), self._first_row + self.instance.options["number"][choice]
        rows[self.stands] = np.where(choice == IDLE, rows[self.stands], own)
        return rows

    def choice(self, rows: Ints) -> Ints:
        """The inverse of `rows`. A stand that may not follow its row is left to wait."""
        own = rows[self.stands]
        choice = np.where(own == UNKNOWN, IDLE, own - self._first_row + self._first_option)
        allowed = self.instance.choices.reduce(np.logical_or, self.instance.taken(choice))
        return np.where(allowed, choice, IDLE).astype(np.int32)

    def _idle_rows(self) -> Flags:
        """The rows that are all zeros, as far as the rules and the objective can see."""
        ageing = ~np.isnan(self._past.born) & (self.problem.rules.min_ending_age is not None)
        uncut = self.problem.catalogue.cuts.sizes == 0
        return uncut & (self._value == 0) & (self._volumes.sizes == 0) & ~ageing

    def _legal_rows(self, barred: Flags) -> tuple[Sets, Ints]:
        """Each stand's legal rows that are not idle, and its first that is, or UNKNOWN."""
        problem, past, rows = self.problem, self._past, legality.offered(self.problem)
        if problem.rules.oversize == "skip":
            barred = barred | problem.oversize[:, None]
        legal = legality.operable(problem, past, rows)
        if barred.any():
            legal &= legality.cuts_in(barred, past, rows) == 0
        if problem.has_locks:
            legal &= legality.broken_locks(problem, past, rows) == 0
        is_idle = self._is_idle[rows.items]
        idle = rows.where(legal & is_idle)
        return rows.where(legal & ~is_idle), idle.reduce(np.minimum, idle.items, UNKNOWN)

    def _share_options(self, apart: Flags | None) -> tuple[Ints, Ints, Ints]:
        """Each option's row and one stand that has it; and the first option of each stand."""
        problem, stands, catalogue = self.problem, self.stands, self.problem.catalogue
        traits: list[np.ndarray] = [catalogue.kind, problem.greenup]
        if problem.rules.min_ending_age is not None:
            traits += [np.asarray(problem.forest.age), _area_per_scale(problem)]
        if apart is not None:
            traits.append(np.cumsum(apart) * apart)
        examples, group = group_rows(*(trait[stands] for trait in traits))
        order = np.argsort(examples)
        holders, first = stands[examples[order]], np.empty(len(order), np.int64)
        counts = catalogue.counts[holders]
        first[order] = 1 + np.cumsum(counts) - counts
        rows = ranges(catalogue.first[catalogue.kind[holders]], counts)
        return np.repeat(holders, counts), rows, first[group]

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
        static = problem.rules.greenup_kind == "static"
        patterns, layers = make_patterns(cuts, greenup, used, static, standing)
        options["first_spell"][1 + cutting] = patterns.start[2:][pattern]
        options["last_spell"][1 + cutting] = patterns.start[3:][pattern]
        options["value"][1:] = self._value[row]
        options["number"][1:] = row - catalogue.first[catalogue.kind[holder]]
        return patterns, layers, options

    def _uses(self, holder: Ints, row: Ints, options: Records) -> Records:
        """What the options add to the totals. Their ranges are written into `options`."""
        problem = self.problem
        steps = self.problem.catalogue.steps
        harvests = self._volumes.take(row)
        uses, sizes = np.zeros(len(harvests.items), USE), harvests.sizes
        if len(uses):
            uses["amount"] = steps.outputs["volume"][harvests.items]
            uses["total"] = steps.period[harvests.items]
        if problem.rules.min_ending_age is not None and problem.forest.age is not None:
            lost_years = problem.forest.age[holder] + self._past.born[row]
            ages = ~np.isnan(lost_years)
            ageing = np.zeros(ages.sum(), USE)
            ageing["amount"] = (_area_per_scale(problem)[holder] * lost_years)[ages]
            ageing["total"] = AGEING
            uses, sizes = np.insert(uses, harvests.start[1:][ages], ageing), sizes + ages
        options["last_use"][1:] = np.cumsum(sizes)
        options["first_use"][1:] = options["last_use"][:-1]
        return uses

    def _intervals(self, patterns: Patterns, options: Records, choices: Sets) -> Ints:
        spells, greenup = patterns.spells, self.problem.greenup[self.stands]
        if self.problem.rules.greenup_kind != "static":
            return greenup
        gaps = np.where(spells["leading"], greenup.max(), np.diff(spells["period"], prepend=0))
        shortest = patterns.types().reduce(np.minimum, gaps, greenup.max())
        own = choices.reduce(np.minimum, shortest[options["pattern"][choices.items]], 1)
        return np.minimum(greenup, own)


def make_instance(problem: Problem) -> Instance:
    return Encoding(problem).instance


def _row_values(problem: Problem) -> Floats:
    paths = problem.catalogue.paths
    return paths.reduce(np.add, (problem.step_value + problem.step_end_value)[paths.items])


def _row_volumes(problem: Problem) -> Sets:
    """Each row's steps that remove volume, if a rule reads it."""
    paths = problem.catalogue.paths
    if not reads_volume(problem):
        return Sets(0 * paths.start, paths.items[:0])
    return paths.where((problem.catalogue.steps.outputs["volume"] > 0)[paths.items])


def _area_per_scale(problem: Problem) -> Floats:
    area, scale = problem.forest.area, problem.catalogue.scale
    return np.divide(area, scale, np.ones(len(area)), where=scale != 0)


def _typical(
    problem: Problem, options: Records, uses: Records, choices: Sets, scale: Floats
) -> Floats:
    """For each total, the root mean square of what a stand adds. All volumes count as one."""
    owner = np.repeat(np.arange(len(options)), options["last_use"] - options["first_use"])
    sizes, typical = choices.sizes, np.zeros(problem.plan.periods + 1)
    takers = np.bincount(choices.items, minlength=len(options))[owner]
    squares = np.bincount(choices.items, np.repeat(scale**2, sizes), len(options))[owner]
    for totals in (np.arange(len(typical)) == AGEING, np.arange(len(typical)) != AGEING):
        own = totals[uses["total"]] & (squares > 0)
        if largest := np.abs(uses["amount"][own]).max(initial=0):  # or squares might overflow
            mean = (uses["amount"][own] / largest) ** 2 @ squares[own] / takers[own].sum()
            typical[totals] = largest * np.sqrt(mean)
    return typical
