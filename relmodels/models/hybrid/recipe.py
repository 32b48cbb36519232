"""The hybrid: clean, decompose, train a learner for each component, recombine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relmodels.cleaning import Cleaned, clean
from relmodels.core.arguments import whole_number
from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.core.limits import FEWEST_OBSERVATIONS
from relmodels.decomposition import ENGINES, METHODS, decompose
from relmodels.learners.arima import ARIMA
from relmodels.learners.base import Learner, Tuning
from relmodels.learners.regressor import Regressor
from relmodels.learners.svr import SVR
from relmodels.models.base import PATHS, Finding, Forecaster, Simulation, Traits, generator
from relmodels.models.hybrid.recombination import (
    RECOMBINATIONS,
    Parts,
    Scale,
    in_sample_weights,
    predicted_in_sample,
    term_weights,
)
from relmodels.models.network.model import outlook
from relmodels.models.noise import observed
from relmodels.models.spread import spread

RESIDUE = "residue"

Components = dict[str, np.ndarray]
"""The components of a series by name, the fastest first and the residue last."""


@dataclass(frozen=True)
class ComponentForecast:
    """One learner's forecast of one component."""

    name: str
    values: list[float]
    description: str
    in_sample: Sequence[float] = ()
    """The one-step-ahead predictions of the latest training values, if the recombination needs them."""


@dataclass(frozen=True)
class Learned(Finding):
    """The finding that reports what a hybrid's learners found, and the weights of its components."""

    learned: dict[str, str]
    """What each component's learner found, in words."""
    term_weights: list[float]


