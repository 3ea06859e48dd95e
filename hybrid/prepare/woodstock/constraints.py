"""One constraint of OPTIMIZE, as the keys of the limits that say the same."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from hybrid.io.tables.table import shown
from hybrid.prepare.woodstock.outputs import ONE, Outputs, Sum, part_of
from hybrid.prepare.woodstock.text import Line, unsupported

Keys = dict[str, Any]
_FLOW = re.compile(r"(_EVEN|_NDY|_SEQ)\s*\((.*)\)", re.I)
_TOTAL = re.compile(r"\s*(_SUM|_AVG)\s*\(((?:[^(),]|\([^()]*\))*)\)\s*", re.I)
_EDGES = {"<=": ["max"], ">=": ["min"], "=": ["min", "max"]}
_TURNED = {"<=": ">=", ">=": "<=", "=": "="}


class Constraint(NamedTuple):
    """`limits` has the keys of each limit that it takes, but for the output."""

    line: Line
    terms: Sum
    limits: list[Keys]
    doubt: str = ""


def read_constraint(
    line: Line, text: str, runs: Sequence[range], penalty: float | None, outputs: Outputs
) -> Constraint:
    """`text` is without its periods, which are `runs`, and without its goal."""
    if flow := _FLOW.fullmatch(text):
        if penalty is not None and flow[1].upper() == "_EVEN":
            raise unsupported(line, "a _GOAL on _EVEN")
        if len(runs) > 1:
            raise unsupported(line, f"{flow[1]} over a list of periods")
        found = _flow(line, flow[1].upper(), flow[2], runs[0], outputs)
    else:
        found = _comparison(line, text, runs, outputs)
    check_terms(line, found.terms, "a constraint")
    for keys in found.limits if penalty is not None else ():
        keys["penalty"] = penalty
    return found


def check_terms(line: Line, terms: Sum, what: str) -> None:
    """Refuse a sum that cannot be the output of a limit."""
    if not terms or any(term.when or not term.action for term in terms):
        raise unsupported(line, f"{what} on what is no output of each period")
    if part_of(terms, True) and part_of(terms, False):
        raise unsupported(line, f"{what} that adds an inventory to the output of an action")


def _ends(run: range) -> list[int]:
    return [run[0], run[-1]]


def _flow(line: Line, kind: str, inside: str, run: range, outputs: Outputs) -> Constraint:
    """_SEQ has the rise first, and then the fall. With or without %, they are percentages."""
    text, *given = (part.strip() for part in inside.split(","))
    terms = outputs.expression(line, text)
    shares = [
        line.number(word.removesuffix("%").strip(), "a percentage", 0) / 100 for word in given
    ]
    rise, fall = (shares[0], shares[-1]) if shares else (0, 0)
    if len(shares) > (2 if kind == "_SEQ" else 1) or fall > 1 or (fall == 1 and kind == "_EVEN"):
        raise unsupported(line, f"{kind} with these percentages")
    doubt = ""
    for word, share in zip(given, shares, strict=True):
        if 0 < share < 0.01 and not word.endswith("%"):
            doubt = f"{word} is read as {word}%; if it is a share, write {share * 1e4:g}%"
    if kind != "_NDY" and not (fall or rise):
        doubt = "whole stands can seldom give a flow that is exactly even; allow a few percent"
    if kind == "_EVEN" and fall:
        # No period is under 1 - fall of any other. A limit holds one against all that follow.
        band = [1 - fall, 1 / (1 - fall)]
        keys = [{"periods": [t, run[-1]], "flow": band, "about": "first"} for t in run[:-1]]
        return Constraint(line, terms, keys, doubt)
    band = [1 - fall, math.inf if kind == "_NDY" else 1 + rise]
    return Constraint(line, terms, [{"periods": _ends(run), "flow": band}] * (len(run) > 1), doubt)


def _comparison(line: Line, text: str, runs: Sequence[range], outputs: Outputs) -> Constraint:
    if len(parts := re.split(r"(<=|>=|=)", text)) != 3:
        raise unsupported(line, f"the constraint {shown(text)}")
    left, relation, right = parts
    total, other = _TOTAL.fullmatch(left), outputs.expression(line, right)
    terms = dict(outputs.expression(line, total[2] if total else left))
    if total and (len(runs) > 1 or ONE in terms or other.keys() - {ONE}):
        raise unsupported(line, f"{total[1]} against anything but a number, in one run of periods,")
    for term, factor in other.items():
        terms[term] = terms.get(term, 0) - factor
    level, terms = 0 - terms.pop(ONE, 0), {term: x for term, x in terms.items() if x}
    if any(term.when for term in terms):
        if level or total:
            raise unsupported(line, "a constraint across periods that has an amount in it")
        return _across_periods(line, terms, relation, runs)
    doubt = "whole stands can seldom meet an equality; give it a range" * (
        relation == "=" and level != 0
    )
    if total and total[1].upper() == "_AVG":
        level *= len(runs[0])
    keys = dict.fromkeys(_EDGES[relation], level) | ({"total": True} if total else {})
    return Constraint(line, terms, [{"periods": _ends(run), **keys} for run in runs], doubt)


def _across_periods(line: Line, terms: Sum, relation: str, runs: Sequence[range]) -> Constraint:
    """An output against a multiple of itself in the period before, or in the first: a flow."""
    now = {term: x for term, x in terms.items() if not term.when}
    then = {term._replace(when=0): -x for term, x in terms.items() if term.when}
    whens = {term.when for term in terms} - {0}
    ratios = [then.get(term, 0) / x for term, x in now.items()]
    fault = unsupported(
        line,
        "a constraint across periods, other than as x >= 0.9 * x[-1] 2.._LENGTH, or with x[1],",
    )
    if len(whens) > 1 or now.keys() != then.keys() or min(ratios) <= 0:
        raise fault
    if not math.isclose(min(ratios), max(ratios), rel_tol=1e-12):
        raise fault
    when, scale, ratio = whens.pop(), next(iter(now.values())), ratios[0]
    if scale < 0:
        relation, now = _TURNED[relation], {t: -x for t, x in now.items()}
    if relation == "<=" and min(now.values()) < 0:  # its band would also hold it above 0
        raise fault
    band = {">=": [ratio, math.inf], "<=": [0, ratio], "=": [ratio, ratio]}[relation]
    if when == -1 and all(run[0] > 1 for run in runs):
        limits: list[Keys] = [{"periods": [run[0] - 1, run[-1]], "flow": band} for run in runs]
    elif when > 0 and [run[0] for run in runs] == [when + 1]:
        limits = [{"periods": [when, runs[0][-1]], "flow": band, "about": "first"}]
    else:
        raise fault
    return Constraint(line, now, limits)
