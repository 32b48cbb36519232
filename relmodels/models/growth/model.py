"""Forecasts from one growth curve, or from all of them averaged by evidence."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from relmodels.core.errors import ModelError
from relmodels.core.history import FailureHistory
from relmodels.core.quantiles import Range
from relmodels.models.base import PATHS, Finding, Forecaster, Simulation, generator
from relmodels.models.growth.curves import CURVES
from relmodels.models.growth.fitting import CurveFit, Failures, fit_curve
from relmodels.models.growth.paths import DRAWS, Scatter, draw_shapes, remaining, sample_paths

_NO_MAXIMUM = "no finite maximum on this history, since its likelihood keeps rising toward a limiting case"


@dataclass(frozen=True)
class FittedCurve:
    """The result of fitting one growth curve, as it is reported to the user."""

    name: str
    log_likelihood: float | None
    parameters: dict[str, float] | None = None
    aic: float | None = None
    weight: float = 0.0
    reason: str | None = None
    """Why the curve was left out."""


@dataclass(frozen=True)
class FittedCurves(Finding):
    """The finding that reports every curve's fit and the estimate of the remaining failures."""

    curves: list[FittedCurve]
    remaining: Range | None
    """The failures that are still to come, if the curves bound them."""
    dispersion: float


@dataclass(frozen=True)
class GrowthCurve(Forecaster):
    """A forecaster that uses one NHPP growth curve, chosen by `name`."""

    name: str
    version: int = 2

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        return _simulate([self.name], history, horizon, generator(seed, self.name))


@dataclass(frozen=True)
class Growth(Forecaster):
    """A forecaster that averages all the NHPP growth curves by their Akaike weights."""

    name: str = "growth"
    version: int = 2
    paths: int = PATHS

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        return _simulate(CURVES, history, horizon, generator(seed, self.name), self.paths)


def _simulate(
    names: Iterable[str], history: FailureHistory, horizon: int, rng: np.random.Generator, count: int = PATHS
) -> Simulation:
    failures = Failures.of(history)
    fits = [fit_curve(name, failures) for name in names]
    usable = [fit for fit in fits if fit.curvature is not None]
    if not usable:
        raise ModelError(f"{fits[0].name if len(fits) == 1 else 'every growth curve'} has {_NO_MAXIMUM}")
    with np.errstate(all="ignore"):
        scatter = Scatter.about(min(usable, key=lambda fit: fit.aic))
        weights = _akaike_weights(usable, scatter.over_runs)
        numbers = np.diff(np.rint(DRAWS * np.cumsum(weights)), prepend=0).astype(int)
        draws = [
            draw_shapes(fit, number, scatter.over_runs, rng)
            for fit, number in zip(usable, numbers, strict=True)
            if number
        ]
        left = remaining(draws, failures, scatter, rng)
        paths, means, notes = sample_paths(draws, history, failures, scatter, horizon, count, rng)
    weight_of = dict(zip(usable, weights.tolist(), strict=True))
    curves = [_entry(fit, weight_of.get(fit)) for fit in sorted(fits, key=lambda fit: (fit not in weight_of, fit.aic))]
    return Simulation(paths, means, notes, findings=(FittedCurves(curves, left, scatter.each),))


def _akaike_weights(fits: list[CurveFit], dispersion: float) -> np.ndarray:
    """Each fit's weight by quasi-AIC. Failures that come in bursts are weaker evidence than their number suggests."""
    scores = np.array([fit.support / dispersion - len(fit.point) for fit in fits])
    # Bounded and unbounded curves each get half the prior weight, however many curves there are of each kind.
    sides = Counter(curve.bounded for curve in CURVES.values())
    weights = np.exp(scores - scores.max()) / [sides[fit.curve.bounded] for fit in fits]
    return weights / weights.sum()


def _entry(fit: CurveFit, weight: float | None) -> FittedCurve:
    likelihood = fit.log_likelihood if np.isfinite(fit.support) else None
    if weight is None:
        return FittedCurve(fit.name, likelihood, reason=_NO_MAXIMUM)
    return FittedCurve(fit.name, likelihood, fit.parameters, fit.aic, weight)
