"""What the map sees of a prescription: its *pattern* of clear-cuts.

Each clear-cut begins a *spell* of bareness, which lasts until green-up or the next clear-cut. The
area rule is applied in *layers*: the periods whose bare stands are not all still bare in the next.
Which layers a spell covers is data, so no solver knows about green-up lengths.
"""

from typing import NamedTuple

import numpy as np

from hybrid.model.base.arrays import Flags, Ints, Records
from hybrid.model.base.sets import Sets, group_rows, ranges

IDLE_PATTERN, UNCUT_PATTERN = 0, 1  # of the option that is all zeros, and of others with no cut

# A spell covers the layers from `first` up to, but not including, `last`. Under static green-up
# no neighbour may be cut after its `period` and before `until`. It is `leading` if it is the first
# of its pattern. Spells that are equal in all this have the same `type`.
_TRAITS = "period", "first", "last", "until", "leading"
SPELL = np.dtype([(name, "i4") for name in (*_TRAITS, "type")])


class Patterns(NamedTuple):
    """Pattern q has `spells[start[q]:start[q + 1]]`.

    UNCUT_PATTERN has one empty spell in period 0, so that every option but the idle one has a
    leading spell.
    """

    start: Ints
    spells: Records  # of SPELL
    cut: Flags  # (patterns, T + 1)
    shadow: Flags  # (patterns, T + 1): where static green-up bars a neighbour's cut

    def types(self) -> Sets:
        return Sets(self.start, self.spells["type"])

    def bare(self, layers: int) -> Flags:
        """(patterns, layers)"""
        return _marked(self.types(), self.spells["first"], self.spells["last"], layers)


def distinct_cuts(cuts: Sets, periods: int) -> tuple[Sets, Ints]:
    """The different sets of periods among `cuts`, and which of them each one is."""
    label: Ints = np.zeros(cuts.size, np.int64)
    sizes = cuts.sizes
    for k in range(sizes.max(initial=0)):
        longer = np.flatnonzero(sizes > k)
        label *= periods + 1
        label[longer] += cuts.items[cuts.start[longer] + k]
        label = compacted(label)[1]
    example = np.zeros(label.max(initial=-1) + 1, np.int64)
    example[label] = np.arange(len(label))
    return cuts.take(example), label


def compacted(keys: Ints) -> tuple[Ints, Ints]:
    """The small whole numbers that occur, in order, and the place of each key among them."""
    present = np.zeros(keys.max(initial=0) + 1, bool)
    present[keys] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def make_patterns(
    cuts: Sets, greenup: Ints, used: Flags, static: bool, standing: Flags
) -> tuple[Patterns, Ints]:
    """Two patterns without a cut, then one for each of `cuts`; and the period of each layer.

    Only the `used` patterns make layers. `standing` is (T + 1, stands): bare from before the plan.
    """
    beyond, owner, period = len(standing), cuts.owners(), cuts.items
    leading = np.arange(len(period)) == cuts.start[owner]
    following = np.where(np.roll(leading, -1), beyond, np.roll(period, -1))
    green = np.minimum(period + greenup[owner], beyond)
    # Under static green-up an opening is one period's block, and neighbours are kept apart.
    end = period + 1 if static else np.minimum(green, following)
    is_layer = np.zeros(beyond, bool)
    is_layer[end[used[owner]] - 1] = True
    is_layer[:-1] |= (standing[:-1] & ~standing[1:]).any(axis=1)
    is_layer[-1] = True
    layers = np.flatnonzero(is_layer)

    spells = np.zeros(1 + len(period), SPELL)
    spells["period"][1:], spells["leading"] = period, np.r_[True, leading]
    spells["first"][1:] = np.searchsorted(layers, period)
    spells["last"][1:] = np.searchsorted(layers, end)
    spells["until"][1:] = np.minimum(green, following + 1) if static else 0
    spells["type"] = group_rows(*(spells[name] for name in _TRAITS))[1]
    own = Sets.sized(np.r_[0, 1, cuts.sizes], spells["type"])
    after = spells["period"] + 1
    cut = _marked(own, spells["period"].clip(1), after, beyond)
    return Patterns(own.start, spells, cut, _marked(own, after, spells["until"], beyond)), layers


def _marked(spells: Sets, first: Ints, last: Ints, width: int) -> Flags:
    """For each pattern, the places from each spell's `first` up to its `last`."""
    marks, lengths = np.zeros((spells.size, width), bool), (last - first).clip(0)
    marks[np.repeat(spells.owners(), lengths), ranges(first, lengths)] = True
    return marks
