"""Prescriptions as a user has them: arrays with a row for each, and a column for each period."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hybrid.model.base.arrays import Flags, Floats, Ints, assign, frozen
from hybrid.model.base.errors import InputError, listing, refuse
from hybrid.model.base.sets import Sets, ranges
from hybrid.model.base.thresholds import MAX_PRESCRIPTIONS
from hybrid.model.forest import Forest
from hybrid.model.prescriptions.catalogue import CLEARCUT, THINNING, Catalogue, Steps


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Prescriptions:
    """The futures that stands may have. No "do nothing" is added, but to a stand with no row.

    `owner` has the position of each row's stand. With `kinds`, a number for each stand, it has
    the kind of stand instead, and all stands of that kind share the row. Amounts are whole-stand
    totals, or `per_area`. `value` is already discounted: a number for each row, or for each row
    and period. `names` default to "1", "2", ... for each owner. `actions` says in words what is
    done in each period.
    """

    owner: Ints
    clearcut: Flags
    outputs: Mapping[str, Floats]
    value: Floats | None
    names: tuple[str, ...]
    actions: Sequence[Sequence[str]] | None
    kinds: Ints | None
    per_area: bool

    def __init__(
        self,
        owner: ArrayLike,
        clearcut: ArrayLike,
        outputs: Mapping[str, ArrayLike],
        *,
        value: ArrayLike | None = None,
        names: Iterable[object] | None = None,
        actions: Sequence[Sequence[str]] | None = None,
        kinds: ArrayLike | None = None,
        per_area: bool = False,
    ) -> None:
        owners = frozen("owner", owner, int, (-1,))
        cuts = frozen("clearcut", clearcut, bool, (len(owners), -1))
        if value is not None:
            totals = np.ndim(value) == 1
            value = frozen("value", value, float, cuts.shape[:1] if totals else cuts.shape)
        assign(
            self,
            owner=owners,
            clearcut=cuts,
            outputs={str(c): frozen(c, outputs[c], float, cuts.shape) for c in outputs},
            value=value,
            names=tuple(map(str, _numbered(owners) if names is None else names)),
            actions=None if actions is None else np.array(actions, object),
            kinds=None if kinds is None else frozen("kinds", kinds, int, (-1,)),
            per_area=bool(per_area),
        )
        refuse(self._faults())

    def __repr__(self) -> str:
        return f"<Prescriptions: {len(self.owner):,} of {self.clearcut.shape[1]} periods>"

    def _faults(self) -> Iterator[str]:
        if len(self.names) != len(self.owner):
            yield f"there are {len(self.names):,} names for {len(self.owner):,} prescriptions"
            return
        if self.actions is not None and np.shape(self.actions) != self.clearcut.shape:
            yield f"actions has shape {np.shape(self.actions)}; it must be {self.clearcut.shape}"
        if "value" in self.outputs:
            yield "'value' is no output; give it as value="
        sound = {f"{name} must be a number": np.isfinite(a) for name, a in self.outputs.items()}
        sound["owner may not be negative"] = self.owner >= 0
        if "volume" in self.outputs:
            sound["volume may not be negative"] = ~(self.outputs["volume"] < 0)
        if self.value is not None:
            sound["value must be a number"] = np.isfinite(self.value)
        for demand, met in sound.items():
            if not met.all():
                rows = np.unique(np.nonzero(~met)[0]).tolist()
                yield f"prescriptions, position {listing(rows)}: {demand}"
        counts = Counter(zip(self.owner.tolist(), self.names, strict=True))
        if twice := [f"{name!r} of owner {k}" for (k, name), n in counts.items() if n > 1]:
            yield f"the names of an owner's prescriptions must differ: {listing(twice)}"

    def catalogue(self, forest: Forest) -> Catalogue:
        """These prescriptions as those of a forest's stands."""
        kind = self._kind_of_each(forest)
        owners, kind_and_owner = np.unique(np.r_[kind, self.owner], return_inverse=True)
        kind, owner = kind_and_owner[: len(kind)], kind_and_owner[len(kind) :]
        counts = np.bincount(owner, minlength=len(owners))
        first = np.r_[0, np.cumsum(counts.clip(1))]
        if (total := counts.clip(1)[kind].sum()) > MAX_PRESCRIPTIONS:
            most = listing(forest.names(np.argsort(-counts[kind], kind="stable")[:5]))
            raise InputError(
                f"{total:,} prescriptions is past the limit of {MAX_PRESCRIPTIONS:,}; "
                f"stand {most} have the most, up to {counts.max():,}"
            )
        order, rows = np.argsort(owner, kind="stable"), ranges(first[:-1], counts)
        names, lengths = np.full(first[-1], "", object), np.zeros(first[-1], int)
        names[rows] = np.array(self.names, object)[order]
        steps, lengths[rows] = self._steps(order)
        return Catalogue(
            periods=self.clearcut.shape[1],
            kind=kind,
            scale=forest.area if self.per_area else np.ones(len(forest)),
            first=first,
            paths=Sets.sized(lengths, np.arange(len(steps.period), dtype=np.int32)),
            steps=steps,
            names=names.tolist(),
        )

    def _kind_of_each(self, forest: Forest) -> Ints:
        n = len(forest)
        if self.kinds is None:
            if (highest := self.owner.max(initial=0)) >= n:
                raise InputError(f"owner {highest} is outside positions 0 to {n - 1}")
            return np.arange(n)
        if len(self.kinds) != n:
            raise InputError(f"there are {len(self.kinds):,} kinds for {n:,} stands")
        return self.kinds

    def _steps(self, order: Ints) -> tuple[Steps, Ints]:
        """The periods in which anything happens, of the rows in `order`, and how many each has."""
        value = self.value
        if value is not None and value.ndim == 1:  # it counts as of today, so in period 1
            value = value[:, None] * (np.arange(self.clearcut.shape[1]) == 0)
        action, actions = self._actions()
        used = action > 0
        for amounts in (*self.outputs.values(), *([] if value is None else [value])):
            used |= amounts != 0
        row, t = np.nonzero(used[order])
        at = order[row], t
        steps = Steps(
            period=(t + 1).astype(np.int32),
            clearcut=self.clearcut[at],
            action=action[at],
            actions=actions,
            next_age=np.where(self.clearcut[at], 0.0, np.nan),
            outputs={name: amounts[at] for name, amounts in self.outputs.items()},
            value=None if value is None else value[at],
        )
        return steps, used.sum(axis=1)[order]

    def _actions(self) -> tuple[Ints, tuple[str, ...]]:
        """Each period's action as a code, and the words. A harvest with no word gets one."""
        codes = {"": 0, CLEARCUT: 1, THINNING: 2}
        removes = self.outputs.get("volume", self.clearcut) > 0
        action = np.where(self.clearcut, 1, 2 * removes).astype(np.int32)
        if self.actions is not None:
            words = np.asarray(self.actions)
            said = words.astype(bool)
            action[said] = [codes.setdefault(str(word), len(codes)) for word in words[said]]
        return action, tuple(codes)


def _numbered(owner: Ints) -> Iterator[int]:
    seen = Counter[int]()
    for k in owner.tolist():
        seen[k] += 1
        yield seen[k]
