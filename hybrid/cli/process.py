"""The command's own process: its clock, and how a signal ends it."""

import _thread
import ctypes
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import NoReturn, Self

from hybrid.cli import status

GRACE = 2.3  # seconds from a signal until the process ends, whatever it is doing
_CLOSING = 2, 5, 6  # Windows' events for a closed console, logging off and shutting down


class Process:
    """Turns Ctrl-C, SIGTERM and a closed terminal into `stop`.

    Where the work is `abortable`, the signal also raises KeyboardInterrupt. Python handles
    signals only between bytecodes, so a watchdog thread ends a process that is still inside a
    library after GRACE seconds. It first waits for `saving`, and makes the last calls.
    """

    def __init__(self) -> None:
        # The interpreter's start-up is all CPU time. The system's own record of the start would
        # include the earlier life of a shell that replaced itself with this command.
        self.started = time.monotonic() - min(time.process_time(), 0.2)
        self.stop = threading.Event()
        self.saving = threading.RLock()
        self._abortable = False
        self._signalled = False
        self._over = threading.Event()
        self._last_calls: list[Callable[[], object]] = []
        self._undo = ExitStack()

    @property
    def seconds(self) -> float:
        """Wall time since the command started."""
        return time.monotonic() - self.started

    def __enter__(self) -> Self:
        undo = self._undo
        heard, wakeup = map(undo.enter_context, socket.socketpair())
        wakeup.setblocking(False)
        numbers = _ending_signals()
        watchdog = threading.Thread(target=self._watch, args=(heard, numbers), daemon=True)
        watchdog.start()
        undo.callback(watchdog.join)
        undo.callback(wakeup.shutdown, socket.SHUT_WR)
        undo.callback(self._over.set)
        undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(wakeup.fileno()))
        for number in numbers:
            undo.callback(signal.signal, number, signal.signal(number, self._on_signal))
        self._catch_console_close()
        return self

    def _catch_console_close(self) -> None:
        """Windows ends a process as soon as its console handler returns, so this one waits."""
        if (windows := getattr(ctypes, "windll", None)) is None:
            return

        def on_event(event: int) -> bool:
            if event in _CLOSING:
                _thread.interrupt_main(signal.SIGTERM)
                self._over.wait()
            return event in _CLOSING

        kind = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_int, ctypes.c_uint)
        handler, install = kind(on_event), windows.kernel32.SetConsoleCtrlHandler
        install(handler, True)
        self._undo.callback(install, handler, False)
        self._undo.callback(self._over.set)  # first, since Windows waits for a running handler

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def abortable(self) -> AbstractContextManager[None]:
        """Work that may be dropped at any point."""
        return self._mode(abortable=True)

    def cooperative(self) -> AbstractContextManager[None]:
        """Work that watches `stop`, and has something to hand over."""
        return self._mode(abortable=False)

    @contextmanager
    def last_call(self, action: Callable[[], object]) -> Iterator[None]:
        """Have the watchdog call `action`, should it end the process during this block."""
        self._last_calls.append(action)
        try:
            yield
        finally:
            self._last_calls.remove(action)

    @contextmanager
    def _mode(self, abortable: bool) -> Iterator[None]:
        before, self._abortable = self._abortable, abortable
        try:
            if abortable and self._signalled:
                raise KeyboardInterrupt
            yield
        finally:
            self._abortable = before

    def _on_signal(self, *_: object) -> None:
        if self._signalled:  # a second Ctrl-C must not break into the saving that the first began
            return
        self._signalled = True
        self.stop.set()
        if self._abortable:
            raise KeyboardInterrupt

    def _watch(self, heard: socket.socket, numbers: list[int]) -> None:
        while (received := heard.recv(1)) and received[0] not in numbers:
            continue
        if not received:
            return
        self.stop.set()
        if self._over.wait(GRACE):
            return
        with self.saving:
            for action in self._last_calls[::-1]:
                with suppress(Exception):
                    action()
            leave(status.INTERRUPTED)


def leave(code: int) -> NoReturn:
    """End this process and its children now. The terminal's writes are flushed as they are made."""
    if multiprocessing := sys.modules.get("multiprocessing"):
        for child in multiprocessing.active_children():
            child.kill()
    os._exit(code)


def _ending_signals() -> list[int]:
    numbers: list[int] = [signal.SIGINT, signal.SIGTERM]
    for name in ("SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            numbers.append(number)
    return numbers
