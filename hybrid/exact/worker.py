"""The SCIP process: pickled jobs on standard input, pickled messages on standard output.

It ends the moment its input closes, so it cannot outlive a parent that was killed.
"""

import os
import pickle
import queue
import sys
import threading

from hybrid.exact.job import Job, Message
from hybrid.exact.scip import run


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # native code prints there
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def send(message: Message) -> None:
        pickle.dump(message, replies)
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            run(jobs.get(), send)
        except Exception as error:
            send(Message("failed", f"{type(error).__name__}: {error}"))
