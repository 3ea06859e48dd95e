"""How a child process is started."""

import subprocess
from typing import Any

# Ctrl-C and a closed console are for the parent, which then asks the child to stop.
APART: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": sum(
        getattr(subprocess, flag, 0) for flag in ("CREATE_NEW_PROCESS_GROUP", "CREATE_NO_WINDOW")
    ),
}
