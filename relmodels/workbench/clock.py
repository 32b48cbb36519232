"""A history's own time, and a model's curves in it. For counts, the unit is a period of the usual length."""

from dataclasses import dataclass

import numpy as np

from relmodels.models.growth.likelihood import Likelihood
from relmodels.series.history import FailureHistory


def ends_of(history: FailureHistory) -> np.ndarray:
    """The time of each failure, or the end of each period."""
    return np.cumsum(history.values if history.kind == "intervals" else history.lengths)


def length_of(history: FailureHistory) -> float:
    return float(ends_of(history)[-1] + history.tail)


@dataclass(frozen=True, eq=False)
class Clock:
    """The link between a history's time and that of a likelihood, which runs from 0 to 1 over what it has fitted."""

    likelihood: Likelihood
    start: float
    """The time at which the fitted values begin. The model says nothing of earlier times."""
    earlier_failures: float

    @classmethod
    def of(cls, history: FailureHistory, likelihood: Likelihood) -> "Clock":
        skipped = len(history) - len(likelihood.failures.seen)
        if not skipped:
            return cls(likelihood, 0.0, 0.0)
        failures = skipped if history.kind == "intervals" else history.values[:skipped].sum()
        return cls(likelihood, float(ends_of(history)[skipped - 1]), float(failures))

    def mean_value(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        with np.errstate(all="ignore"):
            since = self.likelihood.mean_value(self._scaled(times), point, level)
        return np.where(times >= self.start, self.earlier_failures + since, np.nan)

    def intensity(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        with np.errstate(all="ignore"):
            rates = self.likelihood.intensity(self._scaled(times), point, level)
        return np.where(times >= self.start, rates / self.likelihood.failures.span, np.nan)

    def _scaled(self, times: np.ndarray) -> np.ndarray:
        # Some curves take the log of the time, and all have a limit as it goes to 0.
        return np.maximum((times - self.start) / self.likelihood.failures.span, 1e-300)
