"""Finding the processes of a sweep's runs."""

from contextlib import suppress

import psutil

from tests.cli.helpers import family


def runs_under(process):
    found = []
    for child in family(process):
        with suppress(psutil.Error):
            if "hybrid.sweep.child" in child.cmdline():
                found.append(child)
    return found
