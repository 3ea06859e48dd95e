"""One run at a time writes in a folder."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from hybrid.model.base.errors import InputError

LOCK = ".hybrid.lock"


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder, or refuse if one is in it. This leaves nothing behind.

    The lock is the system's, and ends with its process: a file that outlives it bars no one.
    Where there can be no lock, the work goes ahead, and says for itself if it cannot write.
    """
    file = folder / LOCK
    lock = FileLock(file, mode=0o666, blocking=False, thread_local=False, fallback_to_soft=False)
    with ExitStack() as undo:
        for place in (*folder.parents[::-1], folder):
            if not os.path.lexists(place):
                undo.callback(_remove_if_empty, place)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{folder}: another run of Hybrid is writing to this folder; "
                "wait until it ends, or name another folder"
            ) from None
        except OSError:
            _remove(file)
        else:
            undo.callback(lock.release)
            # Once it is released, the file may be the next run's. On Windows, filelock removes it.
            if os.name != "nt":
                undo.callback(_remove, file)
        yield


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
