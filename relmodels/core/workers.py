"""Where the computing is done: in a process for each core, or on a Dask cluster.

Most of a fit is Python between small array operations, which holds the GIL, so threads alone would take turns.
"""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from importlib import import_module
from typing import Any, TypeVar
from uuid import uuid4

import loky

from relmodels.core.errors import require_extra

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_PROCESSES = 8
_MOST_AT_ONCE = 64
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Processes:
    """They start when they are first needed, so a run with nothing to compute pays nothing for them."""

    def __init__(self) -> None:
        self.count = min(int(loky.cpu_count()), _MOST_PROCESSES)
        self._lock, self._executor = threading.Lock(), self._new_executor()

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        executor = self._executor
        try:
            return executor.submit(function, *arguments).result()
        except loky.BrokenProcessPool:
            with self._lock:  # That fails the work under way, but not the jobs after it.
                if self._executor is executor:
                    self._executor = self._new_executor()
            raise OSError("A worker process was killed, perhaps for want of memory. Try again.") from None

    def preload(self, *modules: str) -> None:
        """Have the workers import these while the caller does something else."""
        for _ in range(self.count):
            self._executor.submit(_import, modules)

    def stop(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def _new_executor(self) -> Any:
        return loky.ProcessPoolExecutor(self.count, initializer=_start, initargs=(os.getpid(),), env=_ONE_THREAD)


class Cluster:
    """Dask does again the work of a worker that dies."""

    def __init__(self, address: str) -> None:
        require_extra("distributed", "dask", "Running on a Dask cluster")
        from distributed import Client

        try:
            self._client = Client(address, set_as_default=False, timeout=10)
        except (OSError, ValueError):
            raise OSError(f"No Dask scheduler answers at {address}. Start it, or correct the address.") from None
        self.count = max(1, sum(self._client.nthreads().values()))

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        # As one callable, because Dask would search dataclasses among the arguments, and rebuild them.
        return self._client.submit(_Call(function, arguments), key=f"{function.__name__}-{uuid4()}").result()

    def preload(self, *modules: str) -> None:
        """A cluster's workers outlive the run, so they have their modules or will keep them."""

    def stop(self) -> None:
        self._client.close()


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self) -> Any:
        return self._function(*self._arguments)


_CURRENT: ContextVar[Processes | Cluster] = ContextVar("workers")


@contextmanager
def workers(dask: str | None = None) -> Iterator[Processes | Cluster]:
    """Open the workers for `in_worker` and `side_by_side`. An inner block shares those of the outer one."""
    if (running := _CURRENT.get(None)) is not None:
        yield running
        return
    started = Processes() if dask is None else Cluster(dask)
    token = _CURRENT.set(started)
    try:
        yield started
    finally:
        _CURRENT.reset(token)
        started.stop()


def in_worker(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a pure function in a worker, and wait for it."""
    return _CURRENT.get().call(function, *arguments)


def side_by_side(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Like `map`, for a function that waits on the workers, with enough calls under way to keep them all busy."""
    running = _CURRENT.get()
    threads = ThreadPoolExecutor(min(2 * running.count, _MOST_AT_ONCE))
    try:
        calls = [threads.submit(copy_context().run, function, item) for item in items]
        return [call.result() for call in calls]
    except KeyboardInterrupt:
        threads.shutdown(wait=False, cancel_futures=True)
        running.stop()
        raise
    finally:
        threads.shutdown(cancel_futures=True)


def _start(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    gc.set_threshold(50_000)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _import(modules: Iterable[str]) -> None:
    for module in modules:
        import_module(module)
    gc.freeze()
