"""Runs, and the log that lets a study resume."""

import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

import psutil

from experiments.cases import Case
from hybrid import InputError, check, read_result
from hybrid.model.base.thresholds import gap_percent
from hybrid.model.result import TracePoint

HYBRID = (sys.executable, "-m", "hybrid")
SOME_CUT = sys.float_info.min  # the least value of a first schedule: cutting nothing is no plan


@dataclass(frozen=True)
class Run:
    """What one run reached. `trace` has seconds, value and bound, from the command's start."""

    value: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    trace: list[list[Any]] = field(default_factory=list)
    megabytes: float | None = None
    note: str = ""
    changed: int | None = None  # stands, in a revision
    report_megabytes: float | None = None

    @property
    def gap(self) -> float | None:
        return gap_percent(self.value, self.bound)

    def time_to(self, value: float) -> float | None:
        """When the run first had a schedule worth `value`."""
        least = value - 1e-9 * abs(value)
        return next((t for t, v, _ in self.trace if v is not None and v >= least), None)


class Lab:
    """Keeps each finished run in `folder`/runs.jsonl, and never repeats one."""

    def __init__(self, folder: Path, threads: int) -> None:
        self.folder, self.threads = folder, threads
        self._log = folder / "runs.jsonl"
        self._runs: dict[str, Run] = {}
        self._lock, self._abandoned = threading.Lock(), False
        folder.mkdir(parents=True, exist_ok=True)
        self._log.touch()
        for line in self._log.read_text(encoding="utf-8").splitlines():
            with suppress(ValueError):  # a line that a crash cut short
                key, run = json.loads(line)
                self._runs[key] = Run(**run)

    def once(self, case: Case, what: str, measure: Callable[[], Run]) -> Run:
        key = f"{case.fingerprint} {self.threads} threads {what}"
        if key not in self._runs:
            sys.stderr.write(f"{case.name}: {what}\n")  # in one piece, beside other threads
            run = measure()
            if self._abandoned:  # a solver that Ctrl-C stopped reports as if it had finished
                return run
            with self._lock, self._log.open("a", encoding="utf-8") as file:
                self._runs[key] = run
                file.write("\n" + json.dumps([key, asdict(run)]))
        return self._runs[key]

    def side_by_side(self, jobs: Iterable[Callable[[], Run]]) -> list[Run]:
        """The runs of jobs that use one core each, with as many at once as there are threads."""
        with ThreadPool(self.threads) as pool:
            try:
                return pool.map(lambda job: job(), jobs, chunksize=1)
            except KeyboardInterrupt:
                self._abandoned = True
                raise

    def solve(self, case: Case, seconds: float, *flags: str, seed: int = 0) -> Run:
        """`hybrid solve`, timed as a whole."""
        flags = (*flags, "--time-limit", f"{seconds:g}", "--seed", str(seed))
        words = ["solve", *case.arguments, *flags]
        return self.once(case, " ".join(("solve", *flags)), lambda: self.command(case, words))

    def command(self, case: Case, words: list[str]) -> Run:
        """A command that writes results. Its schedule is checked against the case."""
        with tempfile.TemporaryDirectory() as folder:
            words = [*words, "--threads", str(self.threads), "--out", folder]
            seconds, megabytes = _watch([*HYBRID, *words])
            result, page = read_result(folder), Path(folder, "report.html")
            report = page.stat().st_size / 1e6 if page.exists() else None
        if result.schedule is not None and not check(case.problem, result.schedule).feasible:
            raise RuntimeError(f"{case.name}: the stored schedule is illegal")
        changed = None if result.revision is None else len(result.revision.changes)
        trace = points(result.trace)
        return Run(result.objective, result.bound, seconds, trace, megabytes, "", changed, report)


def points(trace: Iterable[TracePoint]) -> list[list[Any]]:
    """A solver's trace, as a `Run` keeps it."""
    return [[round(p.seconds, 3), p.objective, p.bound] for p in trace]


def _watch(command: list[str]) -> tuple[float, float]:
    """Run a command. Returns its seconds, and the peak megabytes of it and its children."""
    began, peak = time.monotonic(), 0
    with tempfile.TemporaryFile() as errors:
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=errors)
        try:
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = process, *process.children(recursive=True)
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                    process.wait(0.2)
        finally:
            if process.poll() is None:
                process.terminate()
                process.wait()
        if process.wait() not in (0, 1):
            errors.seek(0)
            raise InputError(errors.read().decode(errors="replace"))
    return time.monotonic() - began, peak / 1e6
