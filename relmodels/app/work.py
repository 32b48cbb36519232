"""Work that runs beside the requests, so that a page can show its progress, cancel it, and come back for its result."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

from relmodels.core import clock
from relmodels.core.progress import PROGRESS, Progress

Result = TypeVar("Result")

_LONGEST_SILENCE = 6.0
"""Work is dropped once no page has asked about it for so many seconds."""
_BY_ID: "WeakValueDictionary[str, Work[Any]]" = WeakValueDictionary()


class _Stop(BaseException):
    """The signal that ends work at its next report of progress. No handler of errors catches it."""


class Unfinished(Exception):
    """The signal that a page's work has no result yet."""

    def __init__(self, work: "Work[Any]") -> None:
        self.work = work


class Work(Generic[Result]):
    def __init__(self, task: Callable[[], Result], first_step: str) -> None:
        self.id = secrets.token_urlsafe(9)
        self.step = first_step
        self.is_cancelled = False
        self._task = task
        self._outcome: tuple[Result] | Exception | None = None
        self._has_ended = threading.Event()
        self._is_running = False
        self._lock = threading.Lock()
        self._asked_at = clock.stopwatch()
        _BY_ID[self.id] = self

    @classmethod
    def with_id(cls, work_id: str) -> "Work[Any] | None":
        return _BY_ID.get(work_id)

    def wait(self, seconds: float) -> bool:
        """Start the work unless it runs or is cancelled, and return whether it has ended within so many seconds."""
        self._asked_at = clock.stopwatch()
        with self._lock:
            if not (self._is_running or self.is_cancelled or self._has_ended.is_set()):
                self._is_running = True
                threading.Thread(target=self._run, daemon=True).start()
        return self._has_ended.wait(0 if self.is_cancelled else seconds)

    def result(self, patience: float) -> Result:
        """Return the result, or raise the work's own error, or raise Unfinished after so many seconds."""
        if not self.wait(patience):
            raise Unfinished(self)
        assert self._outcome is not None
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome[0]

    @property
    def may_pass(self) -> bool:
        """Whether the work has failed in a way that another try might not, such as a tracker that didn't answer."""
        return isinstance(self._outcome, OSError)

    def _say(self, step: str) -> None:
        if self.is_cancelled or clock.stopwatch() - self._asked_at > _LONGEST_SILENCE:
            raise _Stop
        self.step = step

    def _run(self) -> None:
        PROGRESS.set(Progress(self._say))
        try:
            self._outcome = (self._task(),)
        except _Stop:
            pass
        except Exception as error:
            self._outcome = error
        with self._lock:
            self._is_running = False
            if self._outcome is not None:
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
            work = self._kept[key] = self._kept.pop(key, None) or Work(task, first_step)
            while len(self._kept) > self._most:
                self._kept.popitem(last=False)
        try:
            return work.result(patience)
        finally:
            if work.may_pass:
                with self._lock:
                    self._kept.pop(key, None)
