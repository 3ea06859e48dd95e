"""Progress: one line that redraws itself on a terminal, and plain lines in a pipe."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from hybrid.cli.process import Process
from hybrid.cli.terminal import Stream, amount, at_most, inert, percent

if TYPE_CHECKING:
    from rich.live import Live
    from rich.spinner import Spinner

    from hybrid.model.result import Progress

COMPILING = (
    "Compiling what this run needs for this machine. That is on top of the time limit, and is kept "
    "for later runs."
)
_SOONEST, _LATEST = 1.0, 10.0  # seconds between plain lines, with news and without


class Display:
    """Call it with each Progress."""

    def __init__(
        self,
        stream: Stream,
        process: Process,
        live: "Live | None" = None,
        spinner: "Spinner | None" = None,
    ) -> None:
        self._stream, self._process, self._live, self._spinner = stream, process, live, spinner
        self._explained = False
        self._shown: tuple[str, ...] = ()
        self._shown_at = -math.inf
        self._has_value = False

    def __call__(self, progress: "Progress") -> None:
        if progress.phase == "compiling" and not self._explained:
            self._explained = True
            self.say(COMPILING)
        news, now = _standing(progress), self._process.seconds
        left = progress.seconds_left
        clock = () if left is None or math.isinf(left) else (f"{max(left, 0):.0f} s left",)
        line = "  ".join(news + clock)
        self.status(line)
        first_value = bool(progress.objective) and not self._has_value
        wait = _LATEST if news == self._shown else _SOONEST
        if self._live is None and (first_value or now - self._shown_at >= wait):
            self._shown, self._shown_at = news, now
            self._has_value |= first_value
            self.say(f"{now:6.1f} s  {line}")

    def say(self, line: str) -> None:
        """A line that stays."""
        if self._live is None:
            self._stream.say(line)
        else:
            self._live.console.print(inert(line), soft_wrap=True)

    def status(self, line: str) -> None:
        """What is going on now. Only a terminal shows it."""
        if self._live is not None and self._spinner is not None:
            self._spinner.update(text=self._live.console.render_str(inert(line)))


@contextmanager
def showing(stream: Stream, process: Process, doing: str) -> Iterator[Display]:
    """A display that starts by saying `doing`, and is cleared when the block ends."""
    if not (stream.isatty() and (console := stream.console()).is_interactive):
        yield Display(stream, process)
        return
    from rich.live import Live
    from rich.spinner import Spinner

    spinner = Spinner("dots" if console.encoding.startswith("utf") else "line", style="green")
    live = Live(
        spinner,
        console=console,
        transient=True,
        refresh_per_second=8,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    display = Display(stream, process, live, spinner)
    display.status(doing)
    with ExitStack() as stack:
        stack.enter_context(process.last_call(live.stop))  # gives the cursor back
        stack.callback(live.stop)
        live.start(refresh=True)
        yield display


def _standing(progress: "Progress") -> tuple[str, ...]:
    parts = [f"{progress.phase:<10}"]
    if progress.objective is not None:
        parts.append(f"value {amount(progress.objective)}")
    if progress.bound is not None and math.isfinite(progress.bound):
        parts.append(f"bound {at_most(progress.bound, progress.objective)}")
    if progress.gap_percent is not None:
        parts.append(f"gap {percent(progress.gap_percent)}")
    return tuple(parts)
