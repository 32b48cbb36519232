"""When each report of a tracker was opened and closed."""

import hashlib
from dataclasses import dataclass

import numpy as np

STILL_OPEN = int(np.iinfo(np.int32).max)


@dataclass(frozen=True, eq=False)
class Reports:
    """Days are counted from the start of the history, so earlier ones are negative.

    A report that was rejected is among them: it was open until then, and couldn't be told from the others.
    """

    opened: np.ndarray
    """In rising order."""
    closed: np.ndarray

    @classmethod
    def of(cls, opened: np.ndarray, closed: np.ndarray) -> "Reports":
        order = np.lexsort((closed, opened))
        return cls(opened[order].astype(np.int32), closed[order].astype(np.int32))

    def before(self, day: int) -> "Reports":
        """What was known when that day began."""
        count = np.searchsorted(self.opened, day)
        return Reports(
            self.opened[:count], np.where(self.closed[:count] < day, self.closed[:count], np.int32(STILL_OPEN))
        )

    def open_before(self, days: np.ndarray) -> np.ndarray:
        """How many were open when each of these days began."""
        return np.asarray(np.searchsorted(self.opened, days) - np.searchsorted(np.sort(self.closed), days))

    @property
    def open_now(self) -> int:
        return int(np.sum(self.closed == STILL_OPEN))

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.opened.tobytes() + self.closed.astype(np.int32).tobytes()).hexdigest()
