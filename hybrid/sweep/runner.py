"""The course of a sweep. Only this process reads and writes files."""

import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hybrid.io.files.atomic import prepare_folder
from hybrid.io.files.claims import claimed
from hybrid.io.files.destination import Destination
from hybrid.io.results.schedules import load_schedule
from hybrid.io.scenario.loading import input_files, read_scenario
from hybrid.model.base.arrays import assign
from hybrid.model.base.errors import InputError
from hybrid.model.problem import Problem
from hybrid.model.result import Result
from hybrid.model.schedule import Schedule
from hybrid.sweep import records
from hybrid.sweep.folders import RUN_FILES, worth_saving, write_run
from hybrid.sweep.grid import Run
from hybrid.sweep.job import NOT_STARTED, STOP_GRACE, Answer, pack
from hybrid.sweep.pools import Pending, Pool
from hybrid.sweep.records import RECORD, Row
from hybrid.sweep.summary import SUMMARY_FILES

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Setup:
    """What all the runs share. `options` are keyword arguments of `solve`."""

    scenario: Path
    overrides: Mapping[str, object]
    options: Mapping[str, Any]
    start: Path | None
    out: Path


@dataclass(frozen=True)
class Finished:
    """A run that has its row. One that was solved just now also has the rest."""

    row: Row
    problem: Problem | None = None
    result: Result | None = None
    destination: Destination | None = None


@dataclass(frozen=True)
class _Inputs:
    problem: Problem
    start: Schedule | None
    files: list[Path]
    contents: list[str]


@dataclass(frozen=True)
class _Flight:
    run: Run
    problem: Problem
    fingerprint: str
    destination: Destination
    pending: Pending


class Sweep:
    """Reads each combination only when there is room to solve it, so memory stays small."""

    def __init__(self, setup: Setup, runs: Sequence[Run]) -> None:
        """Refuses a sweep in which no combination can be read, or whose folder is unusable."""
        self._setup = setup
        self._rows = {run.folder: Row(run, "pending") for run in runs}
        self._waiting = deque(runs)
        self._flights: list[_Flight] = []
        self._claims: dict[str, ExitStack] = {}
        self._latest: tuple[object, _Inputs] | None = None
        faults: list[str] = []
        for run in runs:
            try:
                inputs = self._read(run)
            except InputError as error:
                faults += error.problems
            else:
                prepare_folder(setup.out, SUMMARY_FILES, inputs.files)
                return
        raise InputError(*dict.fromkeys(faults))

    @property
    def rows(self) -> list[Row]:
        return list(self._rows.values())

    @property
    def running(self) -> int:
        return len(self._flights)

    @property
    def over(self) -> bool:
        return not (self._waiting or self._flights)

    def launch(self, pool: Pool) -> Iterator[Finished]:
        """Fill the pool. Yields the runs that need no solving: finished before, or unreadable."""
        setup = self._setup
        while self._waiting and len(self._flights) < max(pool.capacity(), 1):
            run = self._waiting.popleft()
            folder, options = setup.out / run.folder, {**setup.options, "seed": run.seed}
            try:
                inputs = self._read(run)
                overrides = {**setup.overrides, **run.overrides}
                mark = records.fingerprint(inputs.contents, overrides, options)
                if row := records.recall(folder, mark, run, inputs.problem):
                    yield self._note(row)
                    continue
                self._claims.setdefault(run.folder, ExitStack()).enter_context(claimed(folder))
                destination = Destination(folder, [*RUN_FILES, RECORD], inputs.files)
            except (InputError, OSError) as error:
                self.release(run)
                yield self._fail(run, str(error))
                continue
            job = pack(inputs.problem, {**options, "start": inputs.start})
            self._flights.append(_Flight(run, inputs.problem, mark, destination, pool.submit(job)))

    def collect(self) -> list[Finished]:
        """Save the runs that have ended, or wait a moment if none has."""
        landed = []
        for flight in [flight for flight in self._flights if flight.pending.done()]:
            self._flights.remove(flight)
            try:
                answer = flight.pending.result()
            except Exception as error:
                answer = f"{type(error).__name__}: {error}"
            landed.append(self._save(flight, answer))
        if not landed:
            time.sleep(_POLL_SECONDS)
        return landed

    def wind_up(self, pool: Pool) -> Iterator[Finished]:
        """Stop the runs that are going on, and save the best schedule of each."""
        deadline = time.monotonic() + STOP_GRACE + 0.4
        if self._flights:
            pool.interrupt()
        while self._flights and time.monotonic() < deadline:
            yield from self.collect()

    def release(self, run: Run) -> None:
        """Let others write in a run's folder, which has been this sweep's since its launch."""
        self._claims.pop(run.folder, ExitStack()).close()

    def close(self) -> None:
        while self._claims:
            self._claims.popitem()[1].close()

    def _save(self, flight: _Flight, answer: Answer) -> Finished:
        run, destination = flight.run, flight.destination
        if answer == NOT_STARTED:
            return self._note(Row(run, "pending"))
        if isinstance(answer, str):
            return self._fail(run, answer)
        row = Row.of(run, answer)
        if not worth_saving(answer):
            return self._note(Row(run, row.status))

        def write(place: Path, home: Path) -> None:
            write_run(flight.problem, answer, place, home)
            if not answer.interrupted:
                records.remember(place, flight.fingerprint, row)

        try:
            destination.save(write)
        except OSError as error:
            return self._fail(run, str(error))
        if destination.folder != self._setup.out / run.folder:
            row = replace(row, subfolder=destination.folder.name)
        self._note(row)
        return Finished(row, flight.problem, answer, destination)

    def _fail(self, run: Run, cause: str) -> Finished:
        return self._note(Row(run, "failed", error="; ".join(cause.splitlines())))

    def _note(self, row: Row) -> Finished:
        self._rows[row.run.folder] = row
        return Finished(row)

    def _read(self, run: Run) -> _Inputs:
        """The inputs of a run. Those of the last are kept, for its other seeds."""
        setup = self._setup
        if self._latest is None or self._latest[0] != run.choices:
            problem = read_scenario(setup.scenario, {**setup.overrides, **run.overrides})
            files, start = input_files(problem), None
            if setup.start is not None:
                files, (start, notes) = [*files, setup.start], load_schedule(problem, setup.start)
                assign(problem, notes=(*problem.notes, *notes))
            self._latest = run.choices, _Inputs(problem, start, files, records.contents(files))
        return self._latest[1]
