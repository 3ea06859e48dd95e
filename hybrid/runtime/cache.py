"""Where machine code is kept. With no writable folder anywhere, kernels compile on every run.

numba would name it after a kernel's path, and check only that file for changes. Here it is named
after the contents of all that the kernel depends on, so every install of a version shares it.
"""

import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching

from hybrid.io.files.atomic import make_writable
from hybrid.runtime.sources import source_key

PACKAGE = Path(__file__).parent.parent


class _Locator(caching.UserWideCacheLocator):
    def __init__(self, function: Callable[..., Any], _: str) -> None:
        self._key = source_key(Path(inspect.getfile(function)), PACKAGE)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return self._key

    def get_disambiguator(self) -> str:
        return self._key

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)


class _Store(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class KernelCache(caching.FunctionCache):
    _impl_class = _Store


@cache
def cache_folder() -> Path | None:
    """The first writable place."""
    for root in _cache_roots():
        folder = root / f"numba-{numba.__version__}"
        try:
            make_writable(folder)
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> Iterator[Path]:
    config: Any = numba.config  # its settings are made at run time
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR) / "hybrid-arm"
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
