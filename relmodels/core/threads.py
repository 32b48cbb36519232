"""Work in threads, which tells its progress and is cancelled through the thread that waits for it."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextvars import copy_context
from threading import Event
from typing import TypeVar

from relmodels.core.progress import PROGRESS, Progress, still_working

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = min(os.cpu_count() or 1, 8)
"""How many cores one piece of work uses at most."""
_LOOK_SECONDS = 0.2


def in_threads(function: Callable[[Item], Result], items: Sequence[Item], threads: int | None = None) -> list[Result]:
    """Map a function over the items, by default in a thread for each. It gains as far as it releases the GIL.

    Only the calling thread tells `PROGRESS`. If that raises an exception, each thread ends at its next report.
    """
    if len(items) <= 1 or CORES == 1:
        return [_after_a_report(function, each) for each in items]
    is_cancelled = Event()

    def end_if_cancelled(step: str) -> None:
        if is_cancelled.is_set():
            raise CancelledError

    def call(item: Item) -> Result:
        PROGRESS.set(Progress(end_if_cancelled))
        return function(item)

    pool = ThreadPoolExecutor(threads or len(items))
    try:
        calls = [pool.submit(copy_context().run, call, each) for each in items]
        still_working()
        while wait(calls, _LOOK_SECONDS).not_done:
            still_working()
        return [each.result() for each in calls]
    finally:
        is_cancelled.set()
        pool.shutdown(cancel_futures=True)


def _after_a_report(function: Callable[[Item], Result], item: Item) -> Result:
    still_working()
    return function(item)
