"""The neighbourhood: which moves are tried. Of many options, mostly the best by price are."""

from typing import NamedTuple

import numpy as np

from hybrid.instance.instance import Instance
from hybrid.instance.priced import priced
from hybrid.model.base.arrays import Floats, Ints
from hybrid.model.base.sets import Sets
from hybrid.runtime.jit import inlined, kernel

NONE = -1
# A shortlist has the best option of this many patterns, and this many others.
PATTERNS, VARIANTS = 16, 12


class Menu(NamedTuple):
    stands: Ints  # those that have a choice
    shortlist: Sets  # of options
    by_period: Ints  # (stands, T + 1): the best option that clear-cuts then (0: never), or NONE
    cuts: Ints  # (patterns,): a bit for each period with a clear-cut, modulo 64
    swaps: int  # percent of the moves
    exchanges: int  # percent
    evictions: int  # percent; the rest change one stand
    deficit: float  # how far behind an ejection chain may fall, and still be followed up
    peers: Ints  # (T + 1, stands): in order of their value if cut in each period; or else empty
    places: Ints  # (T + 1, stands): where each stand is in `peers`


class _Scratch(NamedTuple):
    champion: Ints  # (patterns,): the best option of each pattern
    holder: Ints  # (patterns,): the stand for which that was found


def longest_list(instance: Instance) -> int:
    """Up to this many options are all on the shortlist."""
    return max(PATTERNS + VARIANTS, instance.patterns.cut.shape[1])


def listed(instance: Instance, prices: Floats) -> tuple[Sets, Ints]:
    """The shortlist and the options by period, at these prices of the side rows."""
    choices = instance.choices
    longest = longest_list(instance)
    periods = instance.patterns.cut.shape[1]
    room = np.minimum(choices.sizes, longest).sum()
    shortlist = Sets(np.zeros_like(choices.start), np.zeros(room, np.int32))
    by_period = np.full((choices.size, periods), NONE, np.int32)
    scratch = _Scratch(*np.full((2, len(instance.patterns.cut)), NONE, np.int32))
    _list(instance, priced(instance, prices), longest, scratch, shortlist, by_period)
    return shortlist, by_period


def cut_bits(instance: Instance) -> Ints:
    """See `Menu.cuts`."""
    cut = instance.patterns.cut
    return np.bitwise_xor.reduce(cut * (1 << np.arange(cut.shape[1]) % 64), axis=1)


def ranked(instance: Instance, by_period: Ints) -> tuple[Ints, Ints]:
    """See `Menu.peers` and `Menu.places`."""
    values = np.where(by_period == NONE, -np.inf, instance.options["value"][by_period]).T
    peers = np.argsort(values * instance.scale, axis=1, kind="stable").astype(np.int32)
    return np.ascontiguousarray(peers), np.argsort(peers, axis=1).astype(np.int32, order="C")


@kernel
def _list(
    instance: Instance, score: Floats, longest: int, scratch: _Scratch, out: Sets, by_period: Ints
) -> None:
    start, items = instance.choices
    for v in range(len(by_period)):
        own = items[start[v] : start[v + 1]]
        for p in own:
            q = instance.options[p].pattern
            if scratch.holder[q] != v or score[p] > score[scratch.champion[q]]:
                scratch.champion[q], scratch.holder[q] = p, v
        first = last = out.start[v]
        for p in own:
            option = instance.options[p]
            if p == scratch.champion[option.pattern]:
                if option.first_spell == option.last_spell:
                    _prefer(by_period[v], 0, p, score)
                for k in range(option.first_spell, option.last_spell):
                    _prefer(by_period[v], instance.patterns.spells[k].period, p, score)
            if len(own) <= longest:
                out.items[last], last = p, last + 1
            elif p == scratch.champion[option.pattern]:
                last = _rank(out.items, first, last, first + PATTERNS, p, score)
        first = last
        for p in own[: len(own) if len(own) > longest else 0]:
            if p != scratch.champion[instance.options[p].pattern]:
                last = _rank(out.items, first, last, first + VARIANTS, p, score)
        out.start[v + 1] = last


@inlined
def _prefer(best: Ints, t: int, p: int, score: Floats) -> None:
    if best[t] == NONE or score[p] > score[best[t]]:
        best[t] = p


@inlined
def _rank(items: Ints, first: int, last: int, end: int, p: int, score: Floats) -> int:
    """Insert p into `items[first:last]`, best first, with room up to `end`. Returns `last`."""
    if last == end and score[p] <= score[items[last - 1]]:
        return last
    at = min(last, end - 1)
    while at > first and score[items[at - 1]] < score[p]:
        items[at] = items[at - 1]
        at -= 1
    items[at] = p
    return min(last + 1, end)
