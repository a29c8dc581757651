"""Where runs are made: in local processes, or on the workers of a Dask scheduler."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from functools import partial
from typing import Any

from edmstudio.network.errors import InputError

_BRIEFLY = 1.0
"""The seconds for which a scheduler may hold up Stop."""


class Pool(Executor):
    """An executor that is never given more than `capacity()` calls at once."""

    def capacity(self) -> int:
        raise NotImplementedError

    def is_crash(self, error: BaseException) -> bool:
        """Whether a call ended in `error` because its worker died."""
        raise NotImplementedError


class LocalPool(Pool):
    """Each process is a pool of its own, so that one that dies takes only its own call along."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._held = self._context.Pipe(duplex=False)
        self._latest: dict[ProcessPoolExecutor, Future] = {}

    def capacity(self) -> int:
        return self._workers

    def is_crash(self, error: BaseException) -> bool:
        return isinstance(error, BrokenProcessPool)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future:
        for process in [process for process, call in self._latest.items() if call.done()]:
            try:
                self._latest[process] = process.submit(function, *arguments, **named)
                return self._latest[process]
            except BrokenProcessPool:
                del self._latest[process]
                process.shutdown()
        process = ProcessPoolExecutor(1, self._context, _serve, (self._lifeline,))
        self._latest[process] = process.submit(function, *arguments, **named)
        return self._latest[process]

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Calls that are still running are abandoned."""
        self._held.close()
        for process in self._latest:
            process.shutdown(wait, cancel_futures=True)
        self._lifeline.close()


def _serve(lifeline: Any) -> None:
    """Make a worker end when the study does, however that ends, and leave Ctrl-C to the study."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    # The other cores have workers of their own. This reaches libraries that are yet to load.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


class DaskPool(Pool):
    """The scheduler itself hands a dead worker's calls to others, a few times.

    A scheduler may stall at any point, so only a thread of its own ever waits for one.
    """

    def __init__(self, address: str, timeout: float = 10.0, patience: float = 60.0) -> None:
        """It has `timeout` seconds to connect, and may later be silent for `patience` seconds."""
        try:
            import distributed
        except ImportError as error:
            remedy = "Install the extra 'cluster': python packaging/bootstrap.py install cluster"
            raise InputError("a scheduler needs Dask, which is not installed", remedy) from error
        for name in ("distributed", "distributed.client"):  # They log what they then raise.
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._crash, self._threads, self._patience = distributed.KilledWorker, 0, patience
        remedy = "Start one with `dask scheduler`, and give the address that it prints."
        self._failure = InputError(f"no Dask scheduler answers at {address}", remedy)
        self._deadline = time.monotonic() + timeout
        self._heard, self._closing = threading.Event(), threading.Event()
        connect = partial(distributed.Client, address, timeout=timeout, set_as_default=False)
        self._asker = threading.Thread(target=self._ask, args=(connect,), daemon=True)
        self._asker.start()
        self._heard.wait(min(timeout, _BRIEFLY))
        self.capacity()

    def _ask(self, connect: Callable[[], Any]) -> None:
        with suppress(Exception), closing(connect()) as client:  # The scheduler drops our calls.
            self._executor = client.get_executor(pure=False)
            while not self._closing.is_set():
                self._threads = sum(client.nthreads().values())
                self._failure, self._deadline = scheduler_lost(), time.monotonic() + self._patience
                self._heard.set()
                self._closing.wait(_BRIEFLY / 4)
        self._deadline = 0.0
        self._heard.set()

    def capacity(self) -> int:
        """Twice the workers' threads, so that none waits for its next call. 0 until one joins."""
        if time.monotonic() >= self._deadline:
            self._closing.set()
            raise self._failure
        return 2 * self._threads

    def is_crash(self, error: BaseException) -> bool:
        return isinstance(error, self._crash)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future:
        try:
            return self._executor.submit(function, *arguments, **named)
        except RuntimeError as error:  # The client has closed since `capacity` was asked.
            raise scheduler_lost() from error

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing.set()
        self._asker.join(_BRIEFLY)


def scheduler_lost() -> InputError:
    remedy = "Start it again, and then the study: finished runs are kept."
    return InputError("the Dask scheduler no longer answers", remedy)


def open_pool(workers: int, scheduler: str | None) -> Pool:
    return DaskPool(scheduler) if scheduler else LocalPool(workers)
