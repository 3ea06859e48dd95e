"""A model's lines, less their comments, with includes, loops and constants worked out."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from hybrid.io.tables.reader import Reader
from hybrid.io.tables.table import shown
from hybrid.model.base.errors import InputError

MAX_LINES = 2_000_000  # of one section, counting each round of a loop
MAX_DEPTH = 20  # of includes and loops together
MAX_WIDTH = 100_000  # characters in a line
_MOST_FAULTS = 20

_COMMENT = re.compile(r";[^\n]*|\{[^}]*\}?")
_NUMBER = re.compile(r"[+-]?(\d+|\d{1,3}(,\d{3})+(?=\.)|(?=\.\d))(\.\d*)?(e[+-]?\d+)?", re.I | re.A)
_EACH = re.compile(r"FOREACH\s+(\S+)\s+IN\s*\((.*)\)", re.I)
_COUNT = re.compile(r"FOR\s+([^\s:]+)\s*:=\s*(\S+)\s+TO\s+(\S+)", re.I)
_PLAIN = re.compile(r"[0-9]{1,9}")
_THEME = re.compile(r"_TH(\d{1,3})(?:\s*\(\s*([^\s)]+)\s*\))?", re.I)


class Line(NamedTuple):
    file: Path
    row: int
    text: str

    @property
    def keyword(self) -> str:
        """The first word, in capitals."""
        return self.text.split(None, 1)[0].upper()

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.row}"

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def number(self, word: str, what: str, least: float = -math.inf) -> float:
        if not (_NUMBER.fullmatch(word) and least <= (found := _value(word)) and abs(found) < 1e30):
            demand = "a number" if least == -math.inf else f"a number, {least:g} or more"
            raise self.fault(f"{what} must be {demand}, not {shown(word)}")
        return found

    def whole(self, word: str, what: str, least: int = 0, most: int = 100_000) -> int:
        if not (found := self.number(word, what, least)).is_integer() or found > most:
            raise self.fault(f"{what} must be a whole number up to {most:,}, not {shown(word)}")
        return int(found)


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None and math.isfinite(_value(word))


def _value(word: str) -> float:
    return float(word.replace(",", ""))


class Faults:
    """Gathers the faults of several lines, and raises them together as its block ends."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if self._found and kind is None:
            raise InputError(*self._found)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._found |= dict.fromkeys(error.problems)
            if len(self._found) >= _MOST_FAULTS:
                raise InputError(*self._found) from None


def unsupported(line: Line, what: str | None = None) -> InputError:
    return line.fault(f"{what or shown(line.text.split()[0])} is not supported")


