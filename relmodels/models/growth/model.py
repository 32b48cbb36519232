"""Forecasts from one growth curve, or from all of them averaged by evidence."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from relmodels.core.errors import ModelError
from relmodels.core.quantiles import Range
from relmodels.models.base import PATHS, Finding, Forecaster, NewerData, Simulation, generator
from relmodels.models.growth.curves import CURVES
from relmodels.models.growth.fitting import CurveFit, Failures, fit_curve
from relmodels.models.growth.paths import DRAWS, Scatter, draw_shapes, remaining, sample_paths
from relmodels.series.history import FailureHistory

NO_MAXIMUM = "no finite maximum on this history, since its likelihood keeps rising toward a limiting case"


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
    rate_now: float | None = None
    """The failure intensity that these very parameters give at the end of the history that they were fitted to."""


@dataclass(frozen=True)
class FittedCurves(Finding):
    """The finding that reports every curve's fit and the estimate of the remaining failures."""

    curves: list[FittedCurve]
    remaining: Range | None
    """The failures that are still to come, if the curves bound them."""
    dispersion: float

    @classmethod
    def after(cls, new: int, curves: list[FittedCurve], remaining: Range | None, dispersion: float) -> "FittedCurves":
        """The finding once `new` values have followed the fit. What held at its end says nothing of the present."""
        if new:
            return cls([replace(each, rate_now=None) for each in curves], None, dispersion)
        return cls(curves, remaining, dispersion)


@dataclass(frozen=True, eq=False)
class WeightedCurve:
    """The fitted shape of one curve, the curvature of the likelihood there, and the curve's weight."""

    name: str
    point: np.ndarray
    support: float
    curvature: np.ndarray
    weight: float


@dataclass(frozen=True, eq=False)
class GrowthState:
    """All that the growth curves have learned from a history."""

    failures: Failures
    tail: float
    scatter: Scatter
    curves: tuple[WeightedCurve, ...]
    reported: list[FittedCurve]
    """Every curve's parameters as the user sees them, those that were left out too."""


@dataclass(frozen=True)
class GrowthCurve(Forecaster):
    """A forecaster that uses one NHPP growth curve, chosen by `name`."""

    name: str
    version: int = 2

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        return follow_curves(fit_curves([self.name], history), history, 0, horizon, generator(seed, self.name))

    def resume(self, state: GrowthState, data: NewerData, horizon: int, seed: int) -> Simulation:
        return follow_curves(state, data.history, data.new, horizon, generator(seed, self.name))


@dataclass(frozen=True)
class Growth(Forecaster):
    """A forecaster that averages all the NHPP growth curves by their Akaike weights."""

    name: str = "growth"
    version: int = 2
    paths: int = PATHS

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        return follow_curves(fit_curves(CURVES, history), history, 0, horizon, generator(seed, self.name), self.paths)

    def resume(self, state: GrowthState, data: NewerData, horizon: int, seed: int) -> Simulation:
        return follow_curves(state, data.history, data.new, horizon, generator(seed, self.name), self.paths)


def fit_curves(names: Iterable[str], history: FailureHistory, skipped: int = 0) -> GrowthState:
    failures = Failures.of(history, skipped)
    fits = [fit_curve(name, failures) for name in names]
    usable = [fit for fit in fits if fit.curvature is not None]
    if not usable:
        raise ModelError(f"{fits[0].name if len(fits) == 1 else 'every growth curve'} has {NO_MAXIMUM}")
    with np.errstate(all="ignore"):
        scatter = Scatter.about(min(usable, key=lambda fit: fit.aic))
        weight_of = dict(zip(usable, _akaike_weights(usable, scatter.over_runs).tolist(), strict=True))
    curves = tuple(
        WeightedCurve(fit.name, fit.point, fit.support, fit.curvature, weight_of[fit])
        for fit in fits
        if fit.curvature is not None
    )
    best_first = sorted(fits, key=lambda fit: (fit not in weight_of, fit.aic))
    return GrowthState(failures, history.tail, scatter, curves, [_entry(fit, weight_of.get(fit)) for fit in best_first])


def follow_curves(
    state: GrowthState, history: FailureHistory, new: int, horizon: int, rng: np.random.Generator, count: int = PATHS
) -> Simulation:
    """Follow the fitted curves from the end of the history, whose last `new` values they have not seen."""
    failures = state.failures
    steps = history.lengths if history.kind == "counts" else history.values
    # A source that has dropped the values just after the training leaves a gap of usual length.
    since = float(steps[-new:].mean()) * new if new else 0.0
    now = 1 + max(since + history.tail - state.tail, 0.0) / failures.span
    numbers = np.diff(np.rint(DRAWS * np.cumsum([each.weight for each in state.curves])), prepend=0).astype(int)
    draws = []
    with np.errstate(all="ignore"):
        for curve, number in zip(state.curves, numbers, strict=True):
            if number:
                fit = CurveFit(curve.name, failures, curve.point, curve.support, curve.curvature)
                draws.append(draw_shapes(fit, number, state.scatter.over_runs, rng))
        left = remaining(draws, failures, state.scatter, rng)
        paths, means, notes = sample_paths(draws, history, failures, state.scatter, horizon, count, rng, now)
    found = FittedCurves.after(new, state.reported, left, state.scatter.each)
    return Simulation(paths, means, notes, findings=(found,), state=state)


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
        return FittedCurve(fit.name, likelihood, reason=NO_MAXIMUM)
    return FittedCurve(fit.name, likelihood, fit.parameters, fit.aic, weight, rate_now=fit.rate_now)
