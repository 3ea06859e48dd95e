"""What a schedule does, apart from the problem that it was made for."""

from dataclasses import dataclass

import numpy as np

from hybrid.model.base.arrays import Flags, Ints
from hybrid.model.prescriptions.catalogue import UNKNOWN, Catalogue

NOTHING = 0


@dataclass(frozen=True, eq=False)
class Work:
    """What a schedule does to each stand in each period, as a place in `actions`.

    It goes by the actions' names, so it can be held against another problem on the same stands.
    What befalls a stand, such as its death, is nobody's work.
    """

    done: Ints  # (stands, T)
    actions: tuple[tuple[str, bool], ...]  # a name, and whether it is a clear-cut; NOTHING first

    @classmethod
    def of(cls, catalogue: Catalogue, rows: Ints) -> "Work":
        """Of these rows of a catalogue. One that is UNKNOWN does nothing."""
        known, (codes, actions) = np.flatnonzero(rows != UNKNOWN), cls.of_steps(catalogue)
        paths = catalogue.paths.take(rows[known])
        step, done = paths.items, np.zeros((len(rows), catalogue.periods), np.int32)
        done[known[paths.owners()], catalogue.steps.period[step] - 1] = codes[step]
        return cls(done, actions)

    @staticmethod
    def of_steps(catalogue: Catalogue) -> tuple[Ints, tuple[tuple[str, bool], ...]]:
        """What each step of a catalogue does, as a place in these actions."""
        steps = catalogue.steps
        is_work = True if steps.natural is None else ~steps.natural
        actions = tuple((name, cut) for name in steps.actions for cut in (False, True))
        return is_work * (2 * steps.action + steps.clearcut), actions

    def of_stands(self, stands: Ints) -> "Work":
        return Work(self.done[stands], self.actions)

    def over(self, periods: int) -> "Work":
        """For so many periods: later ones are dropped, and in added ones nothing is done."""
        done = self.done[:, :periods]
        return Work(np.pad(done, ((0, 0), (0, periods - done.shape[1]))), self.actions)

    def coded_as(self, actions: tuple[tuple[str, bool], ...]) -> Ints:
        """`done`, as places in these other actions; UNKNOWN for one that they lack."""
        place = {action: k for k, action in enumerate(actions)}
        return np.array([place.get(own, UNKNOWN) for own in self.actions], np.int32)[self.done]

    def differs(self, other: "Work") -> Flags:
        """(stands, this one's periods). Past its own last period, the other does nothing."""
        return self.done != other.over(self.done.shape[1]).coded_as(self.actions)

    def name(self, stand: int) -> str:
        """Such as 'thin@3 clearcut@9'; empty if nothing is done."""
        own = enumerate(self.done[stand].tolist(), 1)
        return " ".join(f"{self.actions[k][0]}@{t}" for t, k in own if k != NOTHING)
