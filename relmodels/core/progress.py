"""Progress reports from a flow to the command that waits for it."""

from collections.abc import Callable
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
