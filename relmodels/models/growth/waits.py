"""The classical models of the times between failures, in which each fix changes the distribution of the next wait."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import exp, log

import numpy as np
from scipy.special import exprel

from relmodels.core.errors import UnsuitedError
from relmodels.models.growth.fitting import Failures
from relmodels.models.growth.likelihood import Likelihood, Maximum
from relmodels.models.growth.newton import Box
from relmodels.series.history import FailureHistory


@dataclass(frozen=True, eq=False)
class Waits(Likelihood):
    """A model in which the hazard of each wait is a factor times a function of the wait's `weight`.

    Here the hazard is the factor times the weight itself, so that each wait is exponential.
    """

    failures: Failures

    @abstractmethod
    def weights(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """The weights of the waits for the failures of these numbers, from 1, with a row for each point."""

    def hazards(self, weights: np.ndarray, waited: np.ndarray | float) -> np.ndarray:
        """The hazard after so much of a wait, without the factor."""
        return weights

    def cumulative_hazards(self, weights: np.ndarray, waited: np.ndarray | float) -> np.ndarray:
        return np.asarray(weights * waited)

    def rest_of_waits(self, weights: np.ndarray, waited: np.ndarray, hazards: np.ndarray) -> np.ndarray:
        """The further time in which so much cumulative hazard builds up."""
        return np.asarray(hazards / weights)

    def capped_means(self, weights: np.ndarray, waited: np.ndarray, factors: np.ndarray, cap: float) -> np.ndarray:
        """The mean of the rest of each wait, if it is cut at `cap`."""
        return np.asarray(cap * exprel(-factors * weights * cap))

    def remaining(self, points: np.ndarray) -> np.ndarray | None:
        """The faults that are left at each point, if the model has a last one."""
        return None

    @cached_property
    def waits(self) -> np.ndarray:
        """The times between the failures, and last the failure-free time since."""
        return np.diff(self.failures.times, prepend=0.0, append=1.0)

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.arange(1.0, len(self.waits) + 1)

    def factors(self, points: np.ndarray) -> np.ndarray:
        """The factor that fits best with each point."""
        return self._best_factors(self.weights(points, self._numbers))

    def _best_factors(self, weights: np.ndarray) -> np.ndarray:
        return np.asarray(self.failures.total / self.cumulative_hazards(weights, self.waits).sum(axis=1))

    def _factor(self, point: np.ndarray, level: float) -> float:
        return level * float(self.factors(point[None])[0])

    def support(self, points: np.ndarray) -> np.ndarray:
        count = self.failures.total
        weights = self.weights(points, self._numbers)
        logs = np.log(self.hazards(weights[:, :-1], self.waits[:-1])).sum(axis=1)
        logs += count * np.log(self._best_factors(weights) / count)
        return np.where(np.isfinite(logs), logs, -np.inf)

    def ahead(self, point: np.ndarray, length: float) -> tuple[float, float]:
        weight = self.weights(point[None], self._numbers[-1:])[0, 0]
        factor = self._factor(point, 1.0)
        before, after = self.cumulative_hazards(weight, self.waits[-1] + np.array([0.0, length]))
        return float(factor * (after - before)), float(factor * self.hazards(weight, self.waits[-1] + length))

    def mean_waits(self, point: np.ndarray) -> np.ndarray:
        return np.asarray(1 / (self._factor(point, 1.0) * self.weights(point[None], self._numbers[:-1])[0]))


class JelinskiMoranda(Waits):
    """Jelinski and Moranda (1972): the rate before failure i is phi (N - i + 1).

    The coordinate is the log of one more than the faults that are left, so N is never less than the faults found.
    """

    @property
    def box(self) -> Box:
        return ((0.0, log(self.failures.total) + 9),)

    def weights(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        return np.maximum(self.failures.total + np.exp(points) - numbers, 0.0)

    def remaining(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(np.expm1(points[:, 0]))

    def parameters(self, point: np.ndarray, level: float = 1.0) -> dict[str, float]:
        faults, rate = self._faults_and_rate(point, level)
        return {"N": faults, "phi": rate / self.failures.span}

    def mean_value(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        faults, rate = self._faults_and_rate(point, level)
        return np.asarray(-faults * np.expm1(-rate * times))

    def intensity(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        faults, rate = self._faults_and_rate(point, level)
        return np.asarray(faults * rate * np.exp(-rate * times))

    def is_limit(self, coordinate: int, end: float) -> bool:
        return end > 0

    def maximum(self) -> Maximum:
        found = super().maximum()
        if found.point[0] > 0:
            return found
        # The likelihood is highest with no fault left, which is a finite maximum. Its slope sets its width.
        at_edge, further = self.support(np.array([[0.0], [1e-3]]))
        slope = (at_edge - further) / 1e-3
        return Maximum(found.point, found.support, np.array([[np.clip(slope, 1.0, 1e3) ** 2]]))

    def _faults_and_rate(self, point: np.ndarray, level: float) -> tuple[float, float]:
        return self.failures.total + exp(point[0]) - 1, self._factor(point, level)


class Geometric(Waits):
    """Moranda (1975): the rate before failure i is D phi^(i - 1).

    The coordinate is the fall in the log of the rate over the history. The mean value function is the one that
    passes through the expected time of each failure.
    """

    @property
    def box(self) -> Box:
        return ((-60.0, 60.0),)

    def weights(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(np.clip(-points * (numbers - 1) / self.failures.total, -300, 300)))

    def parameters(self, point: np.ndarray, level: float = 1.0) -> dict[str, float]:
        return {"D": self._factor(point, level) / self.failures.span, "phi": exp(-point[0] / self.failures.total)}

    def mean_value(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        fall, first_rate = self._fall_and_first_rate(point, level)
        return np.asarray(np.log1p(np.maximum(first_rate * np.expm1(fall) * times, -1.0)) / fall)

    def intensity(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        fall, first_rate = self._fall_and_first_rate(point, level)
        return np.asarray(first_rate * exprel(fall) / np.maximum(1 + first_rate * np.expm1(fall) * times, 0.0))

    def _fall_and_first_rate(self, point: np.ndarray, level: float) -> tuple[float, float]:
        return float(point[0]) / self.failures.total or 1e-12, self._factor(point, level)


class LittlewoodVerrall(Waits):
    """Littlewood and Verrall (1973): the rate before failure i is gamma, of shape alpha and rate beta0 + beta1 i.

    So each wait is Pareto, and its weight is that rate. The coordinates are the mean and the difference of the logs of
    the first and of the next weight. The mean value function passes through the expected time of each failure, which
    is finite only if alpha is over 1.
    """

    @property
    def box(self) -> Box:
        return ((-12.0, 9.0), (-12.0, 16.0))

    def weights(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        first, coming = self._end_weights(points[:, :1], points[:, 1:])
        line = first + (coming - first) * (numbers - 1) / self.failures.total
        # A falling line would reach zero at some failure to come.
        return np.asarray(np.maximum(line, 0.01 * np.minimum(first, coming)))

    def hazards(self, weights: np.ndarray, waited: np.ndarray | float) -> np.ndarray:
        return 1 / (weights + waited)

    def cumulative_hazards(self, weights: np.ndarray, waited: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.log1p(waited / weights))

    def rest_of_waits(self, weights: np.ndarray, waited: np.ndarray, hazards: np.ndarray) -> np.ndarray:
        return np.asarray((weights + waited) * np.expm1(hazards))

    def capped_means(self, weights: np.ndarray, waited: np.ndarray, factors: np.ndarray, cap: float) -> np.ndarray:
        scales = weights + waited
        logs = np.log1p(cap / scales)
        return np.asarray(scales * logs * exprel((1 - factors) * logs))

    def parameters(self, point: np.ndarray, level: float = 1.0) -> dict[str, float]:
        intercept, slope = self._line(point)
        span = self.failures.span
        return {"alpha": self._factor(point, level), "beta0": intercept * span, "beta1": slope * span}

    def may_be_negative(self, parameter: str) -> bool:
        return parameter != "alpha"

    def mean_value(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        excess, at_start, at_times = self._course(times, point, level)
        return np.asarray(2 * excess * times / (at_start + at_times))

    def intensity(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        excess, _, at_times = self._course(times, point, level)
        return excess / at_times

    def mean_waits(self, point: np.ndarray) -> np.ndarray:
        return np.asarray(self.weights(point[None], self._numbers[:-1])[0] / self._excess(point, 1.0))

    def _course(self, times: np.ndarray, point: np.ndarray, level: float) -> tuple[float, float, np.ndarray]:
        """Alpha less 1, and the weight at the start and at these times, as if failures came at their expected times."""
        intercept, slope = self._line(point)
        excess = self._excess(point, level)
        at_start = max(intercept + slope / 2, 1e-12)
        return excess, at_start, np.sqrt(at_start**2 + 2 * slope * excess * times)

    def _excess(self, point: np.ndarray, level: float) -> float:
        alpha = self._factor(point, level)
        return alpha - 1 if alpha > 1 else np.nan

    def _line(self, point: np.ndarray) -> tuple[float, float]:
        first, coming = self._end_weights(point[0], point[1])
        slope = float(coming - first) / self.failures.total
        return float(first) - slope, slope

    def _end_weights(self, centre: np.ndarray, tilt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean_wait = 1 / self.failures.total
        return mean_wait * np.exp(centre - tilt / 2), mean_wait * np.exp(centre + tilt / 2)


WAIT_MODELS: Mapping[str, type[Waits]] = {
    "jelinski-moranda": JelinskiMoranda,
    "geometric": Geometric,
    "littlewood-verrall": LittlewoodVerrall,
}


def waits_of(name: str, history: FailureHistory) -> Waits:
    """The model of this name on a history, which must be of intervals."""
    if history.kind != "intervals":
        raise UnsuitedError(
            f"{name} needs the times between failures, and {history.name} has counts per period. For counts, use "
            "schneidewind or a growth curve such as goel-okumoto."
        )
    return WAIT_MODELS[name](Failures.of(history))
