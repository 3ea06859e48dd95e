"""The far end of `job.execute`: `python -m hybrid.sweep.child THREADS`."""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import IO, NoReturn

_ORPHAN_GRACE = 2.0  # seconds; a living parent ends this process sooner


def main(threads: int) -> NoReturn:
    orders, answers = _private_pipes()
    try:
        job = pickle.load(orders)
    except (EOFError, pickle.UnpicklingError):
        os._exit(1)
    stop = threading.Event()
    threading.Thread(target=_watch, args=(orders, stop), daemon=True).start()
    answer: object
    try:
        from hybrid.solver.api import solve

        problem, options = pickle.loads(job)
        answer = solve(problem, **{**options, "threads": options["threads"] or threads}, stop=stop)
    except Exception as error:
        answer = f"{type(error).__name__}: {error}"
    with suppress(OSError):
        pickle.dump(answer, answers, protocol=5)
        answers.flush()
    os._exit(0)


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes to where no library prints, and no process inherits them."""
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    return orders, answers


def _watch(orders: IO[bytes], stop: threading.Event) -> None:
    os.read(orders.fileno(), 1)
    stop.set()
    time.sleep(_ORPHAN_GRACE)
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]))
