"""Between a Problem and its Instance: their schedules, and masks on their prescriptions."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.instance import legality
from hybrid.instance.encoder import Encoder
from hybrid.instance.instance import IDLE, Instance
from hybrid.instance.pinning import with_bans
from hybrid.model.base.arrays import Flags, Floats, Ints
from hybrid.model.prescriptions.catalogue import UNKNOWN
from hybrid.model.problem import Problem


class Encoding:
    """The `instance` is the `stated` one, but with bans for rows that leave no room.

    The two have the same options and the same legal schedules. Their `stands` are those of the
    forest that matter. See `Encoder` for `apart`.
    """

    def __init__(self, problem: Problem, apart: Flags | None = None) -> None:
        made, catalogue = Encoder(problem, apart), problem.catalogue
        self.problem, self.stands, self.stated = problem, made.stands, made.stated
        self._past, self._idle_rows = made.past, made.idle_rows
        del made  # its tables are large
        self.instance = with_bans(self.stated)
        self._idle_row = self._idle_rows.reduce(np.minimum, self._idle_rows.items, UNKNOWN)
        self._first_row = catalogue.first[catalogue.kind[self.stands]]
        self._bonus: Floats | None = None  # by option, for each unit of scale

    def locked(self, problem: Problem) -> "Encoding | None":
        """For the same problem with more locks, as a mask on the entries. See `masked`."""
        broken = legality.broken_locks(problem, self._past, legality.offered(problem))
        other = self.masked(broken == 0, np.zeros(len(broken)))
        if other is not None:
            other.problem = problem
        return other

    def masked(
        self, allowed: Flags, preference: Floats, bonus: Floats | None = None
    ) -> "Encoding | None":
        """With only the `allowed` rows, each worth its `bonus` more. None if a stand has none.

        The arguments have an entry for every row of every stand. Of a stand's idle rows, the idle
        option stands for the one of most `preference`, which must have the most bonus too.
        The stands, patterns and side rows stay, so an LP can be moved from one to the other.
        """
        idle = self._idle_rows
        places = self._places(idle.owners(), idle.items)
        other, idle, places = copy.copy(self), idle.where(allowed[places]), places[allowed[places]]
        best = idle.best(preference[places])
        other._idle_rows, other._idle_row = idle, np.r_[idle.items, UNKNOWN][best]

        other.stated, other.instance = (
            own.restricted(self._by_entry(own, allowed, best >= 0))
            for own in (self.stated, self.instance)
        )
        has_row = best >= 0
        has_row[self.stands] = other.instance.choices.sizes > 0
        if not has_row.all():
            return None
        if bonus is not None:
            other._add_bonus(bonus, np.r_[bonus[places], 0][best])
        return other

    def _add_bonus(self, bonus: Floats, when_idle: Floats) -> None:
        """The idle option is worth 0, so each stand's bonus counts from that of its idle row."""
        plain = self.instance
        origin = when_idle[self.stands[plain.choices.owners()]]
        charged = plain.with_bonus(self._by_entry(plain, bonus, when_idle) - origin)
        self.stated = self.instance = charged
        self._bonus = charged.options["value"].copy()
        active = plain.choices.items[plain.choices.items != IDLE]
        self._bonus[1:] -= plain.options["value"][active]

    def _by_entry(
        self, instance: Instance, by_row: NDArray[Any], when_idle: NDArray[Any]
    ) -> NDArray[Any]:
        stand, option = self.stands[instance.choices.owners()], instance.choices.items
        return np.where(option == IDLE, when_idle[stand], by_row[self._entry_places(instance)])

    def allowed(self) -> Flags:
        """For every row of every stand, whether the instance has it."""
        found, idle = np.zeros(self.problem.catalogue.counts.sum(), bool), self._idle_rows
        found[self._entry_places(self.instance)[self.instance.choices.items != IDLE]] = True
        found[self._places(idle.owners(), idle.items)] = True
        return found

    def allows(self, rows: Ints) -> Flags:
        """The stands that may follow their row."""
        return (rows != UNKNOWN) & self.allowed()[self._places(np.arange(len(rows)), rows.clip(0))]

    def _places(self, stands: Ints, rows: Ints) -> Ints:
        """Among every row of every stand."""
        catalogue = self.problem.catalogue
        first = np.cumsum(catalogue.counts) - catalogue.counts
        return ((first - catalogue.first[catalogue.kind])[stands] + rows).clip(0)

    def _entry_places(self, instance: Instance) -> Ints:
        owner = instance.choices.owners()
        number = instance.options["number"][instance.choices.items]
        return self._places(self.stands[owner], self._first_row[owner] + number)

    def bonus(self, choice: Ints) -> float:
        """By how much the instance values a schedule above the problem."""
        return 0.0 if self._bonus is None else float(self._bonus[choice] @ self.instance.scale)

    def rows(self, choice: Ints) -> Ints:
        """The catalogue's row for each stand of the forest; UNKNOWN for one that still waits."""
        rows, own = self._idle_row.copy(), self._first_row + self.instance.options["number"][choice]
        rows[self.stands] = np.where(choice == IDLE, rows[self.stands], own)
        return rows

    def choice(self, rows: Ints) -> Ints:
        """The inverse of `rows`. A stand that may not follow its row is left to wait."""
        own, choices = rows[self.stands], self.instance.choices
        wanted = np.repeat(np.where(own == UNKNOWN, -1, own - self._first_row), choices.sizes)
        found = choices.items * (self.instance.options["number"][choices.items] == wanted)
        return choices.reduce(np.maximum, found, IDLE).astype(np.int32)


def make_instance(problem: Problem) -> Instance:
    return Encoding(problem).instance
