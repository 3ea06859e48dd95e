"""Which sections a model has, and where. Each is read to its last word, refused, or listed."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hybrid.io.tables.table import shown
from hybrid.model.base.errors import InputError, listing, suggestion
from hybrid.prepare.woodstock.text import Faults, Line, Source, is_number, unsupported
from hybrid.prepare.woodstock.words import Ledger, Words

ENDINGS = {
    "CONSTANTS": ("con",),
    "CONTROL": ("run",),
    "LANDSCAPE": ("lan",),
    "AREAS": ("are",),
    "YIELDS": ("yld",),
    "ACTIONS": ("act",),
    "TRANSITIONS": ("trn",),
    "LIFESPAN": ("lif",),
    "OUTPUTS": ("out",),
    "OPTIMIZE": ("opt",),
    "SCHEDULE": ("seq",),
    "LPSCHEDULE": ("lps",),
    "REGIMES": ("rgm",),
    "ALLOCATION": ("alloc", "alo"),
    "QUEUE": ("que",),
    "REPORTS": ("rep",),
    "GRAPHICS": ("gra",),
    "MAPS": ("map",),
}
NEEDED = ("LANDSCAPE", "AREAS", "YIELDS", "ACTIONS", "TRANSITIONS")
_IDLE = {
    "QUEUE": "it orders a simulation, and Hybrid optimises",
    **dict.fromkeys(("REPORTS", "GRAPHICS", "MAPS"), "it only shows results"),
}
_OF_A_MAP = {"shp", "shx", "dbf", "prj", "cpg", "qpj", "sbn", "sbx", "gpkg", "geojson"}
_NAMED = re.compile(r"([A-Za-z_]+?)\s*(?:\sFILE\s*)?\[([^\[\]]*)\]", re.I)
_SCENARIOS = "scenarios"  # the folder of a model's variants, whose files end as in ._opt


class Sections:
    """The sections that have not been read yet. The `ledger` has what the user is to be told."""

    def __init__(self, model: Path) -> None:
        self.ledger, self._parts = Ledger(), dict[str, list[Line]]()
        self._named: set[Path] = set()  # the files that sections are in
        self._variant = model if _is_variant(model) else None
        root = model.resolve().parents[1] if self._variant else model
        self.source = Source(root if root.is_dir() else root.parent)
        if not root.is_dir() and root.exists() and _ending(root) != "pri":
            raise InputError(f"{model}: a model is a .pri file, or a folder with its sections")
        self._primary = self._only(root, "pri") if root.is_dir() else root
        if self._primary is not None:
            self._read_primary(self._primary)
        else:
            self._find_files(root, "")
        if self._variant is not None:
            self._find_files(self._variant, "_")
        if lacking := [f"{own} (.{ENDINGS[own][0]})" for own in NEEDED if own not in self._parts]:
            raise InputError(f"{model}: the model has no {listing(lacking)}")
        self._read_constants()
        for name in ("REGIMES", "ALLOCATION"):
            self.refuse(name)

    @contextmanager
    def reading(self, name: str) -> Iterator[list[Words]]:
        """A section's lines. Any word that is unread when the block ends is refused."""
        lines = [Words(line, self.ledger) for line in self._pop(name)]
        yield lines
        with Faults() as faults:
            for words in filter(len, lines):
                with faults.gathering():
                    words.end()

    def refuse(self, name: str) -> None:
        """For a section that would change the result, unless it is empty."""
        for line in self._pop(name)[:1]:
            raise unsupported(line, f"the section {name}")

    def is_written(self, name: str) -> bool:
        """Whether a section has any line. It then counts as dealt with."""
        return bool(self._pop(name))

    def close(self) -> None:
        """Account for each section and file that no reader has asked for."""
        for name in [*self._parts]:
            if name in _IDLE:
                self.ledger.left_out.append(f"{name}: {_IDLE[name]}.")
            else:
                self.refuse(name)
        if strays := [path.name for path in self._strays()]:
            why = "its ending is that of no section"
            if self._primary is not None:
                why = f"neither {self._primary.name} nor any section names it"
            self.ledger.left_out.append(f"file {listing(strays, 30)}: {why}.")

    def _pop(self, name: str) -> list[Line]:
        """A file may begin with its section's name."""
        lines = self.source.expand(self._parts.pop(name, []))
        return [line for line in lines[:1] if line.text.upper() != name] + lines[1:]

    def _strays(self) -> Iterator[Path]:
        """Files that look like a part of this model, and were not read."""
        used = {path.resolve() for path in (*self._named, *self.source.files)}
        stems = {path.stem.casefold() for path in used}
        known = {ending for endings in ENDINGS.values() for ending in endings}
        is_alone = len(_files(self.source.folder, "pri")) < 2
        for folder in filter(None, (self.source.folder, self._variant)):
            for path in sorted(folder.iterdir()):
                is_section = is_alone and _ending(path).lstrip("_") in known
                is_akin = path.stem.casefold() in stems and _ending(path) not in _OF_A_MAP
                if (is_section or is_akin) and path.is_file() and path.resolve() not in used:
                    yield path

    def _find_files(self, folder: Path, mark: str) -> None:
        for name, endings in ENDINGS.items():
            marked = [mark + ending for ending in endings]
            if name == "SCHEDULE" and len(found := _files(folder, *marked)) > 1:
                self._named.update(found)
                self.ledger.left_out.append("SCHEDULE: there are several, and no .pri file.")
            elif path := self._only(folder, *marked):
                self._named.add(path)
                self._parts[name] = [Line(path, 1, f"*INCLUDE {path.name}")]

    def _only(self, folder: Path, *endings: str) -> Path | None:
        if len(found := _files(folder, *endings)) > 1:
            names = listing([path.name for path in found])
            raise InputError(f"{folder}: it has {names}; name the .pri file of one model")
        if found and not self.source.holds(found[0]):
            raise InputError(f"{found[0]}: it links to a file outside the model's folder")
        return found[0] if found else None

    def _read_primary(self, path: Path) -> None:
        """A section's lines are in the file that it names, or follow its name."""
        part: list[Line] | None = None
        for line in self.source.read(path):
            named = _NAMED.fullmatch(line.text)
            name = (named[1] if named else line.text).upper()
            if name in ENDINGS and named:
                self._name_file(line, name, named[2])
                part = None
            elif name in ENDINGS:
                part = self._parts.setdefault(name, [])
            elif named and (part is None or "." in named[2]):
                hint = (
                    suggestion(name, ENDINGS) or "if it cannot change the result, put ; before it"
                )
                raise line.fault(f"the section {shown(named[1])} is not known; {hint.strip()}")
            elif part is None or (line.keyword in ENDINGS and "[" in line.text):
                raise line.fault("a line must name a section and its file: AREAS [forest.are]")
            else:
                part.append(line)

    def _name_file(self, line: Line, name: str, written: str) -> None:
        """A file that the plan does not depend on may be named anywhere."""
        is_far = name in (*_IDLE, "SCHEDULE") and re.search(r"[\\/:]", written)
        if path := None if is_far else self.source.locate(line, written):
            self._named.add(path)
        if path or is_far or name in (*NEEDED, *_IDLE):
            self._parts.setdefault(name, []).append(line._replace(text=f"*INCLUDE {written}"))
        else:
            told = self.ledger.left_out if name == "SCHEDULE" else self.ledger.doubts
            told.append(f"{line.place}: there is no file {shown(written)}, so {name} is not read.")

    def _read_constants(self) -> None:
        """One that is not a plain number stays unknown, which is a fault where it is used."""
        known, first = self.source.constants, dict[str, Line]()
        with self.reading("CONSTANTS") as lines:
            for words in lines:
                if words.accept("*GROUP"):
                    words.describe()
                    continue
                key = (name := words.take("a name")).casefold()
                value = (
                    known.get(words.next[1:].casefold()) if words.next[:1] == "#" else words.next
                )
                if (earlier := first.setdefault(key, words.line)) is not words.line:
                    words.rest()
                    words.doubt(
                        f"constant {shown(name)} is declared again, and keeps its value of "
                        f"{earlier.file.name}, line {earlier.row}"
                    )
                elif len(words) == 1 and value and is_number(value):
                    words.take("its value")
                    known[key] = value
                else:
                    words.defer("a constant that is not one number")


def _ending(path: Path) -> str:
    return path.suffix[1:].lower()


def _files(folder: Path, *endings: str) -> list[Path]:
    return [
        path for path in sorted(folder.iterdir()) if _ending(path) in endings and path.is_file()
    ]


def _is_variant(model: Path) -> bool:
    """Whether it is a folder under Scenarios, which has only the sections that differ."""
    is_within = model.is_dir() and model.resolve().parent.name.casefold() == _SCENARIOS
    return is_within and not _files(model, "pri", "lan")
