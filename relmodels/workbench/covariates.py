"""A growth curve with covariates, as proportional hazards (Shibata, Rinsaka and Dohi, 2006).

In each period or interval, the curve's hazard is multiplied by exp(coefficients . covariates). The covariates are
measured from their means, so the curve's own parameters are those at the mean covariates.
"""

from dataclasses import dataclass

import numpy as np

from relmodels.core.errors import UnsuitedError
from relmodels.core.wording import counted
from relmodels.models.growth.curves import Curve
from relmodels.models.growth.fitting import Failures
from relmodels.models.growth.likelihood import Likelihood, Maximum
from relmodels.models.growth.newton import Box, climb, starts_in
from relmodels.series.history import FailureHistory

COEFFICIENT = "coefficient of "
"""How the name of a covariate's parameter begins."""
_VALUES_A_COVARIATE = 2


@dataclass(frozen=True, eq=False)
class CovariateCurve(Likelihood):
    """Its coordinates are those of the curve, and then each coefficient per standard deviation of its covariate."""

    curve: Curve
    failures: Failures
    edges: np.ndarray
    """The start of each step whose covariates are known, which may lie after the fitted history."""
    scores: np.ndarray
    """The standardised covariates of those steps. The last row holds for all later time."""
    deviations: dict[str, float]
    """The standard deviation of each covariate, by its name."""

    @classmethod
    def of(cls, curve: Curve, past: FailureHistory, whole: FailureHistory) -> "CovariateCurve":
        if past.covariates is None or whole.covariates is None:
            raise UnsuitedError(f"{whole.name} has no covariates. Name their columns with --covariates.")
        varied = past.covariates.loc[:, past.covariates.nunique() > 1]
        if not 0 < varied.shape[1] * _VALUES_A_COVARIATE < len(past):
            raise UnsuitedError(
                f"{whole.name} has {counted(varied.shape[1], 'varying covariate')} for {len(past):,} values, and a "
                f"fit needs one or more, with over {_VALUES_A_COVARIATE} values for each. Pick them with --covariates."
            )
        failures = Failures.of(past)
        later = (whole.lengths if whole.kind == "counts" else whole.values)[len(past) :]
        edges = np.append(failures.edges, 1 + later.cumsum() / failures.span)[:-1]
        deviations = varied.std(ddof=0)
        scores = (whole.covariates[varied.columns] - varied.mean()) / deviations
        return cls(
            curve, failures, edges, scores.to_numpy(float), {str(name): each for name, each in deviations.items()}
        )

    @property
    def box(self) -> Box:
        return (*self.curve.box, *[(-12.0, 12.0)] * len(self.deviations))

    def support(self, points: np.ndarray) -> np.ndarray:
        failures = self.failures
        if failures.counts is None:
            logs = self._log_densities(failures.times, points).sum(axis=1)
        else:
            heights = self._heights(failures.times, points)
            occupied = failures.counts > 0
            logs = self.curve.log_rises(heights[:, :-1], heights[:, 1:])[:, occupied] @ failures.counts[occupied]
        logs -= failures.total * self._log_masses(np.ones(1), points)[:, 0]
        return np.where(np.isfinite(logs), logs, -np.inf)

    def parameters(self, point: np.ndarray, level: float = 1.0) -> dict[str, float]:
        own = len(self.curve.box)
        size = {"total" if self.curve.bounded else "multiple": self._size(point, level)}
        per_unit = zip(self.deviations.items(), point[own:], strict=True)
        coefficients = {COEFFICIENT + name: float(each / deviation) for (name, deviation), each in per_unit}
        return size | self.curve.parameters(self.failures.span, *point[:own]) | coefficients

    def may_be_negative(self, parameter: str) -> bool:
        return parameter.startswith(COEFFICIENT) or super().may_be_negative(parameter)

    def mean_value(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        return np.asarray(self._size(point, level) * np.exp(self._log_masses(times, point[None])[0]))

    def intensity(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        return np.asarray(self._size(point, level) * np.exp(self._log_densities(times, point[None])[0]))

    def maximum(self) -> Maximum:
        shapes = starts_in(self.curve.box)
        coefficients = np.zeros(len(self.deviations))
        # The shape that fits best without the covariates may be a limiting case, from which no search comes back.
        for _ in range(2):
            starts = np.hstack([shapes, np.tile(coefficients, (len(shapes), 1))])
            with np.errstate(all="ignore"):
                start = starts[np.argmax(self.support(starts))]
                found = Maximum(*climb(self.support, self.box, start, self.failures.total))
            if found.curvature is not None:
                break
            coefficients = found.point[shapes.shape[1] :]
        return found

    def _size(self, point: np.ndarray, level: float) -> float:
        return float(level * self.failures.total * np.exp(-self._log_masses(np.ones(1), point[None])[0, 0]))

    def _log_masses(self, times: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self.curve.log_rises(np.zeros(1), self._heights(times, points))

    def _heights(self, times: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The cumulative hazard from the start until each time, with a row for each point."""
        shapes, log_factors = self._split(points)
        factors = np.exp(log_factors)
        plain = self.curve.cumulative(self.edges, *shapes)
        at_edges = np.zeros(plain.shape)
        at_edges[:, 1:] = np.cumsum(np.diff(plain) * factors[:, :-1], axis=1)
        steps = self._steps_of(times)
        within = self.curve.cumulative(times, *shapes) - plain[:, steps]
        return np.asarray(at_edges[:, steps] + factors[:, steps] * within)

    def _log_densities(self, times: np.ndarray, points: np.ndarray) -> np.ndarray:
        shapes, log_factors = self._split(points)
        logs = self.curve.log_density(times, *shapes) + log_factors[:, self._steps_of(times)]
        if self.curve.bounded:  # The curve's own share of defects left gives way to that under the covariates.
            logs += self.curve.cumulative(times, *shapes) - self._heights(times, points)
        return np.asarray(logs)

    def _split(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates of the curve, and the log of the factor on the hazard in each step."""
        own = len(self.curve.box)
        return points[:, :own].T[:, :, None], points[:, own:] @ self.scores.T

    def _steps_of(self, times: np.ndarray) -> np.ndarray:
        """The step of each time. The end of a step belongs to it, even after rounding."""
        return np.maximum(np.searchsorted(self.edges, times * (1 - 1e-12)) - 1, 0)
