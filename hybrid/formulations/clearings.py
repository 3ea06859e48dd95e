"""The variables that the rules of the map are written on.

A *clearing* is one spell of one stand: the z(v, t) of the literature. Options that have the same
clear-cut share its clearing, so the map's rows do not grow with the number of prescriptions.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hybrid.instance.instance import Instance
from hybrid.model.base.arrays import Flags, Ints, Records
from hybrid.model.base.sets import Sets


class Clearings(NamedTuple):
    """In order of stand, and then of type."""

    types: Sets  # for each stand
    stand: Ints
    spell: Records  # of SPELL
    takers: Ints  # how many of the stand's options have it

    @classmethod
    def of(cls, instance: Instance) -> "Clearings":
        patterns, choices = instance.patterns, instance.choices
        _, examples = np.unique(patterns.spells["type"], return_index=True)
        own = Sets(choices.start, instance.options["pattern"][choices.items])
        counts = own.matrix(len(patterns.cut)) @ patterns.types().matrix(len(examples))
        counts.sort_indices()
        types = Sets.of(counts)
        spell = patterns.spells[examples][types.items]
        return cls(types, types.owners(), spell, counts.data.astype(np.int64))

    @property
    def size(self) -> int:
        return len(self.stand)

    def covering(self, layer: int) -> Flags:
        return (self.spell["first"] <= layer) & (layer < self.spell["last"])

    def of_options(self, instance: Instance, stands: Ints, options: Ints) -> Sets:
        """The clearings of each of these options of these stands, the leading one first."""
        own = instance.patterns.types().take(instance.options["pattern"][options])
        width = len(instance.patterns.spells)
        keys = self.stand.astype(np.int64) * width + self.types.items
        wanted = np.repeat(stands.astype(np.int64) * width, own.sizes) + own.items
        return Sets(own.start, np.searchsorted(keys, wanted))

    def by_stand(self, marked: Flags, width: int) -> sparse.csr_array:
        """For each stand, a row with a 1 for each of its marked clearings."""
        own = Sets(self.types.start, np.arange(self.size)).where(marked)
        return own.matrix(width).astype(float)
