"""The source files on which compiled code can depend."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"\n[ \t]*(?:from (\.*)([\w.]*) )?import (\([^)]*\)|.*)")


@cache
def source_key(path: Path, package: Path) -> str:
    """A digest of a file and of all that it imports from the package, wherever they are installed.

    A kernel is compiled with the constants, the layouts of tuples and the helpers that it reads.
    """
    waiting, found = [path], dict[Path, bytes]()
    while waiting:
        if (own := waiting.pop()) not in found:
            found[own], imported = _read(own, package)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(found.values()))).hexdigest()[:16]


@cache
def _read(path: Path, package: Path) -> tuple[bytes, list[Path]]:
    """A file's own digest, and the files of the package that it imports."""
    text = path.read_text("utf-8")
    modules = (own for own in _imported(text, path, package) if own.is_relative_to(package))
    files = (file for own in modules for file in (own.with_suffix(".py"), own / "__init__.py"))
    digest = hashlib.sha256(f"{path.name} {text}".encode()).digest()
    return digest, [file for file in files if file.is_file()]


def _imported(text: str, path: Path, package: Path) -> Iterator[Path]:
    """What may be modules. Parsing each file in full would slow every start."""
    for dots, module, names in _IMPORT.findall(f"\n{text}"):
        top = path.parents[len(dots) - 1] if dots else package.parent
        home = top / module.replace(".", "/")
        yield from [home] * bool(module or dots)
        yield from (home / name.replace(".", "/") for name in re.findall(r"\w[\w.]*", names))
