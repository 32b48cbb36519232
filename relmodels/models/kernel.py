"""`pca-inw` and `nw`: each value is drawn from the conditional density, given covariates or the values before it."""

from dataclasses import dataclass

import numpy as np

from relmodels.core.history import FailureHistory
from relmodels.learners.base import lagged
from relmodels.learners.kernel_regression import KernelRegression, nadaraya_watson, normal_reference, pca_inw
from relmodels.models.base import PATHS, Finding, Forecaster, Simulation, Traits, generator
from relmodels.models.noise import draw

_REGRESSIONS = {"pca-inw": pca_inw, "nw": nadaraya_watson}
_LEVEL_VALUES = 12
_FLOOR = 0.05
"""The share by which targets are shrunk toward their mean, so that a zero seen once isn't a zero for certain."""


@dataclass(frozen=True)
class KernelFit(Finding):
    inputs: list[str]
    bandwidths: list[float]


@dataclass(frozen=True)
class KernelModel(Forecaster):
    name: str
    lags: int = 2
    lag_window: int = 60
    """The number of latest values that are used without covariates. It is small, since the level drifts."""
    covariate_window: int = 200
    recent: int = 5
    """The number of latest rows from which covariates that aren't planned are drawn."""
    version: int = 3
    traits = Traits(learns_from_covariates=True)

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        rng = generator(seed, self.name)
        covariates = None if history.covariates is None or history.covariates.empty else history.covariates
        window = self.lag_window if covariates is None else self.covariate_window
        unit = float(history.exposure_adjusted[-window:].mean()) or 1.0
        values = (history.exposure_adjusted[-window:] / unit).astype(np.float32).astype(float)
        targets = values + _FLOOR * (values.mean() - values)
        notes: tuple[str, ...] = ()
        if covariates is None:
            lags = min(self.lags, len(values) // 3)
            inputs = [f"lag {lag}" for lag in range(lags, 0, -1)]
            regression = _REGRESSIONS[self.name](lagged(np.sqrt(values), lags)[0], targets[lags:])
            rows, means = _chained(regression, np.sqrt(values[-lags:]), horizon, rng.spawn(1)[0])
        else:
            inputs = [str(column) for column in covariates.columns]
            regression = _REGRESSIONS[self.name](covariates.to_numpy(float)[-window:], targets)
            plan = np.empty((0, len(inputs)))
            if history.planned is not None:
                plan = history.planned.reindex(columns=covariates.columns).to_numpy(float)
            rows, means = _planned(regression, plan, self.recent, horizon, rng.spawn(1)[0])
            notes = self._assumptions(inputs, plan[:horizon], horizon)
        shape = _kernel_shape(regression, 1 / unit if history.kind == "counts" else 0.0)
        # The density itself is an estimate: its level is as uncertain as a mean of a few values.
        level_variance = max(float(values.var()) / _LEVEL_VALUES, 1e-6)
        levels = unit * rng.gamma(1 / level_variance, level_variance, (PATHS, 1))
        paths = draw(history.kind, levels * regression.targets[rows], np.array(shape), rng)
        return Simulation(paths, levels * means, notes, findings=(KernelFit(inputs, regression.bandwidths.tolist()),))

    def follows_plan(self, history: FailureHistory) -> bool:
        return history.covariates is not None and not history.covariates.empty

    def _assumptions(self, inputs: list[str], plan: np.ndarray, horizon: int) -> tuple[str, ...]:
        missing = [name for name, column in zip(inputs, plan.T, strict=True) if np.isfinite(column).sum() < horizon]
        if not missing:
            return (f"The forecast uses the planned values of {', '.join(inputs)}.",)
        assumed = f"assumes that {', '.join(missing)} will be as in the last {self.recent} rows"
        if len(plan):
            return (f"The forecast uses the planned values, and where they run out {assumed}.",)
        return (f"The forecast {assumed}. To give a plan, add rows with covariates and no failure count.",)


def _chained(
    regression: KernelRegression, latest: np.ndarray, horizon: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw a training row for each step, and return the rows with their expected targets.

    Each step is conditioned on the values that followed the row drawn before it.
    """
    weights = np.vstack([regression.weights_among_others()[1:], regression.weights(latest[None])])
    rows = np.full((horizon + 1, PATHS), len(weights) - 1)
    ladder = _ladder(weights)
    for step in range(horizon):
        rows[step + 1] = _pick(ladder, rows[step], rng)
    return rows[1:].T, (weights @ regression.targets)[rows[:-1].T]


def _planned(
    regression: KernelRegression, plan: np.ndarray, recent: int, horizon: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    usual = regression.inputs[-recent:]
    queries = np.concatenate([np.where(np.isnan(plan[:, None]), usual, plan[:, None]), usual[None]])
    weights = regression.weights(queries.reshape(-1, usual.shape[1]))
    recent_rows = (rng.spawn(1)[0].random((horizon, PATHS)) * len(usual)).astype(int)
    cases = np.minimum(np.arange(horizon), len(plan))[:, None] * len(usual) + recent_rows
    return _pick(_ladder(weights), cases, rng).T, (weights @ regression.targets)[cases.T]


def _ladder(weights: np.ndarray) -> np.ndarray:
    """Return each row's cumulative weights plus the row's number, so that one sorted array serves to draw from all."""
    totals = weights.cumsum(axis=1)
    return totals / totals[:, -1:] + np.arange(len(weights))[:, None]


def _pick(ladder: np.ndarray, cases: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    places = np.searchsorted(ladder.ravel(), cases + rng.random(cases.shape), "right")
    return np.minimum(places - cases * ladder.shape[1], ladder.shape[1] - 1)


def _kernel_shape(regression: KernelRegression, poisson: float) -> float:
    """Choose the shape of the gamma kernel about each target, so that the density matches its leave-one-out errors.

    Narrow bandwidths leave one or two neighbours, whose own scatter says too little.
    """
    weights, targets = regression.weights_among_others(), regression.targets
    predicted = weights @ targets
    unexplained = np.mean((targets - predicted) ** 2 - (weights @ targets**2 - predicted**2))
    variance = max(unexplained, normal_reference(len(targets), 1) ** 2 * targets.var()) - poisson * targets.mean()
    return float(1 / np.clip(variance / (np.mean(targets**2) or 1.0), 1e-3, 5.0))