class Source:
    """The files of one model. `values` gives those of a theme, or of one of its aggregates."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.constants: dict[str, str] = {}
        self.values: Callable[[Line, int, str | None], Sequence[str]] | None = None
        self._lines: dict[Path, list[Line]] = {}
        self._room = 0

    @property
    def files(self) -> list[Path]:
        return [*self._lines]

    def locate(self, line: Line, written: str) -> Path | None:
        """The file that a line names, in any letter case as on Windows; None if it is absent."""
        name = PureWindowsPath(written.strip().strip("\"'[]").strip())
        outside = line.fault(f"{shown(str(name))} is outside the model's folder; copy it in")
        if name.anchor:
            raise outside
        if "\0" in written:
            raise line.fault(f"{shown(written)} is no file name")
        for start in (line.file.parent, self.folder):
            path = start
            for part in name.parts:
                path = _in_any_case(path, part)
                if not self.holds(path):
                    raise outside
            if path.is_file():
                return path
        return None

    def holds(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self.folder.resolve())

    def read(self, path: Path) -> list[Line]:
        """The lines of a file that have anything but comments. One that ends in & goes on."""
        if path not in self._lines:
            text = re.sub(r"\r\n?", "\n", Reader().text(path))

            def blank(comment: re.Match[str]) -> str:
                if comment[0][0] == "{" and comment[0][-1] != "}":
                    row = text.count("\n", 0, comment.start()) + 1
                    raise Line(path, row, "").fault("the comment that begins with { never ends")
                return " " + "\n" * comment[0].count("\n")

            lines = self._lines[path] = []
            for row, written in enumerate(map(str.strip, _COMMENT.sub(blank, text).split("\n")), 1):
                if written and lines and lines[-1].text.endswith(" &"):
                    lines[-1] = _checked(lines[-1], lines[-1].text[:-1] + written)
                elif written:
                    lines.append(_checked(Line(path, row, ""), written))
        return self._lines[path]

    def expand(self, lines: Sequence[Line]) -> list[Line]:
        self._room = MAX_LINES
        return [*self._expanded(lines, 0)]

    def _expanded(self, lines: Sequence[Line], depth: int) -> Iterator[Line]:
        rest = iter(lines)
        for line in rest:
            self._spend(line, 1 + len(line.text) // 200)
            if "#" in line.text:
                line = _checked(line, re.sub(r"#(\w+)", self._constant, line.text))
            if (keyword := line.keyword) not in ("*INCLUDE", "FOREACH", "FOR", "ENDFOR"):
                yield line
            elif keyword == "ENDFOR":
                raise line.fault("ENDFOR has no loop to end")
            elif depth >= MAX_DEPTH:
                raise line.fault(
                    f"includes and loops are over {MAX_DEPTH} deep; does a file include itself?"
                )
            elif keyword == "*INCLUDE":
                if (path := self.locate(line, named := line.text[len(keyword) :].strip())) is None:
                    raise line.fault(f"there is no file {shown(named)}")
                yield from self._expanded(self.read(path), depth + 1)
            else:
                (name, values), body = self._loop(line), _body(line, rest)
                self._spend(line, len(values) * (1 + len(body)))
                self._foresee(body, len(values))
                for value in values:
                    yield from self._expanded(_substituted(body, name, str(value)), depth + 1)

    def _constant(self, found: re.Match[str]) -> str:
        return self.constants.get(found[1].casefold(), found[0])

    def _spend(self, line: Line, lines: int) -> None:
        self._room -= lines
        if self._room < 0:
            raise line.fault(f"the section grows past the limit of {MAX_LINES:,} lines here")

    def _foresee(self, body: Sequence[Line], rounds: int) -> None:
        """Refuse loops within a loop before the first round, where their ends are plain numbers."""
        repeats = [rounds]
        for line in body:
            if line.keyword in ("FOREACH", "FOR"):
                found = _COUNT.fullmatch(line.text)
                ends = (
                    [int(end) for end in found.group(2, 3) if _PLAIN.fullmatch(end)]
                    if found
                    else []
                )
                repeats.append(repeats[-1] * (max(ends[1] - ends[0] + 1, 0) if ends[1:] else 1))
                if repeats[-1] > self._room:
                    self._spend(line, repeats[-1])
            elif line.keyword == "ENDFOR":
                repeats.pop()

    def _loop(self, line: Line) -> tuple[str, Sequence[object]]:
        if found := _COUNT.fullmatch(line.text):
            first, last = (line.whole(word, "an end of a loop") for word in found.group(2, 3))
            return found[1], range(first, last + 1)
        if not (found := _EACH.fullmatch(line.text)):
            raise line.fault("a loop must be FOREACH name IN (a, b, c), or FOR name := 1 TO 9")
        if not (theme := _THEME.fullmatch(found[2].strip())):
            values = found[2].replace(",", " ").split()
            if any(value.startswith("_") or "(" in value or ".." in value for value in values):
                raise unsupported(line, f"a loop over {shown(found[2])}")
            return found[1], values
        if self.values is None:
            raise line.fault("a loop over a theme cannot come before the themes are known")
        return found[1], self.values(line, int(theme[1]), theme[2])


def _in_any_case(folder: Path, name: str) -> Path:
    if (folder / name).exists() or not folder.is_dir():
        return folder / name
    alike = (path for path in sorted(folder.iterdir()) if path.name.casefold() == name.casefold())
    return next(alike, folder / name)


def _checked(line: Line, text: str) -> Line:
    if len(text) > MAX_WIDTH:
        raise line.fault(f"the line is past the limit of {MAX_WIDTH:,} characters")
    return line._replace(text=text)


def _body(head: Line, rest: Iterator[Line]) -> list[Line]:
    body, depth = list[Line](), 1
    for line in rest:
        depth += (line.keyword in ("FOREACH", "FOR")) - (line.keyword == "ENDFOR")
        if line.keyword == "ENDFOR" and (extra := line.text[len("ENDFOR") :].strip()):
            raise line.fault(f"{shown(extra)} is not expected after ENDFOR")
        if not depth:
            return body
        body.append(line)
    raise head.fault("the loop has no ENDFOR")


def _substituted(body: Sequence[Line], name: str, value: str) -> list[Line]:
    """The name counts as a whole word in any case, and within a word as it is written.

    Keywords are left alone, and a name of one letter is never part of a longer word.
    """
    own = re.escape(name)
    pattern = re.compile(
        rf"(?<![^\s(])([*_@][A-Za-z]+)(?![^\s(])|(?<![^\W_])(?i:{own})(?![^\W_])"
        + f"|{own}" * (len(name) > 1)
    )

    def replaced(found: re.Match[str]) -> str:
        keyword = found[1] and found[1][1:].casefold() != name.casefold()
        return found[0] if keyword else (found[1] or "")[:1] + value

    return [_checked(line, pattern.sub(replaced, line.text)) for line in body]
