"""Runs on a Dask cluster. Workers get each problem over the wire, and touch none of the files."""

import asyncio
import logging
import math
import time
import uuid
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from hybrid import __version__
from hybrid.model.base.errors import InputError
from hybrid.sweep.job import Answer, core_share, execute
from hybrid.sweep.pools import Pending

_ANSWER_SECONDS = 5  # a scheduler that was started with the sweep has this long to come up
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 0.5


class DaskPool:
    """One run on each worker thread. The scheduler gives a dead worker's run to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client, Event
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
        # It would log a traceback for a lost scheduler, of which the sweep tells in one line.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        with ThreadPoolExecutor(1) as apart:  # this thread may run an event loop, as in a notebook
            fault = apart.submit(asyncio.run, _fault_at(address)).result()
        if fault:
            raise InputError(f"--scheduler {address}: {fault}")
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: cannot connect ({error})") from None
        self._name = f"hybrid-{uuid.uuid4().hex}"
        self._stop = Event(self._name, self._client)
        self._sent = self._threads = 0
        self._counted = -math.inf

    def capacity(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the Dask scheduler is gone; run the sweep again to go on")
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with suppress(OSError):
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return self._threads

    def submit(self, job: bytes) -> Pending:
        self._sent += 1
        # The job is part of the task, not scattered data, so it outlives any worker.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            key = f"{self._name}-{self._sent}"
            return self._client.submit(_work, job, __version__, self._name, key=key)

    def interrupt(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._stop.set()

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=1)


async def _fault_at(address: str) -> str | None:
    """Why there is no scheduler to use. A `Client` would wait for ever on a port that is silent."""
    from distributed import Security, rpc
    from distributed.comm import CommClosedError, get_address_host_port

    try:
        get_address_host_port(address)
    except (ValueError, NotImplementedError):
        return "this is no address; write one such as tcp://127.0.0.1:8786"
    advice = "give the address that `dask scheduler` prints, or leave out --scheduler to solve here"
    try:
        secured = Security().get_connection_args("client")
        async with rpc(address, connection_args=secured) as peer:
            identity = await asyncio.wait_for(peer.identity(), _ANSWER_SECONDS)
    except TimeoutError:
        return f"no Dask scheduler answered within {_ANSWER_SECONDS} s; {advice}"
    except (CommClosedError, MemoryError):  # Dask takes another server's first words for a length
        identity = {}
    except Exception as error:
        return f"cannot connect ({error})"
    if identity.get("type") != "Scheduler":
        return f"what answers there is no Dask scheduler; {advice}"
    return None


def _work(job: bytes, version: str, stop_name: str) -> Answer:
    from distributed import Event, get_client, get_worker

    if version != __version__:
        return f"the worker has Hybrid {__version__}, and this sweep needs {version}"
    threads = core_share(get_worker().state.nthreads)
    return execute(job, threads, Event(stop_name, get_client()).is_set)
