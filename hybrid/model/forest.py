"""Stands and who neighbours whom."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hybrid.model.base.arrays import Flags, Floats, Ints, Texts, as_texts, assign, distinct, frozen
from hybrid.model.base.errors import InputError, listing, refuse
from hybrid.model.base.thresholds import MAX_STANDS

if TYPE_CHECKING:
    import networkx as nx

SQUARE_METRES = {"ha": 10_000.0, "acre": 4046.8564224}


@dataclass(frozen=True, eq=False)
class Shapes:
    """The stands' polygons and attributes, in stand order and in the input's own CRS."""

    geometry: NDArray[np.object_]  # valid two-dimensional shapely polygons, possibly empty
    crs: str
    attributes: Mapping[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Forest:
    """A graph of stands. Every array is in stand order.

    `edges` holds pairs of positions from 0, in any order and direction. `ids` default to
    "1", "2", ... `last_cut` is a period of 0 or less, and NaN where there was no recent cut.
    `greenup` overrides the rule for a stand, and is 0 where it does not. The `age` of a stand
    that is not harvestable may be NaN. `columns` are any others, by title, for the zones of
    limits. They are kept as text, in which None and NaN are empty.
    """

    area: Floats
    edges: Ints
    ids: tuple[str, ...]
    age: Floats | None
    harvestable: Flags
    last_cut: Floats
    greenup: Ints
    area_unit: str
    shapes: Shapes | None
    columns: Mapping[str, Texts]

    def __init__(
        self,
        area: ArrayLike,
        edges: ArrayLike = (),
        *,
        ids: Iterable[object] | None = None,
        age: ArrayLike | None = None,
        harvestable: ArrayLike | None = None,
        last_cut: ArrayLike | None = None,
        greenup: ArrayLike | None = None,
        area_unit: str = "ha",
        shapes: Shapes | None = None,
        columns: Mapping[str, Iterable[object]] | None = None,
    ) -> None:
        areas = frozen("area", area, float, (-1,))
        n = len(areas)
        if not 0 < n <= MAX_STANDS:
            raise InputError(f"a forest has 1 to {MAX_STANDS:,} stands; this one has {n:,}")

        def column(name: str, data: ArrayLike | None, kind: type, default: float) -> NDArray[Any]:
            return frozen(name, np.full(n, default) if data is None else data, kind, (n,))

        assign(
            self,
            area=areas,
            edges=_distinct_pairs(edges, n),
            ids=tuple(map(str, range(1, n + 1) if ids is None else ids)),
            age=None if age is None else frozen("age", age, float, (n,)),
            harvestable=column("harvestable", harvestable, bool, True),
            last_cut=column("last_cut", last_cut, float, np.nan),
            greenup=column("greenup", greenup, int, 0),
            area_unit=area_unit,
            shapes=shapes,
            columns={str(title): as_texts(cells) for title, cells in (columns or {}).items()},
        )
        if len(self.ids) != n:
            raise InputError(f"there are {len(self.ids):,} ids for {n:,} areas")
        refuse(self._faults())

    @classmethod
    def from_graph(cls, graph: "nx.Graph", *, area_unit: str = "ha") -> "Forest":
        """A forest in the graph's node order, with the nodes as ids.

        Nodes need `area`, and may have `age`, `harvestable`, `last_cut` and `greenup`. Their
        other texts and numbers become `columns`.
        """
        position = {node: k for k, node in enumerate(graph)}

        def column(name: str, default: float = np.nan) -> list[float]:
            return [value for _, value in graph.nodes(data=name, default=default)]

        aged = any("age" in data for _, data in graph.nodes(data=True))
        others = dict.fromkeys(
            title
            for _, data in graph.nodes(data=True)
            for title, value in data.items()
            if isinstance(value, str | Real)
        )
        return cls(
            column("area"),
            [(position[a], position[b]) for a, b in graph.edges()],
            ids=graph,
            age=column("age") if aged else None,
            harvestable=column("harvestable", True),
            last_cut=column("last_cut"),
            greenup=column("greenup", 0),
            area_unit=area_unit,
            columns={title: column(title) for title in others},
        )

    def __len__(self) -> int:
        return len(self.area)

    def __repr__(self) -> str:
        return f"<Forest of {len(self):,} stands, {self.area.sum():,.1f} {self.area_unit}>"

    @cached_property
    def position(self) -> Mapping[str, int]:
        """Each id's place in the arrays."""
        return {name: k for k, name in enumerate(self.ids)}

    def names(self, stands: ArrayLike) -> tuple[str, ...]:
        """The ids of the stands at these positions, or under this mask."""
        chosen = np.asarray(stands)
        return tuple(
            self.ids[k] for k in (np.flatnonzero(chosen) if chosen.dtype == bool else chosen)
        )

    def _faults(self) -> Iterator[str]:
        if self.area_unit not in SQUARE_METRES:
            yield f"area_unit must be 'ha' or 'acre', not {self.area_unit!r}"
        for title, cells in self.columns.items():
            if len(cells) != len(self):
                yield f"column {title!r} has {len(cells):,} cells for {len(self):,} stands"
        if len(self.position) < len(self):
            twice = [name for name, count in Counter(self.ids).items() if count > 1]
            yield f"ids must differ, but these repeat: {listing(twice)}"
        past = np.where(np.isnan(self.last_cut), 0, self.last_cut)
        sound = {
            "area must be a number, 0 or more": np.isfinite(self.area) & (self.area >= 0),
            "last_cut must be a whole period, 0 or earlier": (past <= 0) & (past == past.round()),
            "greenup may not be negative": self.greenup >= 0,
        }
        if self.age is not None:
            age = np.where(np.isnan(self.age) & ~self.harvestable, 0, self.age)
            sound["age must be a number, 0 or more"] = np.isfinite(age) & (age >= 0)
        for demand, met in sound.items():
            if not met.all():
                yield f"stand {listing(self.names(~met))}: {demand}"
        if not self.area.any():
            yield "the forest has no area"


def _distinct_pairs(edges: ArrayLike, n: int) -> Ints:
    """Each pair once, as (lower, higher), sorted and without loops."""
    empty = np.empty((0, 2))
    pairs = frozen("edges", edges if np.size(edges) else empty, int, (-1, 2))
    outside = ((pairs < 0) | (pairs >= n)).any(axis=1)
    if outside.any():
        raise InputError(f"edge {pairs[outside][0].tolist()} is outside positions 0 to {n - 1}")
    low, high = pairs.min(axis=1), pairs.max(axis=1)
    keys = distinct((low * n + high)[low != high])
    return frozen("edges", np.column_stack(np.divmod(keys, n)), int, (-1, 2))
