"""The entry point. Each command is the `run` of the module of its name, loaded when chosen."""

import gc
import os
import sys
import threading
import traceback
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from hybrid.cli import status, terminal
from hybrid.cli.arguments import parse
from hybrid.cli.process import Process, leave


def run() -> NoReturn:
    """Run the command line, and end the process."""
    # Idle BLAS threads slow the import of numpy, and spin on the cores that the search needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    code = main(sys.argv[1:])
    if threading.active_count() > 1:  # a thread inside compiled code can hang Python's shutdown
        leave(code)
    sys.exit(code)


def main(argv: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    with Process() as process, ExitStack() as claim, process.last_call(claim.close):
        try:
            with process.abortable():
                args = parse(argv)
                if (folder := _folder_written(args)) is not None:
                    from hybrid.io.files.claims import claimed

                    claim.enter_context(claimed(folder))
                code = import_module(f"hybrid.cli.commands.{args.command}").run(args, process)
        except SystemExit as end:
            return int(end.code or 0)
        except (KeyboardInterrupt, Exception) as error:
            # Libraries turn an interrupt into errors of their own, during an import for one.
            if not (process.stop.is_set() or isinstance(error, KeyboardInterrupt)):
                return _explain(error)
            terminal.err.say("Interrupted.")
            return status.INTERRUPTED
        return status.INTERRUPTED if process.stop.is_set() else code


def _folder_written(args: Namespace) -> Path | None:
    """The folder that a command has to itself, from before it reads anything until it ends."""
    # The first two write one file, and `write_forest` claims its own folder.
    if args.command in ("init", "export", "generate"):
        return None
    if args.command == "report" and args.out is None:
        from hybrid.io.results.stored import report_folder

        return report_folder(args.schedule or args.source)
    if args.command == "revise":
        from hybrid.io.results.stored import refuse_as_output

        refuse_as_output(args.results, args.out)
    return getattr(args, "out", None)


def _explain(error: BaseException) -> int:
    from hybrid.model.base.errors import InputError

    if isinstance(error, InputError):
        problems = error.problems
    elif isinstance(error, OSError):
        problems = (f"{error.filename}: {error.strerror}" if error.filename else str(error),)
    elif isinstance(error, MemoryError):
        problems = ("this input needs more memory than the machine has free",)
    else:
        for line in "".join(traceback.format_exception(error)).splitlines():
            terminal.err.say(line)
        terminal.err.say("This is a fault in Hybrid, not in your input.")
        return status.INTERNAL_ERROR
    for problem in problems:
        terminal.err.say(f"error: {problem}")
    return status.BAD_INPUT
