"""CONTROL: the horizon, and the switches that say what Woodstock does with a model."""

from collections.abc import Iterable
from typing import NamedTuple

from hybrid.prepare.woodstock.text import unsupported
from hybrid.prepare.woodstock.words import Words

_SWITCHES = (
    *("*GRAPHICS", "*REPORTS", "*IMAGE", "*BUILD", "*OPTIMIZE", "*SCHEDULE", "*QUEUE"),
    *("*WARNINGS", "*DEBUG", "*LPSCHEDULE", "*AACONTROL"),
)
_WEIGHTY = ("*OPTIMIZE", "*LPSCHEDULE", "*COMPRESSTIME")  # their other forms change the problem


class Control(NamedTuple):
    """`switches` has those that are set, such as *OPTIMIZE, and whether they are on."""

    length: int | None
    switches: dict[str, bool]


def read_control(lines: Iterable[Words]) -> Control:
    length, switches, latest = None, dict[str, bool](), ""
    for words in lines:
        if not words.keyword.startswith("*"):
            if latest != "*PERIODS":
                words.end("a line of CONTROL begins with a keyword, such as *LENGTH")
            words.set_aside("*PERIODS is not read")
            continue
        latest = words.take("a keyword").upper()
        if latest == "*LENGTH":
            stated = words.whole("*LENGTH", 1)
            if length not in (None, stated):
                raise words.line.fault(f"*LENGTH is {stated} here, and {length} above")
            length = stated
        elif latest in _SWITCHES and (switch := words.accept("ON", "OFF")):
            switches[latest] = switch == "ON"
            if words and latest not in _WEIGHTY:
                words.set_aside(f"what follows {latest} {switch} is not read")
        elif latest in _WEIGHTY:
            raise unsupported(words.line, f"{latest} {words.rest()}".strip())
        else:
            words.set_aside(f"{latest} is not read")
    return Control(length, switches)
