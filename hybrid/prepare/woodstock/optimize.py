"""OPTIMIZE: the objective as prices, the constraints as limits, and the actions that it bars."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hybrid.io.tables.table import shown
from hybrid.model.base.errors import InputError, listing
from hybrid.prepare.woodstock.actions import Actions
from hybrid.prepare.woodstock.conditions import PERIODS, read_periods
from hybrid.prepare.woodstock.constraints import Constraint, check_terms, read_constraint
from hybrid.prepare.woodstock.outputs import Outputs, Sum
from hybrid.prepare.woodstock.text import Faults, Line, unsupported
from hybrid.prepare.woodstock.words import Ledger, Words, blocks, refuse_keywords

_PERIODS = re.compile(rf"(?<=[\s)]){PERIODS}$", re.I)
_GOAL = re.compile(r"\s_GOAL\s*\(\s*([^\s,]+)\s*,\s*([^\s,)]+)\s*\)$", re.I)
_GOALS = re.compile(r"_GOAL\s*(\([^()]*\))", re.I)
_PENALTY = re.compile(r"([+-]?)\s?_PENALTY\s*\(([^()]*)\)", re.I)
_EACH = re.compile(r"([^\s()*/+<>=,-]+)\s*\(\s*_EACH\s*\)", re.I)
_SIGNS = {"_MAX": 1, "_MAXMIN": 1, "_MIN": -1, "_MINMAX": -1}
_EVERY_GOAL = "_all"
_STAND_IN = (
    "{sense} is not translated exactly. A plan's value is the mean of its periods, less all their "
    "shortfalls under that mean{negated}. That is never more than its least period, and is equal "
    "to it if the periods are even. The bound and the gap are for this value: an uneven plan may "
    "have a least period above the bound"
)


class Objective(NamedTuple):
    """What is to be as large as it can: the sum over all periods, or that of the last.

    Where it `is_least`, it is the least period, for which the mean and a constraint stand in.
    """

    line: Line
    terms: Sum
    at_end: bool
    is_least: bool


@dataclass
class Program:
    """`stand_in` is the constraint that goes with an objective that `is_least`."""

    objective: Objective | None = None
    stand_in: Constraint | None = None
    constraints: list[Constraint] = field(default_factory=list)

    @property
    def limited(self) -> list[Constraint]:
        return [*filter(None, [self.stand_in]), *self.constraints]


def read_program(
    lines: Sequence[Words], outputs: Outputs, periods: int, is_off: bool, ledger: Ledger
) -> Program:
    """If CONTROL says that optimising `is_off`, an objective with no equivalent is only listed."""
    reader = _Reader(outputs, periods, ledger)
    found = blocks(lines, "*OBJECTIVE", "*CONSTRAINTS", "*FORMAT", "*EXCLUDE")
    with Faults() as faults:
        for head, body in sorted(found, key=lambda block: block[0].keyword != "*OBJECTIVE"):
            refuse_keywords(words for words in body if words.keyword[1:2].isalpha())
            if head.keyword == "*FORMAT":
                head.several(1)  # the solver that Woodstock writes its matrix for
            elif head.keyword == "*EXCLUDE":
                for words in filter(len, (head, *body)):
                    with faults.gathering():
                        _exclude(words, outputs.actions, periods)
            else:
                for line in _statements([head, *body]):
                    with faults.gathering():
                        if head.keyword == "*OBJECTIVE":
                            reader.set_objective(line, is_off)
                        else:
                            reader.add_constraint(line)
    return reader.finish()


def _exclude(words: Words, actions: Actions, periods: int) -> None:
    named = actions.named(words.line, words.take("an action"))
    if actions.death in named:
        raise unsupported(words.line, "*EXCLUDE of death")
    if not (runs := read_periods(words.line, words.rest(), periods)):
        words.set_aside("its periods are past the plan")
    for action in named:
        action.excluded.update(*runs)


def _statements(lines: Sequence[Words]) -> list[Line]:
    statements: list[tuple[Line, list[str]]] = []
    for words in filter(len, lines):
        text = words.rest()
        if statements and _goes_on(statements[-1][1], text):
            statements[-1][1].append(text)
        else:
            statements.append((words.line, [text]))
    return [line._replace(text=" ".join(texts)) for line, texts in statements]


def _goes_on(texts: Sequence[str], following: str) -> bool:
    """Whether it ends in an operator, or is unfinished and the next line begins with one."""
    if texts[-1][-1] in "+-*/,(=":
        return True
    return following[0] in "+-<>=" and _periods_in(_GOAL.sub("", " ".join(texts[-2:]))) is None


def _periods_in(text: str) -> re.Match[str] | None:
    """The periods that a statement ends in. A number after an operator is an amount."""
    found = _PERIODS.search(text)
    return found if found and text[: found.start()].rstrip()[-1:] not in ("", *"+-*/<>=") else None


class _Reader:
    def __init__(self, outputs: Outputs, periods: int, ledger: Ledger) -> None:
        self._outputs, self._periods, self._ledger = outputs, periods, ledger
        self._program = Program()
        self._penalised, self._goals = set[str](), {_EVERY_GOAL}  # in lower case

    def finish(self) -> Program:
        if (unknown := sorted(self._penalised - self._goals)) and self._program.objective:
            cause = f"no constraint has the goal {listing(unknown)}"
            self._ledger.doubts.append(f"{self._program.objective.line.place}: {cause}.")
        return self._program

    def set_objective(self, line: Line, is_off: bool) -> None:
        try:
            if self._program.objective is not None:
                raise unsupported(line, "a second objective")
            self._read_objective(line)
        except InputError as error:
            if not is_off:
                advice = "to maximise volume instead, put ; before the objective"
                raise InputError(f"{error}; {advice}") from None
            excuse = "CONTROL has *OPTIMIZE OFF, so this is no error."
            self._ledger.left_out.append(f"{error}. {excuse}")

    def add_constraint(self, line: Line) -> None:
        goal = _GOAL.search(line.text)
        text, runs = self._with_periods(line, _GOAL.sub("", line.text).strip())
        penalty = goal and line.number(goal[2], "the goal's weight", 0)
        if goal:
            self._goals.add(goal[1].casefold())
        if goal and not self._penalised & {goal[1].casefold(), _EVERY_GOAL}:
            self._ledger.set_aside(line, "the objective has no _PENALTY for this goal")
            return
        each = self._for_each(line, text) if runs else []
        found = [read_constraint(line, own, runs, penalty, self._outputs) for own in each]
        if found and found[0].limits:
            self._program.constraints += found
        else:
            self._ledger.set_aside(line, "the constraint has no effect within the plan")

    def _for_each(self, line: Line, text: str) -> list[str]:
        """With `harvest(_EACH)`, there is a statement for each value of the output's theme."""
        themes = {self._outputs.theme.get(name.casefold()) for name in _EACH.findall(text)}
        if not themes:
            return [text]
        if (theme := themes.pop()) is None or themes:
            raise line.fault("_EACH needs outputs that are declared by one and the same theme")
        parts = re.split(r"\b_EACH\b", text, flags=re.I)
        return [
            value.join(parts) for value in self._outputs.landscape.values(line, theme + 1, None)
        ]

    def _with_periods(self, line: Line, text: str) -> tuple[str, list[range]]:
        """The rest of a statement, and its periods within the plan."""
        if (found := _periods_in(text)) is None:
            what = f"{shown(text)} does not end in periods such as 1.._LENGTH, and"
            raise unsupported(line, what)
        return text[: found.start()].strip(), read_periods(line, found[0], self._periods)

    def _read_objective(self, line: Line) -> None:
        whole = line.text
        if goals := _GOALS.fullmatch(whole):
            whole = f"_MIN _PENALTY{goals[1]} 1.._LENGTH"
        if (sign := _SIGNS.get(sense := whole.split()[0].upper())) is None:
            raise unsupported(line, f"the objective {shown(whole.split()[0])}")
        text, runs = self._with_periods(line, whole[len(sense) :])
        counted = sorted({t for run in runs for t in run})
        if len(counted) < self._periods and counted != [self._periods]:
            ends = ", ".join(f"{run[0]}..{run[-1]}" for run in runs) or "none of the plan's"
            raise unsupported(line, f"an objective that counts only some periods ({ends})")
        at_end, penalised = len(counted) < self._periods, set[str]()
        if found := _PENALTY.search(text):
            if (found[1] == "-") != (sign > 0) or at_end:
                raise unsupported(
                    line, "a _PENALTY that is a gain, or that is not for all periods,"
                )
            penalised = {*found[2].casefold().replace(",", " ").split()}
            text = text[: found.start()] + text[found.end() :]
        stated = self._outputs.expression(line, text) if text.strip() else {}
        if any(term.when or not term.action for term in stated):
            raise unsupported(line, "an objective with a term that is no output of each period")
        terms = {term: sign * x for term, x in stated.items()}
        is_least = sense in ("_MAXMIN", "_MINMAX") and len(counted) > 1
        if is_least:
            check_terms(line, terms, sense)
            negated = ", with the output's sign turned" * (sign < 0)
            keys = {"flow": [1, math.inf], "about": "mean", "penalty": 1}
            doubt = _STAND_IN.format(sense=sense, negated=negated)
            self._program.stand_in = Constraint(line, terms, [keys], doubt)
        self._program.objective = Objective(line, terms, at_end, is_least)
        self._penalised = penalised
