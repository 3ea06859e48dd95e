"""How a child process is started."""

import subprocess
import sys
from typing import Any

# Ctrl-C and a closed console are for the parent, which then asks the child to stop.
APART: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": sum(
        getattr(subprocess, flag, 0) for flag in ("CREATE_NEW_PROCESS_GROUP", "CREATE_NO_WINDOW")
    ),
}


def python_command(code: str) -> list[str]:
    """The words that run some code in a Python which imports as this one does."""
    start = f"import sys; sys.path[:] = sys.argv[1:]; {code}"
    return [sys.executable, "-c", start, *map(str, sys.path)]
