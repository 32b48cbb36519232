"""The hybrid: clean, decompose, train a learner for each component, recombine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relmodels.cleaning import CUT, CUTS, LINKAGES, Cleaned, clean
from relmodels.core.errors import InputError, ModelError
from relmodels.core.limits import FEWEST_OBSERVATIONS
from relmodels.core.model_settings import check_settings, setting
from relmodels.core.ranges import OneOf, Switch, Whole
from relmodels.decomposition import ENGINES, METHODS, MOST_TRIALS, NOISE, NOISES, decompose
from relmodels.learners.arima import ARIMA
from relmodels.learners.base import Learner, Tuning
from relmodels.learners.regressor import Regressor
from relmodels.learners.svr import SVR
from relmodels.models.base import PATHS, Finding, NewerData, Simulation, Traits, generator
from relmodels.models.fitting.assembly import simulate_in_parts
from relmodels.models.fitting.stages import RESIDUE, ComponentForecast, Components, StagedModel
from relmodels.models.hybrid.recombination import (
    RECOMBINATIONS,
    HybridState,
    Parts,
    Scale,
    TrainedLearner,
    in_sample_weights,
    predicted_in_sample,
    term_weights,
)
from relmodels.models.network.model import outlook
from relmodels.models.noise import observed
from relmodels.models.origins import SCORED_STEPS
from relmodels.models.spread import error_posterior, paths_around
from relmodels.series.history import FailureHistory


@dataclass(frozen=True)
class Learned(Finding):
    """The finding that reports what a hybrid's learners found, and the weights of its components."""

    learned: dict[str, str]
    """What each component's learner found, in words."""
    term_weights: list[float]


