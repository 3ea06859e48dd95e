"""Where runs are solved."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

from hybrid.sweep.job import Answer, core_share, execute, usable_cores


class Pending(Protocol):
    def done(self) -> bool: ...

    def result(self) -> Answer: ...


class Pool(Protocol):
    def capacity(self) -> int:
        """How many runs can go on at once, just now."""

    def submit(self, job: bytes) -> Pending: ...

    def interrupt(self) -> None:
        """Ask every run to hand over what it has."""

    def close(self) -> None: ...


class LocalPool:
    """Divides this machine's cores among runs: `threads` each, or one each if there are enough."""

    def __init__(self, runs: int, threads: int | None) -> None:
        self._slots = max(min(runs, usable_cores() // (threads or 1)), 1)
        self._stop = threading.Event()
        self._minders = ThreadPoolExecutor(self._slots)

    def capacity(self) -> int:
        return self._slots

    def submit(self, job: bytes) -> Pending:
        return self._minders.submit(execute, job, core_share(self._slots), self._stop.is_set)

    def interrupt(self) -> None:
        self._stop.set()

    def close(self) -> None:
        self.interrupt()
        self._minders.shutdown(cancel_futures=True)
