"""OPTIMIZE: the objective as prices, and the constraints as limits."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hybrid.io.tables.table import shown
from hybrid.model.errors import InputError
from hybrid.prepare.woodstock.outputs import ONE, Outputs, Sum, part_of
from hybrid.prepare.woodstock.text import Faults, Line, blocks, unsupported

_PERIODS = re.compile(r"(.*[\s)])(\d+|_LENGTH)(?:\s*\.\.\s*(\d+|_LENGTH))?", re.I)
_GOAL = re.compile(r"\s_GOAL\s*\(\s*([^\s,]+)\s*,\s*([^\s)]+)\s*\)$", re.I)
_PENALTY = re.compile(r"([+-]?)\s?_PENALTY\s*\(([^()]*)\)", re.I)
_FLOW = re.compile(r"(_EVEN|_NDY|_SEQ)\s*\((.*)\)", re.I)


class Objective(NamedTuple):
    """What is to be as large as it can: the sum over all periods, or that of the last."""

    line: Line
    terms: Sum
    at_end: bool


class Constraint(NamedTuple):
    """`limits` has the keys of each limit that it takes, but for the output."""

    line: Line
    terms: Sum
    limits: list[dict[str, Any]]
    doubt: str = ""


@dataclass
class Program:
    objective: Objective | None = None
    constraints: list[Constraint] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    penalised: set[str] = field(default_factory=set)  # goals, in lower case


def read_program(lines: Sequence[Line], outputs: Outputs, periods: int, is_off: bool) -> Program:
    """If CONTROL says that optimising `is_off`, an objective with no equivalent is only listed."""
    program, found = (
        Program(),
        [*blocks(lines, "*OBJECTIVE", "*CONSTRAINTS", "*FORMAT", "*EXCLUDE")],
    )
    with Faults() as faults:
        for head, body in sorted(found, key=lambda block: block[0].keyword != "*OBJECTIVE"):
            own = [*head.after(1), *body]
            if head.keyword == "*CONSTRAINTS":
                for line in _statements(own):
                    with faults.gathering():
                        _add_constraint(program, line, outputs, periods)
                continue
            with faults.gathering():
                if head.keyword == "*OBJECTIVE":
                    _set_objective(program, _statements(own), outputs, periods, is_off)
                elif head.keyword == "*EXCLUDE" or body:
                    raise unsupported(head if head.keyword == "*EXCLUDE" else body[0])
    return program


def _statements(lines: Sequence[Line]) -> list[Line]:
    statements: list[Line] = []
    for line in lines:
        if statements and _goes_on((held := statements[-1]).text, line.text):
            statements[-1] = held._replace(text=f"{held.text} {line.text}")
        else:
            statements.append(line)
    return statements


def _goes_on(statement: str, following: str) -> bool:
    """Whether it ends in an operator, or is unfinished and the next line begins with one."""
    if statement[-1] in "+-*/,(=":
        return True
    return following[0] in "+-<>=" and not _ends_in_periods(statement)


def _ends_in_periods(text: str) -> bool:
    found = _PERIODS.fullmatch(_GOAL.sub("", text))
    return found is not None and found[1].rstrip()[-1:] not in ("", *"+-*/<>=")


def _with_periods(line: Line, text: str, periods: int) -> tuple[str, int, int]:
    """The rest of a statement, and its first and last period within the plan."""
    if not (found := _PERIODS.fullmatch(text)) or not _ends_in_periods(text):
        raise unsupported(line, f"{shown(text)} does not end in periods such as 1.._LENGTH, and")
    first, last = (
        periods if word.upper() == "_LENGTH" else line.whole(word, "a period", 1)
        for word in (found[2], found[3] or found[2])
    )
    if first > last and first <= periods:
        raise line.fault("its first period is after its last")
    return found[1].strip(), first, min(last, periods)


def _set_objective(
    program: Program, lines: Sequence[Line], outputs: Outputs, periods: int, is_off: bool
) -> None:
    for line in lines:
        try:
            if program.objective is not None:
                raise unsupported(line, "a second objective")
            program.objective, program.penalised = _objective(line, outputs, periods)
        except InputError as error:
            if not is_off:
                advice = "to maximise volume instead, put ; before the objective"
                raise InputError(f"{error}; {advice}") from None
            program.left_out.append(f"{error}. CONTROL has *OPTIMIZE OFF, so this is no error.")


def _objective(line: Line, outputs: Outputs, periods: int) -> tuple[Objective, set[str]]:
    if (sense := line.keyword) not in ("_MAX", "_MIN"):
        raise unsupported(line, f"the objective {shown(line.words[0])}")
    text, first, last = _with_periods(line, line.text[len(sense) :], periods)
    if last < periods or first not in (1, periods):
        raise unsupported(line, f"an objective that counts only some periods ({first}..{last})")
    goals: set[str] = set()
    if found := _PENALTY.search(text):
        if (found[1] == "-") != (sense == "_MAX") or first > 1:
            raise unsupported(line, "a _PENALTY that is a gain, or that is not for all periods,")
        goals = {*found[2].casefold().replace(",", " ").split()}
        text = text[: found.start()] + text[found.end() :]
    terms = outputs.expression(line, text) if text.strip() else {}
    if any(not term.action for term in terms):
        raise unsupported(line, "an objective with a term that is no output")
    sign = 1 if sense == "_MAX" else -1
    return Objective(line, {term: sign * x for term, x in terms.items()}, first > 1), goals


def _add_constraint(program: Program, line: Line, outputs: Outputs, periods: int) -> None:
    goal = _GOAL.search(line.text)
    text, first, last = _with_periods(line, _GOAL.sub("", line.text).strip(), periods)
    if goal and not program.penalised & {goal[1].casefold(), "_all"}:
        program.left_out.append(f"{line.place}: the objective has no _PENALTY for this goal.")
        return
    flow = _FLOW.fullmatch(text)
    if first + bool(flow) > last:
        program.left_out.append(f"{line.place}: the constraint has no effect within the plan.")
        return
    if flow:
        constraint = _flow(line, flow[1].upper(), flow[2], outputs, first, last)
    else:
        constraint = _comparison(line, text, outputs, first, last)
    if any(not term.action for term in constraint.terms) or not constraint.terms:
        raise unsupported(line, "a constraint on what is no output")
    if part_of(constraint.terms, True) and part_of(constraint.terms, False):
        raise unsupported(line, "a constraint that adds an inventory to the output of an action")
    if goal:
        if flow and flow[1].upper() == "_EVEN":
            raise unsupported(line, "a _GOAL on _EVEN")
        constraint.limits[0]["penalty"] = line.number(goal[2], "the goal's weight", 0)
    program.constraints.append(constraint)


def _flow(
    line: Line, kind: str, inside: str, outputs: Outputs, first: int, last: int
) -> Constraint:
    text, *given = inside.split(",")
    shares, terms = [_share(line, word.strip()) for word in given], outputs.expression(line, text)
    if len(shares) > (2 if kind == "_SEQ" else 1) or (shares and shares[0] >= 1):
        raise unsupported(line, f"{kind} with these percentages")
    fall, rise = (shares[0], shares[-1]) if shares else (0, 0)
    if kind == "_EVEN" and fall:
        # No period is under 1 - fall of any other. A limit holds one against all that follow.
        band = [1 - fall, 1 / (1 - fall)]
        keys = [{"periods": [t, last], "flow": band, "about": "first"} for t in range(first, last)]
        return Constraint(line, terms, keys)
    doubt = ""
    if kind != "_NDY" and not (fall or rise):
        doubt = "whole stands can seldom give a flow that is exactly even; allow a few percent"
    elif fall != rise:
        doubt = (
            f"it is read as a fall of up to {fall * 100:g}%, and a rise of up to {rise * 100:g}%"
        )
    band = [1 - fall, math.inf if kind == "_NDY" else 1 + rise]
    return Constraint(line, terms, [{"periods": [first, last], "flow": band}], doubt)


def _share(line: Line, word: str) -> float:
    share = line.number(word.removesuffix("%").strip(), "a percentage", 0)
    if not word.endswith("%") and share >= 1:
        raise line.fault(f"write {word}%, if it is a percentage")
    return share / 100 if word.endswith("%") else share


def _comparison(line: Line, text: str, outputs: Outputs, first: int, last: int) -> Constraint:
    if len(parts := re.split(r"(<=|>=|=)", text)) != 3:
        raise unsupported(line, f"the constraint {shown(text)}")
    terms, relation = dict(outputs.expression(line, parts[0])), parts[1]
    for term, factor in outputs.expression(line, parts[2]).items():
        terms[term] = terms.get(term, 0) - factor
    level = 0 - terms.pop(ONE, 0)
    edges = {"<=": ["max"], ">=": ["min"], "=": ["min", "max"]}[relation]
    doubt = "whole stands can seldom meet an equality; give it a range" * (
        relation == "=" and level != 0
    )
    keys = {"periods": [first, last], **dict.fromkeys(edges, level)}
    return Constraint(line, {term: x for term, x in terms.items() if x}, [keys], doubt)
