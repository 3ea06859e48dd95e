"""The results folder during a run: always a whole, legal schedule, and nothing older beside it."""

import math
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

from hybrid.cli.process import Process
from hybrid.io.files.atomic import replacing
from hybrid.io.files.destination import Destination, Writer
from hybrid.io.results.own_files import OwnFiles
from hybrid.io.results.record import NEAREST, SCHEDULE, with_own_files
from hybrid.io.results.schedules import write_schedule
from hybrid.io.scenario.loading import input_files
from hybrid.io.tables.grids import split_sheet
from hybrid.model.base.errors import InputError
from hybrid.model.base.thresholds import ROUNDING
from hybrid.model.check.checker import check
from hybrid.model.check.outcome import does_nothing
from hybrid.model.problem import Problem
from hybrid.model.result import Progress, Result
from hybrid.model.schedule import Schedule
from hybrid.model.work import Work
from hybrid.sweep.folders import RUN_FILES, worth_saving, write_run

START_COPY = "resumed_from.csv"
_REST = 60  # the pause after a save, in multiples of the time that it took


class Checkpoints:
    """Saves better schedules as they come. Earlier results stay until one cuts something."""

    def __init__(
        self,
        problem: Problem,
        folder: Path,
        process: Process,
        start_file: Path | None = None,
        start: Schedule | None = None,
        revised: Schedule | Work | None = None,
    ) -> None:
        self.own = OwnFiles(problem, revised)
        self._problem, self._lock = problem, process.saving
        self._best: Schedule | None = None
        self._saved: Schedule | None = None
        self._due = self._floor = -math.inf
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
        names = with_own_files(names, self.own, folder, inputs)
        self.destination = Destination(folder, names, inputs)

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
            if best is None or best is self._saved or does_nothing(self._problem, best):
                return
            try:
                self._save(lambda place, _: write_schedule(self._problem, best, place / SCHEDULE))
                self._saved, self.fault = best, None
            except OSError as error:
                self.fault = error
            self._due = time.monotonic() + _REST * (time.monotonic() - began)

    def finish(self, result: Result) -> list[Path]:
        """Write the result. A run that was interrupted with nothing to show writes nothing."""
        with self._lock:
            worse = result.objective is None or result.objective < self._floor
            if not worth_saving(result) or (result.interrupted and worse):
                return []
            try:
                files = self._save(partial(write_run, self._problem, result, own=self.own))
            except OSError as error:  # the disk is full, or a network drive has gone
                refuge = Path(tempfile.mkdtemp(prefix="hybrid-result-"))
                write_run(self._problem, result, refuge, refuge, self.own)
                raise InputError(
                    f"{self.destination.folder}: the result cannot be saved here: "
                    f"{error.strerror or error}. It is in {refuge} instead."
                ) from None
            self._best = self._saved = None
        return [path for path in files if path.name != START_COPY]

    def _save(self, write: Writer) -> list[Path]:
        resumed = self._resumed if self.kept_start is None else None

        def with_start(place: Path, home: Path) -> None:
            write(place, home)
            if resumed is not None:
                with replacing(place / START_COPY) as copy:  # it may have been edited by hand
                    shutil.copyfile(resumed, copy)

        files = self.destination.save(with_start)
        if resumed is not None:
            self.kept_start = self.destination.folder / START_COPY
        return files
