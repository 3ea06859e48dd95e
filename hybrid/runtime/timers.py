"""Two ways to tell the time: by the wall, and by the work that has been done."""

import time


class Timer:
    """Wall time, in seconds."""

    counts_work = False

    def now(self) -> float:
        return time.monotonic()

    def count(self, seconds: float) -> None:
        """Note work that usually takes this long. The wall has counted it already."""


class WorkTimer(Timer):
    """It moves only when work is counted, so whatever goes by it repeats exactly."""

    counts_work = True

    def __init__(self) -> None:
        self._seconds = 0.0

    def now(self) -> float:
        return self._seconds

    def count(self, seconds: float) -> None:
        self._seconds += seconds


WALL = Timer()
