"""What every growth model with a likelihood has in common.

Its failure intensity is a factor times a shape. The shape is a `point` of coordinates, and the factor is given as a
`level`: 1 is the factor that fits best with that shape. The log-likelihood of n failures is then the shape's support,
plus n (log(level) - level + 1), plus a constant. All times here are on the clock of the `Failures`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from relmodels.models.growth.fitting import Failures
from relmodels.models.growth.newton import Box, climb, starts_in


@dataclass(frozen=True, eq=False)
class Maximum:
    point: np.ndarray
    support: float
    curvature: np.ndarray | None
    """Minus the Hessian. None where there is no finite maximum; `point` is then as far as the search went."""


class Likelihood(ABC):
    """One growth model on one history."""

    failures: Failures

    @property
    @abstractmethod
    def box(self) -> Box:
        """Each coordinate's range. At its ends the model can't be told from a limiting case."""

    @abstractmethod
    def support(self, points: np.ndarray) -> np.ndarray:
        """The log-likelihood at each row of coordinates, less the constant of the failures."""

    @abstractmethod
    def parameters(self, point: np.ndarray, level: float = 1.0) -> dict[str, float]:
        """The textbook parameters, in the history's own unit of time."""

    @abstractmethod
    def mean_value(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        """The failures to expect from the start until each time."""

    @abstractmethod
    def intensity(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        """The slope of the mean value function."""

    def ahead(self, point: np.ndarray, length: float) -> tuple[float, float]:
        """The hazard that builds up over so much time after the history, and the intensity at the end of that time.

        Both are given the failures so far, which matters only to a model that is no Poisson process.
        """
        times = np.array([1.0, 1.0 + length])
        return float(np.diff(self.mean_value(times, point))[0]), float(self.intensity(times, point)[1])

    def mean_waits(self, point: np.ndarray) -> np.ndarray:
        """The mean time between failures before each failure."""
        ends = self.failures.times
        return 1 / self.intensity((ends + np.append(0.0, ends[:-1])) / 2, point)

    def may_be_negative(self, parameter: str) -> bool:
        return parameter == "location"

    def is_limit(self, coordinate: int, end: float) -> bool:
        """Whether this end of a coordinate's range stands for a limiting case, and is no bound of the model."""
        return True

    def maximum(self) -> Maximum:
        starts = starts_in(self.box)
        with np.errstate(all="ignore"):
            start = starts[np.argmax(self.support(starts))]
            return Maximum(*climb(self.support, self.box, start, self.failures.total))
