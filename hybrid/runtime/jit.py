"""How kernels are compiled, and where the machine code is kept.

numba checks only a kernel's own file for changes, so the cache folder is named after all the
files that kernels depend on. With no writable folder anywhere, kernels compile on every run.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from hybrid.io.files.atomic import make_writable
from hybrid.runtime.sources import kernel_sources

Function = TypeVar("Function", bound=Callable[..., Any])

_config: Any = numba.config  # its settings are made at run time


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and may not allocate.

    Without allocation there is no reference counting, which would cost more than a move does.
    """
    folder = cache_folder()
    usual = _config.CACHE_DIR
    _config.CACHE_DIR = str(folder or usual)
    try:
        return _compile(function, nogil=True, cache=folder is not None)
    finally:
        _config.CACHE_DIR = usual


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, into each of its callers."""
    return _helper(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, once: slower to call, quicker to compile."""
    return _helper(function)


def _helper(function: Function, **options: bool) -> Function:
    """Every whole-number argument is passed as int64, or each width would compile anew."""
    helper: Any = _compile(function, no_cpython_wrapper=True, **options)
    template = helper.get_call_template

    def widened(arguments: Any, keywords: Any) -> Any:
        whole, wide = numba.types.Integer, numba.types.int64
        return template([wide if isinstance(a, whole) else a for a in arguments], keywords)

    helper.get_call_template = widened
    return helper


def _compile(function: Function, **options: Any) -> Function:
    common: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**common, **options)(function))


@cache
def cache_folder() -> Path | None:
    """The first writable place for this version's machine code."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(f"{numba.__version__} {package}".encode())
    for path in kernel_sources(package):
        digest.update(path.read_bytes())
    for root in _cache_roots():
        folder = root / digest.hexdigest()[:16]
        try:
            make_writable(folder)
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if _config.CACHE_DIR:
        yield Path(_config.CACHE_DIR) / "hybrid-arm"
    yield platformdirs.user_cache_path("hybrid-arm", appauthor=False)
    # Cached code is run, so a folder in a shared place must be this user's alone.
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        private = Path(tempfile.gettempdir()) / f"hybrid-arm-{user}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
    except OSError:
        return
    if user is None or (status.st_uid == user and not status.st_mode & 0o077):
        yield private
