"""Simulated annealing."""

import math
from typing import NamedTuple

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.instance.priced import priced
from hybrid.runtime.jit import kernel
from hybrid.search.firmness import RIGID, SOFT, STIFF
from hybrid.search.menu import Menu
from hybrid.search.moves import REJECTED, propose
from hybrid.search.penalties import adapt, commit, refresh
from hybrid.search.search import Effort, Search
from hybrid.search.state import DRIFT, State, below

Ends = tuple[float, float]


class Regime(NamedTuple):
    """A cooling of any length, in shares of a typical stand's value."""

    temperature: Ends
    stiffness: Ends
    rate: float  # of the multipliers' adaptation
    fine: Ends = 0.0, 0.0
    escalation: float = 0.0  # of a broken row's fine

    def part(self, first: float, last: float) -> "Regime":
        """The stretch between two shares of its length."""
        heat, stiffness, fine = (
            (ends[0] ** (1 - first) * ends[1] ** first, ends[0] ** (1 - last) * ends[1] ** last)
            for ends in (self.temperature, self.stiffness, self.fine)
        )
        return self._replace(temperature=heat, stiffness=stiffness, fine=fine)

    def times(self, scale: float) -> "Regime":
        """In units of value, as the kernels take it."""
        heat, stiffness, fine = (
            (scale * ends[0], scale * ends[1])
            for ends in (self.temperature, self.stiffness, self.fine)
        )
        return self._replace(temperature=heat, stiffness=stiffness, fine=fine)

    def starting_at(self, hot: float) -> "Regime":
        return self._replace(temperature=(hot, self.temperature[1]))


HOT, WARM, COLD = 0.2, 0.02, 0.0005  # temperatures
SMALL_ZONE_HOT = 0.05
RATE = 0.03  # slow enough for a multiplier to settle near its row's dual price

# The shares of a full cooling after which it turns cold, and after which its penalties stiffen.
# Side rows need a longer time in the cold to be met.
KNEE, KNEE_WITHOUT_ROWS, STIFFENING = 0.6, 0.9, 0.8
# Where stands lose under this share of their worth to the map's rules, there is little to undo, and
# a brief cooling does better in the cold. A forest of few stands needs the heat for its side rows.
BRIEF_SWEEPS, ROOMY_LOSS, ROOMY_STANDS = 200, 0.03, 2000
ROOMY_WARMTH, ROOMY_STIFFENING = (0.03, 0.002, 0.0002), 0.92
PIECES = 20  # geometric stretches that follow those curves

# Reheating falls by this factor, and then quenches for a few sweeps and a part of its length.
REHEAT_FALL = 15
QUENCH_SWEEPS, QUENCH_PART, QUENCH_TIME_PART = 3, 8, 6
QUENCH = Regime((COLD, COLD / 5), (SOFT, SOFT), 0.0)

REPAIR = Regime((2 * COLD, COLD / 5), (SOFT, STIFF), RATE)
TRIM = Regime((2 * COLD, COLD / 20), (STIFF, RIGID), 0.025)

SORTING, SORTING_SHARE = Regime((HOT, 6 * COLD), (3 * SOFT, 3 * SOFT), 0.05), 0.35
TUNING, TUNING_SHARE = Regime((0.03, 0.01), (0.05, 0.01), 0.1), 0.2
WARM_TRIM = (0.003, 0.01), (0.02, 0.06)  # ranges for its first temperature and stiffness

# A rescue settles, and then firms and settles again in each try. These shares of it add up to 1.
RESCUE_TRIES, FIRST_SETTLING, FIRMING, LATER_SETTLING = 2, 0.2, 0.25, 0.15
FIRM = Regime((COLD, COLD / 10), (SOFT, STIFF), RATE)
SETTLE = Regime((COLD / 20, COLD / 50), (STIFF, STIFF), RATE)
PRESS, PRESSING, PRESSING_STEPS = Regime((6 * COLD, COLD / 2), (0.2, STIFF), RATE), 1.4, 8
SETTLING_STEPS = 8  # so that it can end as soon as all rows hold

_LOGS = np.log((np.arange(1024) + 0.5) / 1024)
STRETCH = 128  # moves between changes of temperature and multipliers


@kernel
def metropolis(
    instance: Instance, state: State, menu: Menu, blocks: bool | None, cooling: Regime, moves: int
) -> None:
    (hot, cold), (soft, stiff), fine = cooling.temperature, cooling.stiffness, cooling.fine
    state.scalars[0].stiffness, state.scalars[0].fine = soft, fine[0]
    refresh(instance.rows, state)
    commit(instance, state)
    temperature = hot
    for move in range(moves):
        if move % STRETCH == 0:
            along = move / moves
            temperature = hot * (cold / hot) ** along
            state.scalars[0].stiffness = soft * (stiff / soft) ** along
            state.scalars[0].fine = fine[0] + (fine[1] - fine[0]) * along
            adapt(instance.rows, state, cooling.rate, cooling.escalation)
        least = temperature * _LOGS[below(state.scalars, len(_LOGS))]
        if propose(instance, state, menu, least, blocks) > REJECTED:
            commit(instance, state)


