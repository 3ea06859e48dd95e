"""The source files on which compiled code can depend."""

import re
from collections.abc import Iterator
from pathlib import Path

_IMPORT = re.compile(r"\n[ \t]*(?:from (\.*)([\w.]*) )?import (\([^)]*\)|.*)")
_USES_JIT = b".jit import ", b".runtime import jit"


def kernel_sources(package: Path) -> list[Path]:
    """The files with kernels, wherever they are, and all that those import from the package.

    A kernel is compiled with the constants, the layouts of tuples and the helpers that it reads.
    """
    sources = {path: path.read_bytes() for path in package.rglob("[!.]*.py")}
    waiting = [path for path, text in sources.items() if any(own in text for own in _USES_JIT)]
    found = set[Path]()
    while waiting:
        if (path := waiting.pop()) in sources and path not in found:
            found.add(path)
            for module in _imported(sources[path].decode(), path, package):
                waiting += module.with_name(f"{module.name}.py"), module / "__init__.py"
    return sorted(found)


def _imported(text: str, path: Path, package: Path) -> Iterator[Path]:
    """What may be modules. Parsing each file in full would slow every start."""
    for dots, module, names in _IMPORT.findall(f"\n{text}"):
        top = path.parents[len(dots) - 1] if dots else package.parent
        home = top / module.replace(".", "/")
        yield from [home] * bool(module or dots)
        yield from (home / name.replace(".", "/") for name in re.findall(r"\w[\w.]*", names))
