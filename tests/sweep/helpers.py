"""Finding the processes of a sweep's runs."""

from contextlib import suppress

import psutil

from tests.cli.helpers import family, schedule_file

WORKERS = 4
ELASTIC = "rules.flow_penalty=0.01"  # so that one cut alone is legal


def endless(folder):
    """Flags for a run of the lattice that has a schedule to hand over as soon as it searches."""
    start = schedule_file(folder / "start.csv", [1, *[""] * 195], range(196))
    flags = "--method", "anneal", "--time-limit", 3600, "--gap", 0, "--threads", WORKERS
    return "--vary", ELASTIC, "--start", start, *flags


def is_searching(run):
    """It has two threads besides its workers."""
    return run.num_threads() >= 2 + WORKERS


def runs_under(process):
    found = []
    for child in family(process):
        with suppress(psutil.Error):
            if "hybrid.sweep.child" in child.cmdline():
                found.append(child)
    return found
