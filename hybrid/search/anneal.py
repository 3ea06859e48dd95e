"""Simulated annealing."""

import math
from typing import NamedTuple

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.runtime.jit import kernel
from hybrid.search.menu import Menu
from hybrid.search.moves import REJECTED, propose
from hybrid.search.penalties import adapt, commit, refresh
from hybrid.search.search import RIGID, SOFT, STIFF, Effort, Search
from hybrid.search.state import State, below

# Temperatures, as shares of a typical stand's value.
HOT, WARM, COLD = 0.2, 0.02, 0.0005

SETTLING_STEPS = 8

_LOGS = np.log((np.arange(1024) + 0.5) / 1024)
_PERIOD = 128  # moves between changes of temperature and multipliers

Ends = tuple[float, float]


class Cooling(NamedTuple):
    """A stretch of moves over which temperature and stiffness change geometrically."""

    moves: int
    temperature: Ends
    stiffness: Ends
    rate: float  # of the multipliers' adaptation


@kernel
def metropolis(instance: Instance, state: State, menu: Menu, cooling: Cooling) -> None:
    (hot, cold), (soft, stiff) = cooling.temperature, cooling.stiffness
    state.scalars[0].stiffness = soft
    refresh(instance.rows, state)
    commit(instance, state)
    temperature = hot
    for move in range(cooling.moves):
        if move % _PERIOD == 0:
            along = move / cooling.moves
            temperature = hot * (cold / hot) ** along
            state.scalars[0].stiffness = soft * (stiff / soft) ** along
            adapt(instance.rows, state, cooling.rate)
        least = temperature * _LOGS[below(state.scalars, len(_LOGS))]
        if propose(instance, state, menu, least) > REJECTED:
            commit(instance, state)


def anneal(search: Search, effort: Effort, hot: float = HOT) -> None:
    """Cool from the current schedule. The penalties stiffen at the end, to meet the side rows."""
    knee = 0.6 if search.instance.rows.size else 0.9
    warmth = [search.heat * hot, search.heat * min(hot / 2, WARM / 2), COLD]
    temperatures = np.log(warmth) + np.log(search.scale)
    stiffnesses = np.log([SOFT, SOFT, STIFF]) + np.log(search.scale)
    for *ends, moves in search.chunks(effort):
        pieces = np.linspace(ends[0], ends[1], 2 + int(20 * (ends[1] - ends[0])))
        temperature = np.exp(np.interp(pieces, [0, knee, 1], temperatures)).tolist()
        stiffness = np.exp(np.interp(pieces, [0, 0.8, 1], stiffnesses)).tolist()
        for k, part in enumerate(np.diff(np.linspace(0, moves, len(pieces)).round()).tolist()):
            cooling = Cooling(
                int(part),
                (temperature[k], temperature[k + 1]),
                (stiffness[k], stiffness[k + 1]),
                0.03,
            )
            metropolis(search.instance, search.state, search.menu, cooling)


def reanneal(search: Search, sweeps: float, hot: float, seconds: float = math.inf) -> None:
    """Cool from `hot` under soft penalties, at the current multipliers."""
    warm, cold = search.sweeps(sweeps, seconds), search.sweeps(3 + sweeps / 8, seconds / 6)
    _cool(search, warm, (search.heat * hot, search.heat * hot / 15), (SOFT, SOFT), 0.0)
    _cool(search, cold, (COLD, COLD / 5), (SOFT, SOFT), 0.0)


def repair(search: Search, sweeps: float, seconds: float = math.inf) -> None:
    """Stiffen the penalties in the cold, so that the side rows are met at the least loss."""
    temperature = search.heat * 2 * COLD, COLD / 5
    _cool(search, search.sweeps(sweeps, seconds), temperature, (SOFT, STIFF), 0.03)


def rescue(search: Search, effort: Effort) -> None:
    """Mend what a cooling has left of the side rows, if some are local.

    Small misses need only more time in the cold. A large one needs a firmer row and a new repair.
    """
    if not search.instance.rows.any_local or _settle(search, effort.share(0.2)):
        return
    for _ in range(2):
        if search.firm_up():
            _cool(search, effort.share(0.25), (COLD, COLD / 10), (SOFT, STIFF), 0.03)
        if _settle(search, effort.share(0.15)):
            return


def _settle(search: Search, effort: Effort) -> bool:
    """Search under stiff penalties until all rows hold, and say whether they do."""
    for _ in range(SETTLING_STEPS):
        if search.state.scalars["broken"][0]:
            part = effort.share(1 / SETTLING_STEPS)
            _cool(search, part, (COLD / 20, COLD / 50), (STIFF, STIFF), 0.03)
    return not search.state.scalars["broken"][0]


def polish(search: Search, effort: Effort, hot: float) -> None:
    """Cool far below the usual end under stiff penalties, so that only small stands move."""
    _cool(search, effort, (search.heat * hot, COLD / 100), (STIFF / 10, 10 * STIFF), 0.03)


def trim(search: Search, effort: Effort, hot: float = 2 * COLD, soft: float = STIFF) -> None:
    """Take up the slack of the side rows, by swapping stands of nearly one size.

    Such swaps are fine enough to go on under penalties that would freeze any other move.
    """
    with search.among_peers():
        _cool(search, effort, (hot, COLD / 20), (soft, RIGID), 0.025)


def _cool(search: Search, effort: Effort, temperature: Ends, stiffness: Ends, rate: float) -> None:
    def between(ends: Ends, along: list[float]) -> Ends:
        first, last = (search.scale * ends[0] * (ends[1] / ends[0]) ** x for x in along)
        return first, last

    for *along, moves in search.chunks(effort):
        cooling = Cooling(moves, between(temperature, along), between(stiffness, along), rate)
        metropolis(search.instance, search.state, search.menu, cooling)
