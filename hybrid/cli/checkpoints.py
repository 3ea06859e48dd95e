"""The results folder during a run: always a whole, legal schedule, and nothing older beside it."""

import math
import shutil
import time
from pathlib import Path

from hybrid.cli.process import Process
from hybrid.io.atomic import prepare_folder, replacing
from hybrid.io.scenario import input_files
from hybrid.io.schedules import write_schedule
from hybrid.io.tables.grids import split_sheet
from hybrid.model.checker import check
from hybrid.model.limits import ROUNDING
from hybrid.model.problem import Problem
from hybrid.model.result import Progress, Result
from hybrid.model.schedule import Schedule
from hybrid.sweep.folders import NEAREST, RESULT, RUN_FILES, SCHEDULE, clear_companions, save_result

START_COPY = "resumed_from.csv"
_REST = 60  # the pause after a save, in multiples of the time that it took


class Checkpoints:
    """Saves better schedules as they come. Earlier results stay until there is one to save."""

    def __init__(
        self,
        problem: Problem,
        folder: Path,
        process: Process,
        start_file: Path | None = None,
        start: Schedule | None = None,
    ) -> None:
        self._problem, self._folder, self._lock = problem, folder, process.saving
        self._best: Schedule | None = None
        self._saved: Schedule | None = None
        self._due = self._floor = -math.inf
        self._cleared = False
        self._resumed: Path | None = None
        self.kept_start: Path | None = None
        self.fault: OSError | None = None
        names, inputs = list(RUN_FILES), input_files(problem)
        if start_file is not None and start is not None:
            start_file = split_sheet(start_file)[0]
            own = [folder / SCHEDULE, folder / NEAREST]
            if any(path.exists() and path.samefile(start_file) for path in own):
                self._resumed = start_file
                names.append(START_COPY)
                if (verdict := check(problem, start)).feasible:
                    self._floor = verdict.objective - ROUNDING * abs(verdict.objective)
            else:
                inputs.append(start_file)
        prepare_folder(folder, names, inputs)

    def offer(self, progress: Progress) -> None:
        """Note the run's best schedule, and save it if a save is due."""
        if progress.objective is not None and progress.objective >= self._floor:
            self._best = progress.schedule
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        """Save the best schedule now. A failure is kept in `fault`, and does not end the run."""
        with self._lock:
            best, began = self._best, time.monotonic()
            if best is None or best is self._saved:
                return
            try:
                self._clear()
                write_schedule(self._problem, best, self._folder / SCHEDULE)
                self._saved, self.fault = best, None
            except OSError as error:
                self.fault = error
            if self.fault or best.periods.any():  # the empty schedule must not delay a real one
                self._due = time.monotonic() + _REST * (time.monotonic() - began)

    def finish(self, result: Result) -> list[Path]:
        """Write the result. A run that was interrupted with nothing to show writes nothing."""
        with self._lock:
            empty = result.objective is None or result.objective < self._floor
            if result.interrupted and empty:
                return []
            self._clear()
            save_result(self._problem, result, self._folder)
            self._best = self._saved = None
        return [
            path for name in (SCHEDULE, NEAREST, RESULT) if (path := self._folder / name).exists()
        ]

    def _clear(self) -> None:
        if self._cleared:
            return
        if self._resumed is not None and self.kept_start is None:
            with replacing(self._folder / START_COPY) as copy:  # it may have been edited by hand
                shutil.copyfile(self._resumed, copy)
            self.kept_start = self._folder / START_COPY
        clear_companions(self._folder)
        self._cleared = True