def anneal(search: Search, effort: Effort, hot: float = HOT) -> None:
    """Cool from the current schedule. The penalties stiffen at the end, to meet the side rows."""
    hot = min(hot, SMALL_ZONE_HOT) if search.firmness.has_small_zones else hot
    knee = KNEE if search.instance.rows.size else KNEE_WITHOUT_ROWS
    warmth = [search.heat * hot, search.heat * min(hot / 2, WARM / 2), COLD]
    stiffening = STIFFENING
    if effort.moves <= BRIEF_SWEEPS * search.sweep and _is_roomy(search):
        warmth, stiffening = np.minimum(warmth, ROOMY_WARMTH).tolist(), ROOMY_STIFFENING
    temperatures = np.log(warmth) + np.log(search.scale)
    stiffnesses = np.log([SOFT, SOFT, STIFF]) + np.log(search.scale)
    for *ends, moves in search.chunks(effort):
        search.firmness.stiffen_zones(ends[0] / STIFFENING)
        pieces = np.linspace(ends[0], ends[1], 2 + int(PIECES * (ends[1] - ends[0])))
        temperature = np.exp(np.interp(pieces, [0, knee, 1], temperatures)).tolist()
        stiffness = np.exp(np.interp(pieces, [0, stiffening, 1], stiffnesses)).tolist()
        for k, part in enumerate(np.diff(np.linspace(0, moves, len(pieces)).round()).tolist()):
            stretch = (temperature[k], temperature[k + 1]), (stiffness[k], stiffness[k + 1])
            metropolis(*search.parts, Regime(*stretch, RATE), int(part))


def _is_roomy(search: Search) -> bool:
    instance, choice = search.instance, search.state.choice
    if len(choice) < ROOMY_STANDS or instance.min_block or instance.rows.any_local:
        return False
    gains, choices = priced(instance, search.multipliers), instance.choices
    lost = (choices.reduce(np.maximum, gains[choices.items]) - gains[choice]) @ instance.scale
    return bool(lost < ROOMY_LOSS * instance.worth().sum())


def reanneal(search: Search, sweeps: float, hot: float, seconds: float = math.inf) -> None:
    """Cool from `hot` under soft penalties, at the current multipliers."""
    hot *= search.heat
    warm = QUENCH._replace(temperature=(hot, hot / REHEAT_FALL))
    quench = search.sweeps(QUENCH_SWEEPS + sweeps / QUENCH_PART, seconds / QUENCH_TIME_PART)
    cool(search, search.sweeps(sweeps, seconds), warm)
    cool(search, quench, QUENCH)


def repair(search: Search, sweeps: float, seconds: float = math.inf) -> None:
    """Stiffen the penalties in the cold, so that the side rows are met at the least loss."""
    hot = search.heat * REPAIR.temperature[0]
    cool(search, search.sweeps(sweeps, seconds), REPAIR.starting_at(hot))


def press(search: Search, effort: Effort) -> bool:
    """Raise the prices of the whole forest's broken rows ever faster. False if none is broken.

    Where one period caps all before it, whole stands need prices of several times the LP's.
    """
    rows, instance = search.state.rows, search.instance
    is_hard = np.isinf(instance.rows.charge) & (instance.rows.limits["local"] == 0)
    for step in range(PRESSING_STEPS):
        if not (rows["excess"][is_hard] > DRIFT).any():
            return step > 0
        regime = PRESS._replace(rate=PRESS.rate * PRESSING**step)
        cool(search, effort.share(1 / PRESSING_STEPS), regime)
    return True


def rescue(search: Search, effort: Effort) -> None:
    """Mend what a cooling has left of the side rows, if some are local.

    Small misses need only more time in the cold. A large one needs a firmer row and a new repair.
    """
    if not search.instance.rows.any_local or _settle(search, effort.share(FIRST_SETTLING)):
        return
    for _ in range(RESCUE_TRIES):
        if search.firmness.firm_up():
            cool(search, effort.share(FIRMING), FIRM)
        if _settle(search, effort.share(LATER_SETTLING)):
            return


def _settle(search: Search, effort: Effort) -> bool:
    """Search under stiff penalties until all rows hold, and say whether they do."""
    for _ in range(SETTLING_STEPS):
        if search.state.scalars["broken"][0]:
            cool(search, effort.share(1 / SETTLING_STEPS), SETTLE)
    return not search.state.scalars["broken"][0]


def trim(
    search: Search, effort: Effort, hot: float = TRIM.temperature[0], soft: float = STIFF
) -> None:
    """Take up the slack of the side rows, by swapping stands of nearly one size.

    Such swaps are fine enough to go on under penalties that would freeze any other move.
    """
    with search.among_peers():
        cool(search, effort, TRIM.starting_at(hot)._replace(stiffness=(soft, RIGID)))


def cool_and_trim(search: Search, effort: Effort, tunes: bool = False) -> None:
    """A cooling for periods of few stands, in which trimming begins while it is warm.

    If it `tunes`, the prices first move quickly, which pays where they have far to go.
    """
    if tunes:
        cool(search, effort.share(TUNING_SHARE), TUNING)
        effort = effort.share(1 - TUNING_SHARE)
    cool(search, effort.share(SORTING_SHARE), SORTING.starting_at(search.heat * HOT / 2))
    trim(search, effort.share(1 - SORTING_SHARE), *map(search.draw, WARM_TRIM))


def cool(search: Search, effort: Effort, regime: Regime) -> None:
    for first, last, moves in search.chunks(effort):
        part = regime.part(first, last)
        search.firmness.stiffen_zones(math.log(part.stiffness[1] / SOFT, STIFF / SOFT) / STIFFENING)
        metropolis(*search.parts, part.times(search.scale), moves)
