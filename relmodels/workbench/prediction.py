"""How well a growth model would have predicted a history, each time fitted to the values before alone."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, pdtr, xlogy

from relmodels.core.errors import ModelError
from relmodels.core.limits import FEWEST_OBSERVATIONS
from relmodels.evaluation.scores import kolmogorov_distance
from relmodels.models.base import generator
from relmodels.series.history import FailureHistory
from relmodels.workbench.clock import Clock, ends_of
from relmodels.workbench.likelihoods import Model, likelihood_of

_MOST_PREDICTIONS = 50
_FEWEST_OF_A_LONG_HISTORY = 10
_MOST_VALUES_FITTED = 1_000_000
"""A long history gets fewer predictions, so that all their fits together see no more values than this."""


@dataclass(frozen=True, eq=False)
class Predictions:
    """The predictions of the next value from each of the `origins_in` a history (Abdel-Ghaly et al., 1986)."""

    log_likelihoods: np.ndarray
    u: np.ndarray
    """The predicted chance of a value below the one that came. Good predictions make these uniform."""

    @property
    def y(self) -> np.ndarray:
        """The points of the y-plot, which are uniform unless the predictions' errors drift."""
        sums = np.cumsum(-np.log1p(-np.minimum(self.u, 1 - 1e-16)))
        return np.asarray(sums / (sums[-1] or 1.0))

    @property
    def u_distance(self) -> float:
        return kolmogorov_distance(self.u)

    @property
    def y_distance(self) -> float:
        return kolmogorov_distance(self.y)


def origins_in(history: FailureHistory) -> range:
    """The numbers of values from which the next is predicted: the latest ones, within the second half."""
    count = len(history)
    most = min(_MOST_PREDICTIONS, max(_FEWEST_OF_A_LONG_HISTORY, _MOST_VALUES_FITTED // count))
    return range(max(FEWEST_OBSERVATIONS, count // 2, count - most), count)


def held_out(history: FailureHistory) -> int:
    """How many values make the last tenth, or 0 if too few would be left to fit."""
    count = len(history) - int(0.9 * len(history))
    return count if len(history) - count >= FEWEST_OBSERVATIONS else 0


def predictions_of(model: Model, history: FailureHistory) -> Predictions | None:
    """Predict each of the latest values. Where a past has no finite maximum, the limiting case predicts."""
    origins = origins_in(history)
    if not origins:
        return None
    steps = np.diff(ends_of(history), prepend=0.0)
    hazards = []
    rates = []
    with np.errstate(all="ignore"):
        for origin in origins:
            try:
                likelihood = likelihood_of(model, history, origin)
            except ModelError:
                return None
            span = likelihood.failures.span
            step = steps[origin] * history.usual_exposure / history.head(origin).usual_exposure
            hazard, rate = likelihood.ahead(likelihood.maximum().point, step / span)
            hazards.append(hazard)
            rates.append(rate / span)
        return _scored(history, np.array(hazards), np.array(rates))


def _scored(history: FailureHistory, hazards: np.ndarray, rates: np.ndarray) -> Predictions | None:
    if np.isnan(hazards).any():
        return None
    if history.kind == "intervals":
        return Predictions(np.log(rates) - hazards, -np.expm1(-hazards))
    counts = history.values[-len(hazards) :]
    logs = xlogy(counts, hazards) - hazards - gammaln(counts + 1)
    # A count's own chance is split at random, so that good predictions of counts have a uniform u too.
    u = pdtr(counts, hazards) - np.exp(logs) * generator(0, "u").random(len(counts))
    return Predictions(logs, np.clip(u, 0, 1))


def predictive_sum_of_squares(model: Model, history: FailureHistory) -> float | None:
    """The squared errors of the running total over the last tenth, by the fit to the values before it."""
    if not (count := held_out(history)):
        return None
    origin = len(history) - count
    past = history.head(origin)
    try:
        likelihood = likelihood_of(model, history, origin)
    except ModelError:
        return None
    times = ends_of(history)[origin:] * history.usual_exposure / past.usual_exposure
    expected = Clock.of(past, likelihood).mean_value(times, likelihood.maximum().point)
    found = history.values.cumsum() if history.kind == "counts" else np.arange(1, len(history) + 1)
    squares = float(np.sum((expected - found[origin:]) ** 2))
    return squares if np.isfinite(squares) else None
