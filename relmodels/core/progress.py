"""Progress reports from long work to whoever waits for it, who may end the work by raising an exception in `say`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count


class Progress:
    """A counter of the finished items in the current step, which passes each update to `say`."""

    def __init__(self, say: Callable[[str], None] = lambda step: None) -> None:
        self.say, self._step, self._total, self._done = say, "", 0, count(1)

    def begin(self, step: str, total: int) -> None:
        self._step, self._total, self._done = step, total, count(1)
        self.say(step)

    def one_more(self) -> None:
        self.say(f"{self._step}: {next(self._done):,} of {self._total:,}")


PROGRESS = ContextVar("progress", default=Progress())  # noqa: B039 - The default is silent, so sharing it is harmless.
_STEP = ContextVar("step", default="")


@contextmanager
def working_on(step: str) -> Iterator[None]:
    """Say that a step begins. Until it ends, `still_working` says it again."""
    PROGRESS.get().say(step)
    token = _STEP.set(step)
    try:
        yield
    finally:
        _STEP.reset(token)


def still_working() -> None:
    """Repeat the step that is under way, if any. A long loop calls this on each turn, so that it can be cancelled."""
    if step := _STEP.get():
        PROGRESS.get().say(step)