@dataclass(frozen=True)
class Recipe(Forecaster):
    """A hybrid model: clean, decompose, train a learner for each component, and recombine.

    Parameters
    ----------
    name : str
    learner : a scikit-learn regressor, or one of `relmodels.learners`
        The learner for each intrinsic mode function (IMF). A regressor learns from lagged values.
    residue_learner : the same
        The learner for the residue.
    decomposition : "emd", "eemd", "ceemdan" or None
        How to split the series into components. With None, `learner` gets the whole series.
    cleaning : bool
        Whether to repair outliers first.
    recombination : "weighted", "least-squares", "in-sample" or "sum"
        How to combine the components. "weighted" corrects rate-network's forecast as far as past forecasts justify.
        "least-squares" fits weights to earlier forecasts, "in-sample" to the training values, and "sum" adds them up.
    trials : int
        How many noisy copies an ensemble averages.
    engine : "native" or "pyemd"
    version : int
        Raise it when a learner's code changes, so that its old results are not read from the cache.
    square_roots : bool
        Whether to learn from the values' square roots, which steadies their variance.
    window : int or None
        How many of the latest values the model learns from, which bounds its cost. With None, it learns from all.
    paths : int
        How many sample paths the "weighted" recombination draws. Only a small member of a pool should draw fewer.
    earlier : int
        How many earlier forecasts are used to learn the weights of the components.

    Examples
    --------
    >>> import relmodels
    >>> from sklearn.linear_model import Ridge
    >>> recipe = relmodels.Recipe("emd-ridge", learner=Ridge(), decomposition="emd")
    >>> relmodels.forecast(relmodels.read([9, 7, 8, 5, 6] * 6, kind="counts"), model=recipe).model
    'emd-ridge'
    """

    name: str
    learner: Any = SVR()
    residue_learner: Any = ARIMA()
    decomposition: str | None = "eemd"
    cleaning: bool = True
    recombination: str = "weighted"
    trials: int = 100
    engine: str = "native"
    version: int = 5
    square_roots: bool = True
    window: int | None = 400
    paths: int = PATHS
    earlier: int = 16

    def __post_init__(self) -> None:
        settings = {"decomposition": (*METHODS, None), "recombination": RECOMBINATIONS, "engine": ENGINES}
        for setting, choices in settings.items():
            if getattr(self, setting) not in choices:
                raise InputError(f"There is no {setting} {getattr(self, setting)!r}. Choose one of {choices}.")
        if self.window is not None:
            whole_number(self.window, "window", FEWEST_OBSERVATIONS, 1_000_000)
        for role in ("learner", "residue_learner"):
            learner = getattr(self, role)
            if hasattr(learner, "get_params") and not isinstance(learner, type):
                object.__setattr__(self, role, Regressor(learner))
            elif not hasattr(learner, "tune"):
                raise InputError(f"The {role} is {learner!r}. Give a scikit-learn regressor, such as Ridge().")

    @property
    def traits(self) -> Traits:
        chaos = any(getattr(learner, "assumes_chaos", False) for learner in (self.learner, self.residue_learner))
        return Traits(expects_swings=True, assumes_chaos=chaos)

    @property
    def stages(self) -> "Recipe":
        return self

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        from relmodels.models.fitting.assembly import simulate_in_parts  # That module imports this one.

        return simulate_in_parts(self, history, horizon, seed)

    def clean(self, history: FailureHistory) -> Cleaned:
        return (
            clean(history.exposure_adjusted)
            if self.cleaning
            else Cleaned(history.exposure_adjusted, np.empty(0, dtype=int))
        )

    def scale(self, history: FailureHistory) -> Scale:
        return Scale.of(self._latest(history.exposure_adjusted), 0.5 if self.square_roots else 1.0)

    def decompose(self, history: FailureHistory, cleaned: Cleaned, seed: int) -> Components:
        scaled = self.scale(history).forward(self._latest(cleaned.values))
        if self.decomposition is None:
            return {"series": scaled}
        parts = decompose(scaled, self.decomposition, self.trials, seed, self.engine, threads=1)
        return {f"IMF {number}": imf for number, imf in enumerate(parts.imfs, 1)} | {RESIDUE: parts.residue}

    def tune(self, name: str, values: np.ndarray, seed: int) -> Tuning:
        return self._learner(name).tune(values, seed)

    def train(self, name: str, values: np.ndarray, tuning: Tuning, steps: int, seed: int) -> ComponentForecast:
        fitted = self._learner(name).fit(values, tuning, seed)
        in_sample = predicted_in_sample(fitted, values) if self.recombination == "in-sample" else []
        return ComponentForecast(name, fitted.extend(values, steps).tolist(), fitted.description, in_sample)

    def parts(self, past: FailureHistory, forecasts: Sequence[ComponentForecast], steps: int) -> Parts:
        scale, values = self.scale(past), np.array([part.values[:steps] for part in forecasts])
        if self.recombination == "in-sample":
            values *= in_sample_weights([part.in_sample for part in forecasts], scale.forward(past.exposure_adjusted))[
                :, None
            ]
        return Parts(past, scale, values, {part.name: part.description for part in forecasts})

    def recombine(
        self, history: FailureHistory, now: Parts, earlier: Sequence[Parts], horizon: int, seed: int
    ) -> Simulation:
        """Draw sample paths from the components' forecasts, weighted by how accurate the `earlier` ones were."""
        weights, rng = term_weights(self.recombination, earlier, history.exposure_adjusted), generator(seed, self.name)
        if self.recombination == "weighted":
            means, shapes = outlook(history, horizon, seed, self.paths)
            means *= now.corrections(weights)[:horizon]
            paths = observed(history, means, shapes, rng)
        else:
            record = [(len(parts.past), parts.point(weights)) for parts in earlier]
            paths, means = spread(history, now.point(weights)[:horizon], record, rng)
        return Simulation(paths, means, findings=(Learned(now.learned, weights.tolist()),))

    def _latest(self, values: np.ndarray) -> np.ndarray:
        return values[-self.window :] if self.window else values

    def _learner(self, component: str) -> Learner:
        return self.residue_learner if component == RESIDUE else self.learner
