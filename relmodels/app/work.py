"""Work that runs beside the requests, so that a page can show its progress, cancel it, and come back for its result."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

from relmodels.core import clock
from relmodels.core.progress import PROGRESS, Progress

Result = TypeVar("Result")

_LONGEST_SILENCE = 6.0
"""Work is dropped once no page has asked about it for so many seconds."""
_TURNS = threading.Semaphore(3)
"""More work at once would end later than in turns, since the threads mostly wait for the interpreter's lock."""
_BY_ID: "WeakValueDictionary[str, Work[Any]]" = WeakValueDictionary()


class _Stop(BaseException):
    """The signal that ends work at its next report of progress. No handler of errors catches it."""


class Unfinished(Exception):
    """The signal that a page's work has no result yet."""

    def __init__(self, work: "Work[Any]") -> None:
        self.work = work


class Work(Generic[Result]):
    """One task in a thread of its own. Once it has ended, only its outcome is kept."""

    def __init__(self, task: Callable[[], Result], first_step: str) -> None:
        self.id = secrets.token_urlsafe(9)
        self.step = first_step
        self.is_cancelled = False
        self._outcome: tuple[Result] | Exception | None = None
        self._has_ended = threading.Event()
        self._asked_at = clock.stopwatch()
        _BY_ID[self.id] = self
        threading.Thread(target=self._run, args=(task,), daemon=True).start()

    @classmethod
    def with_id(cls, work_id: str) -> "Work[Any] | None":
        return _BY_ID.get(work_id)

    def wait(self, seconds: float) -> bool:
        """Return whether the work has ended or is cancelled, after so many seconds at most."""
        self._asked_at = clock.stopwatch()
        return self.is_cancelled or self._has_ended.wait(seconds)

    def result(self, patience: float) -> Result:
        """Return the result, or raise the work's own error, or raise Unfinished after so many seconds."""
        self.wait(patience)
        if self._outcome is None:
            raise Unfinished(self)
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome[0]

    @property
    def is_dropped(self) -> bool:
        """Whether the work has stopped short, though nobody wants it to stay cancelled."""
        return self._has_ended.is_set() and self._outcome is None and not self.is_cancelled

    @property
    def has_failed(self) -> bool:
        return isinstance(self._outcome, Exception)

    def _say(self, step: str) -> None:
        if self.is_cancelled or clock.stopwatch() - self._asked_at > _LONGEST_SILENCE:
            raise _Stop
        self.step = step

    @contextmanager
    def _turn(self) -> Iterator[None]:
        while not _TURNS.acquire(timeout=0.2):
            self._say(self.step)
        try:
            yield
        finally:
            _TURNS.release()

    def _run(self, task: Callable[[], Result]) -> None:
        PROGRESS.set(Progress(self._say))
        try:
            with self._turn():
                self._outcome = (task(),)
        except _Stop:
            pass
        except Exception as error:
            self._outcome = error
        self._has_ended.set()


class Works(Generic[Result]):
    """The latest few pieces of one kind of work, each by all that its result depends on."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._kept: OrderedDict[Hashable, Work[Result]] = OrderedDict()
        self._lock = threading.Lock()

    def result(self, key: Hashable, task: Callable[[], Result], first_step: str, patience: float) -> Result:
        """The result of the work with this key, which `task` does if there is none yet."""
        with self._lock:
            work = self._kept.pop(key, None)
            if work is None or work.is_dropped:
                work = Work(task, first_step)
            self._kept[key] = work
            while len(self._kept) > self._most:
                self._kept.popitem(last=False)
        try:
            return work.result(patience)
        finally:
            if work.has_failed:  # An error is told once: it holds on to all that the work had, and it may pass.
                with self._lock:
                    self._kept.pop(key, None)
