"""Development types, the masks that pick them, and an index of things that have a mask."""

from collections.abc import Iterator
from itertools import product
from typing import Generic, TypeVar

Kind = tuple[str, ...]  # a development type: a value of each theme
Mask = tuple[frozenset[str] | None, ...]  # None takes any value
Item = TypeVar("Item")
ANY = "?"


def matches(mask: Mask, kind: Kind) -> bool:
    return all(values is None or value in values for values, value in zip(mask, kind, strict=True))


def both(one: Mask, other: Mask) -> Mask:
    """The mask of the types that fit the two."""
    pairs = zip(one, other, strict=True)
    return tuple(b if a is None else a if b is None else a & b for a, b in pairs)


class Masked(Generic[Item]):
    """Items that each have a mask. Finding those of a type does not take longer as more are added.

    A mask is filed under its single values and each value of its narrowest aggregate. Masks that
    are filed by the same themes share a shelf, and a model has few shelves.
    """

    def __init__(self) -> None:
        self.items: list[Item] = []
        self.masks: list[Mask] = []
        self._shelves: dict[tuple[int, ...], dict[Kind, list[int]]] = {}

    def __iter__(self) -> Iterator[tuple[Mask, Item]]:
        return zip(self.masks, self.items, strict=True)

    def add(self, mask: Mask, item: Item) -> None:
        named = {k: values for k, values in enumerate(mask) if values is not None}
        wide = sorted((k for k in named if len(named[k]) > 1), key=lambda k: len(named[k]))
        filed = {k: values for k, values in named.items() if k not in wide[1:]}
        shelf = self._shelves.setdefault(tuple(filed), {})
        for key in product(*filed.values()):
            shelf.setdefault(key, []).append(len(self.items))
        self.items.append(item)
        self.masks.append(mask)

    def fitting(self, kind: Kind) -> Iterator[Item]:
        """Those whose masks take a type, in the order in which they were added."""
        found: list[int] = []
        for themes, shelf in self._shelves.items():
            found += shelf.get(tuple(kind[k] for k in themes), ())
        return (self.items[k] for k in sorted(found) if matches(self.masks[k], kind))
