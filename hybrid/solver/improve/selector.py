"""Which operator runs next: each gets its share of the time, and more while it is gaining."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from hybrid.solver.improve.operators import Operator

MEMORY = 0.3  # the weight of its last run in an operator's rate
LEADER_SHARE = 2.0  # that the operator with the best rate gets beside its own
RESERVED = 1e-3  # seconds, counted at once, so that the next thread takes another operator


@dataclass
class _Record:
    spent: float = 0.0  # seconds, weighted by how little they paid
    rate: float = 0.0  # recent gain for each second
    took: float = math.inf  # seconds, the last time


class Selector:
    """One for all threads."""

    def __init__(self, operators: Iterable[Operator]) -> None:
        self._records = {operator: _Record() for operator in operators}

    def choose(self, elapsed: float, gap: float = math.inf) -> Operator:
        """The operator that is furthest behind, of those that suit the run's age and gap."""
        records = self._records
        cycle = sum(record.took for operator, record in records.items() if operator.sets_pace)
        while True:
            operator = min(records, key=lambda other: records[other].spent)
            is_due = not operator.patience or elapsed >= operator.patience * cycle
            if is_due and operator.gaps[0] <= gap <= operator.gaps[1]:
                records[operator].spent += RESERVED
                return operator
            records[operator].spent = max(record.spent for record in records.values()) + RESERVED

    def credit(self, operator: Operator, gain: float, seconds: float) -> None:
        record = self._records[operator]
        record.took = seconds + 1e-6
        record.rate += MEMORY * (gain / record.took - record.rate)
        lead = record.rate / max(*(other.rate for other in self._records.values()), 1e-300)
        record.spent += record.took / (operator.share + LEADER_SHARE * lead)
