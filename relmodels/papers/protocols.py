"""Three ways to predict the end of a series one step at a time. Only the papers' experiments look ahead."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from relmodels.cleaning import clean
from relmodels.core.errors import ModelError
from relmodels.decomposition import decompose
from relmodels.learners.base import Fitted, Learner
from relmodels.models.fitting.assembly import Assembly
from relmodels.models.fitting.past_forecasts import PastForecasts
from relmodels.models.fitting.plan import Question, plan_fits
from relmodels.models.hybrid.recombination import in_sample_weights
from relmodels.models.registry import resolve
from relmodels.papers.results import PROTOCOL, SHIPPED, WALKING
from relmodels.papers.series import Series
from relmodels.series.history import FailureHistory

_MOST_LAGS = 25


@dataclass(frozen=True, eq=False)
class Trained:
    """A method's learners, fitted to the training part of each component."""

    unit: float
    """What the values were divided by."""
    parts: np.ndarray
    fits: list[Fitted]
    weights: np.ndarray

    @property
    def learned(self) -> dict[str, str]:
        """What the learner of each component found, in words."""
        last = "residue" if len(self.fits) > 1 else "series"
        names = [*(f"IMF {number}" for number in range(1, len(self.fits))), last]
        return {name: fit.description for name, fit in zip(names, self.fits, strict=True)}

    def predict(self, parts: np.ndarray, origins: range) -> np.ndarray:
        return np.asarray(self.unit * _one_step(parts, self.fits, origins) @ self.weights)

    def fitted(self) -> np.ndarray:
        """Predict the training values themselves one step ahead, all but the first few, which serve as lags."""
        return self.predict(self.parts, _after_lags(self.parts))


@dataclass(frozen=True, eq=False)
class Trial:
    """The predictions of the test part, and what made them."""

    predictions: np.ndarray
    trained: Trained


@dataclass(frozen=True)
class Method:
    """A model as its paper describes it: on the raw scale, with no shrinkage."""

    name: str
    learner: Learner
    residue_learner: Learner | None = None
    decomposition: str | None = None
    cleaning: bool = False
    least_squares: bool = False

    def looking_ahead(self, values: np.ndarray, split: int, seed: int) -> np.ndarray:
        return self.trial_looking_ahead(values, split, seed).predictions

    def walking_forward(self, values: np.ndarray, split: int, seed: int) -> np.ndarray:
        return self.trial_walking_forward(values, split, seed).predictions

    def trials(self, series: Series, seed: int) -> dict[str, Trial]:
        return {
            PROTOCOL: self.trial_looking_ahead(series.values, series.split, seed),
            WALKING: self.trial_walking_forward(series.values, series.split, seed),
        }

    def three_ways(self, series: Series, trials: dict[str, Trial], seed: int) -> dict[str, np.ndarray]:
        """The predictions of these trials, and those of the registered model of this name."""
        ways = {way: trial.predictions for way, trial in trials.items()}
        return ways | {SHIPPED: as_shipped(self.name, series.history, series.split, seed)}

    def trial_looking_ahead(self, values: np.ndarray, split: int, seed: int) -> Trial:
        """Predict the values from `split` on, decomposing the whole series first as the papers do.

        Each component is split into training and test only afterwards, so the test values leak into the inputs.
        """
        unit = values[:split].mean()
        parts = self._components(values / unit, seed)
        trained = self._trained(parts[:, :split], unit, seed)
        return Trial(trained.predict(parts, range(split, len(values))), trained)

    def trial_walking_forward(self, values: np.ndarray, split: int, seed: int) -> Trial:
        """Predict the values from `split` on, where the training and each prediction decompose only earlier values."""
        unit = values[:split].mean()
        trained = self._trained(self._components(values[:split] / unit, seed), unit, seed)
        predictions = []
        for origin in range(split, len(values)):
            parts = _regrouped(self._components(values[:origin] / unit, seed), len(trained.fits))
            predictions.append(trained.predict(parts, range(origin, origin + 1))[0])
        return Trial(np.array(predictions), trained)

    def _components(self, values: np.ndarray, seed: int) -> np.ndarray:
        values = clean(values).values if self.cleaning else values
        if self.decomposition is None:
            return values[None]
        parts = decompose(values, self.decomposition, seed=seed)
        return np.vstack([parts.imfs, parts.residue])

    def _trained(self, parts: np.ndarray, unit: float, seed: int) -> Trained:
        learners = [*[self.learner] * (len(parts) - 1), self.residue_learner or self.learner]
        fits = [each.fit(part, each.tune(part, seed), seed) for each, part in zip(learners, parts, strict=True)]
        weights = np.ones(len(parts))
        if self.least_squares:
            weights = in_sample_weights(_one_step(parts, fits, _after_lags(parts)).T.tolist(), parts.sum(axis=0))
        return Trained(unit, parts, fits, weights)


def _after_lags(parts: np.ndarray) -> range:
    """The positions that every learner can predict. None takes more lags than a third of its training values."""
    length = parts.shape[1]
    return range(min(_MOST_LAGS, length // 3), length)


def _regrouped(parts: np.ndarray, count: int) -> np.ndarray:
    """Regroup the components into exactly `count`, since the number of IMFs changes as a series grows.

    Extra IMFs are added to the residue, and missing ones are zero.
    """
    kept = min(count, len(parts)) - 1
    grouped = np.zeros((count, parts.shape[1]))
    grouped[:kept] = parts[:kept]
    grouped[-1] = parts[kept:].sum(axis=0)
    return grouped


def _one_step(parts: np.ndarray, fits: list[Fitted], origins: range) -> np.ndarray:
    return np.array([[fit.predict_next(part[:k]) for fit, part in zip(fits, parts, strict=True)] for k in origins])


def as_shipped(name: str, history: FailureHistory, split: int, seed: int) -> np.ndarray:
    """The means that the registered model of this name forecasts, walking forward. One that it can't give is NaN."""
    known: PastForecasts = {}
    means = np.full(len(history) - split, np.nan)
    for origin in range(split, len(history)):
        now = Question(origin, 1)
        past = history.head(origin)
        with suppress(ModelError):
            assembly = Assembly.computed(plan_fits(resolve(name), past, [now], seed, known))
            known |= assembly.record
            # A forecast is for a period of the length that was usual until then.
            means[origin - split] = assembly.answer(now).means.mean() * history.usual_exposure / past.usual_exposure
    return means
