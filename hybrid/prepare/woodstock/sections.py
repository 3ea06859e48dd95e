"""Which sections a model has, and where."""

import re
from pathlib import Path

from hybrid.model.errors import InputError, listing
from hybrid.prepare.woodstock.text import Line, Source, is_number, unsupported

ENDINGS = {
    "CONSTANTS": ".con",
    "CONTROL": ".run",
    "LANDSCAPE": ".lan",
    "AREAS": ".are",
    "YIELDS": ".yld",
    "ACTIONS": ".act",
    "TRANSITIONS": ".trn",
    "LIFESPAN": ".lif",
    "OUTPUTS": ".out",
    "OPTIMIZE": ".opt",
    "SCHEDULE": ".seq",
    "REGIMES": ".rgm",
    "ALLOCATION": ".alo",
    "QUEUE": ".que",
    "REPORTS": ".rep",
    "GRAPHICS": ".gra",
    "MAPS": ".map",
}
NEEDED = ("LANDSCAPE", "AREAS", "YIELDS", "ACTIONS", "TRANSITIONS")
_REFUSED = ("REGIMES", "ALLOCATION")
_IDLE = {
    "QUEUE": "it orders a simulation, and Hybrid optimises",
    **dict.fromkeys(("REPORTS", "GRAPHICS", "MAPS"), "it only shows results"),
}
_NAMED = re.compile(r"([A-Za-z_]+)\s*(?:FILE\s*)?\[(.*)\]", re.I)


class Sections:
    """`left_out` says which of them are not read."""

    def __init__(self, model: Path) -> None:
        self.source = Source(model if model.is_dir() else model.parent)
        self.left_out: list[str] = []
        self._parts: dict[str, list[Line]] = {}  # a named file is a line that includes it
        if not model.is_dir():
            if model.exists() and model.suffix.lower() != ".pri":
                raise InputError(f"{model}: a model is a .pri file, or a folder with its sections")
            self._read_primary(model)
        elif primary := self._only(".pri"):
            self._read_primary(primary)
        else:
            for name, ending in ENDINGS.items():
                if path := self._only(ending):
                    self._parts[name] = [Line(path, 1, f"*INCLUDE {path.name}")]
        if lacking := [f"{name} ({ENDINGS[name]})" for name in NEEDED if name not in self._parts]:
            raise InputError(f"{model}: the model has no {listing(lacking)}")
        for name in self._parts:
            if name in _IDLE or name not in ENDINGS:
                self.left_out.append(f"{name}: {_IDLE.get(name, 'this section is not known')}.")
        self._read_constants()
        for name in _REFUSED:
            for line in self.lines(name)[:1]:
                raise unsupported(line, f"the section {name}")

    def lines(self, name: str) -> list[Line]:
        """A file may begin with its section's name."""
        lines = self.source.expand(self._parts.get(name, []))
        return [line for line in lines[:1] if line.text.upper() != name] + lines[1:]

    def _only(self, ending: str) -> Path | None:
        folder = self.source.folder
        found = [p for p in sorted(folder.iterdir()) if p.suffix.lower() == ending and p.is_file()]
        if len(found) > 1 and ending != ENDINGS["SCHEDULE"]:
            names = listing([path.name for path in found])
            raise InputError(f"{folder}: it has {names}; name the .pri file of one model")
        if len(found) > 1:
            self.left_out.append("SCHEDULE: there are several .seq files, and no .pri file.")
        if found and not self.source.holds(found[0]):
            raise InputError(f"{found[0]}: it links to a file outside the model's folder")
        return found[0] if len(found) == 1 else None

    def _read_primary(self, path: Path) -> None:
        """A section's lines are in the file that it names, or follow its name."""
        part: list[Line] | None = None
        for line in self.source.read(path):
            named = _NAMED.fullmatch(line.text)
            if named or line.text.upper() in ENDINGS:
                part = self._parts.setdefault((named[1] if named else line.text).upper(), [])
                part += [line._replace(text=f"*INCLUDE {named[2]}")] if named else []
            elif part is None:
                raise line.fault("a line must name a section and its file: AREAS [forest.are]")
            else:
                part.append(line)

    def _read_constants(self) -> None:
        """One that is not a plain number stays unknown, which is a fault where it is used."""
        for line in self.lines("CONSTANTS"):
            name, *values = line.words
            if len(values) == 1 and is_number(values[0]):
                self.source.constants[name.casefold()] = values[0]