@dataclass(frozen=True)
class Recipe(StagedModel):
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
    draws : str
        The name of its stream of random numbers. Recipes that share one differ only by their settings.
    linkage, cut
        The settings of `relmodels.clean`.
    noise : float
        The noise that an ensemble adds, as in `relmodels.decompose`.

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
    decomposition: str | None = setting(
        "eemd",
        "how the series is split into components",
        OneOf(METHODS),
        key="decomposition.method",
        if_none="the learner gets the whole series",
    )
    cleaning: bool = setting(True, "whether outliers are repaired first", Switch(), key="cleaning.enabled")
    recombination: str = setting("weighted", "how the components' forecasts are combined", OneOf(RECOMBINATIONS))
    trials: int = setting(
        100, "how many noisy copies the ensemble averages", Whole(1, MOST_TRIALS), key="decomposition.trials"
    )
    engine: str = setting(
        "native", "whether our own sifting is used, or PyEMD's", OneOf(ENGINES), key="decomposition.engine"
    )
    version: int = 6
    square_roots: bool = setting(True, "whether the learners get the values' square roots", Switch())
    window: int | None = setting(
        400,
        "how many of the latest values are learned from",
        Whole(FEWEST_OBSERVATIONS, 1_000_000),
        if_none="all of them are used",
    )
    paths: int = PATHS
    earlier: int = 16
    draws: str = "eemd-svr-arima"
    linkage: str = setting(
        "single", "the linkage of the clustering that finds outliers", LINKAGES, key="cleaning.linkage"
    )
    cut: float = setting(
        CUT, "the height of the dendrogram's cut, in standard deviations of the logs", CUTS, key="cleaning.cut"
    )
    noise: float = setting(
        NOISE, "the added noise, in standard deviations of the series", NOISES, key="decomposition.noise"
    )

    def __post_init__(self) -> None:
        check_settings(self)
        for role in ("learner", "residue_learner"):
            learner = getattr(self, role)
            if hasattr(learner, "get_params") and not isinstance(learner, type):
                object.__setattr__(self, role, Regressor(learner))
            elif not hasattr(learner, "tune"):
                raise InputError(f"The {role} is {learner!r}. Give a scikit-learn regressor, such as Ridge().")

    @property
    def traits(self) -> Traits:
        learners = (self.learner, self.residue_learner)
        chaos = any(getattr(learner, "assumes_chaos", False) for learner in learners)
        torch = any(getattr(learner, "uses_torch", False) for learner in learners)
        return Traits(expects_swings=True, assumes_chaos=chaos, uses_torch=torch)

    def idle_settings(self) -> dict[str, str]:
        idle: dict[str, str] = {}
        if not self.cleaning:
            idle |= dict.fromkeys(("cleaning.linkage", "cleaning.cut"), "cleaning.enabled is false")
        reason = f"decomposition.method is {self.decomposition or 'none'}"
        if self.decomposition in ("emd", None):
            idle |= dict.fromkeys(("decomposition.trials", "decomposition.noise"), reason)
        if self.decomposition is None:
            idle |= dict.fromkeys(("decomposition.engine", "residue_learner"), reason)
        return idle

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        return simulate_in_parts(self, history, horizon, seed)

    def clean(self, history: FailureHistory) -> Cleaned:
        return (
            clean(history.exposure_adjusted, self.linkage, self.cut)
            if self.cleaning
            else Cleaned(history.exposure_adjusted, np.empty(0, dtype=int))
        )

    def scale(self, history: FailureHistory) -> Scale:
        return Scale.of(self.latest(history.exposure_adjusted), 0.5 if self.square_roots else 1.0)

    def decompose(self, history: FailureHistory, cleaned: Cleaned, seed: int) -> Components:
        return self.split(self.scale(history).forward(self.latest(cleaned.values)), seed)

    def split(self, scaled: np.ndarray, seed: int) -> Components:
        """Decompose a series on the scale on which it is given."""
        if self.decomposition is None:
            return {"series": scaled}
        parts = decompose(scaled, self.decomposition, self.trials, seed, self.engine, threads=1, noise=self.noise)
        return {f"IMF {number}": imf for number, imf in enumerate(parts.imfs, 1)} | {RESIDUE: parts.residue}

    def in_data_units(self, history: FailureHistory, components: Components) -> Components:
        converted = self.scale(history).components_back(np.array(list(components.values())))
        return dict(zip(components, converted, strict=True))

    def tune(self, name: str, values: np.ndarray, seed: int) -> Tuning:
        return self.learner_for(name).tune(values, seed)

    def train(self, name: str, values: np.ndarray, tuning: Tuning, steps: int, seed: int) -> ComponentForecast:
        fitted = self.learner_for(name).fit(values, tuning, seed)
        in_sample = predicted_in_sample(fitted, values) if self.recombination == "in-sample" else []
        return ComponentForecast(name, fitted.extend(values, steps).tolist(), fitted.description, in_sample, fitted)

    def parts(self, past: FailureHistory, forecasts: Sequence[ComponentForecast], steps: int) -> Parts:
        scale = self.scale(past)
        weights = np.ones(len(forecasts))
        if self.recombination == "in-sample":
            weights = in_sample_weights([part.in_sample for part in forecasts], scale.forward(past.exposure_adjusted))
        values = np.array([part.values[:steps] for part in forecasts]) * weights[:, None]
        pairs = zip(forecasts, weights.tolist(), strict=True)
        learners = tuple(TrainedLearner(part.name, part.fitted, weight) for part, weight in pairs if part.fitted)
        return Parts(past, scale, values, {part.name: part.description for part in forecasts}, learners)

    def recombine(
        self, history: FailureHistory, now: Parts, earlier: Sequence[Parts], horizon: int, seed: int
    ) -> Simulation:
        """Draw sample paths from the components' forecasts, weighted by how accurate the `earlier` ones were."""
        weights = term_weights(self.recombination, earlier, history.exposure_adjusted)
        errors = None
        if self.recombination != "weighted":
            errors = error_posterior(history, [(len(parts.past), parts.point(weights)) for parts in earlier])
        state = HybridState(now.learners, now.scale.unit, len(self.latest(history.values)), weights, errors)
        return self._simulation(state, history, now, horizon, seed)

    def resume(self, state: HybridState, data: NewerData, horizon: int, seed: int) -> Simulation:
        """Clean and decompose the newer data, and let the stored learners go on from its components."""
        past = data.whole_periods
        if 2 * len(past) < state.length:
            raise ModelError(f"its learners need at least half of the {state.length:,} values that they learned from")
        # The window starts where it did, since some learners count their steps from there.
        window = slice(-(state.length + data.new), None)
        scale = Scale.of(past.exposure_adjusted[window], self.scale(past).power, state.unit)
        components = self.split(scale.forward(self.clean(past).values[window]), seed)
        learners = [each for each in state.learners if each.component in components]
        # A longer series may have a further IMF, which was part of the residue when the learners were trained.
        for name in sorted(components.keys() - {each.component for each in learners}):
            components[RESIDUE] = components[RESIDUE] + components[name]
        steps = max(horizon, SCORED_STEPS)
        forecasts = [each.weight * each.fitted.extend(components[each.component], steps) for each in learners]
        now = Parts(past, scale, np.array(forecasts), {each.component: each.fitted.description for each in learners})
        return self._simulation(state, data.history, now, horizon, seed)

    def _simulation(
        self, state: HybridState, history: FailureHistory, now: Parts, horizon: int, seed: int
    ) -> Simulation:
        rng = generator(seed, self.draws)
        if state.errors is None:
            means, shapes = outlook(history, horizon, seed, self.paths)
            means *= now.corrections(state.term_weights)[:horizon]
            paths = observed(history, means, shapes, rng)
        else:
            paths, means = paths_around(history, now.point(state.term_weights)[:horizon], state.errors, rng)
        return Simulation(paths, means, findings=(Learned(now.learned, state.term_weights.tolist()),), state=state)

    def latest(self, values: np.ndarray) -> np.ndarray:
        return values[-self.window :] if self.window else values

    def learner_for(self, component: str) -> Learner:
        return self.residue_learner if component == RESIDUE else self.learner
