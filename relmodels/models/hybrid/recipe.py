"""The hybrid: clean, decompose, train a learner for each component, recombine."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from relmodels.cleaning import Cleaned, clean
from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.decomposition import ENGINES, METHODS, decompose
from relmodels.learners.arima import ARIMA
from relmodels.learners.base import Learner
from relmodels.learners.regressor import Regressor
from relmodels.learners.svr import SVR
from relmodels.models.base import Simulation, generator
from relmodels.models.hybrid.recombination import RECOMBINATIONS, Parts, Scale, term_weights
from relmodels.models.origins import SCORED_STEPS, earlier_origins, tuning_origin
from relmodels.models.spread import spread
from relmodels.store.ledger import Ledger

WINDOW = 400
"""A hybrid learns from this many of the latest values, which bounds its cost."""


@dataclass(frozen=True, eq=False)
class Component:
    name: str
    values: np.ndarray
    when_tuned: np.ndarray
    """The same component as it was at the last tuning origin."""


@dataclass(frozen=True)
class ComponentForecast:
    name: str
    values: list[float]
    description: str


@dataclass(frozen=True)
class Recipe:
    """A hybrid model. A learner may be any scikit-learn regressor, which then learns from lagged values."""

    name: str
    learner: Any = SVR()
    residue_learner: Any = ARIMA()
    decomposition: str | None = "eemd"
    """With None, `learner` gets the whole series."""
    cleaning: bool = True
    recombination: str = "weighted"
    trials: int = 100
    engine: str = "native"
    version: int = 1

    def __post_init__(self) -> None:
        settings = {"decomposition": (*METHODS, None), "recombination": RECOMBINATIONS, "engine": ENGINES}
        for setting, choices in settings.items():
            if getattr(self, setting) not in choices:
                raise InputError(f"There is no {setting} {getattr(self, setting)!r}. Choose one of {choices}.")
        for role in ("learner", "residue_learner"):
            learner = getattr(self, role)
            if hasattr(learner, "get_params") and not isinstance(learner, type):
                object.__setattr__(self, role, Regressor(learner))
            elif not hasattr(learner, "tune"):
                raise InputError(f"The {role} is {learner!r}. Give a scikit-learn regressor, such as Ridge().")

    def simulate(self, history: FailureHistory, horizon: int, seed: int, ledger: Ledger) -> Simulation:
        forecasts = self._component_forecasts(history, horizon, seed, ledger)
        now = self._parts(history, forecasts)
        pasts = [history.head(origin) for origin in earlier_origins(len(history))]
        earlier = [self._parts(past, self._component_forecasts(past, SCORED_STEPS, seed, ledger)) for past in pasts]
        weights = term_weights(self.recombination, earlier, history.evened)
        record = [(parts.origin, parts.point(weights)) for parts in earlier]
        paths, means = spread(history, now.point(weights)[:horizon], record, generator(seed, self.name))
        details = {"learned": {part.name: part.description for part in forecasts}, "term_weights": weights.tolist()}
        return Simulation(paths, means, details=details)

    def clean(self, history: FailureHistory) -> Cleaned:
        return clean(history.evened) if self.cleaning else Cleaned(history.evened, np.empty(0, dtype=int))

    def decompose(self, history: FailureHistory, cleaned: Cleaned, seed: int) -> list[Component]:
        past = history.head(tuning_origin(len(history)))
        *imfs, residue = now = self._split(history, cleaned, seed)
        then = now if len(past) == len(history) else self._split(past, self.clean(past), seed)
        components = [Component(f"IMF {i + 1}", imf, then[min(i, len(then) - 1)]) for i, imf in enumerate(imfs)]
        return [*components, Component("residue" if self.decomposition else "series", residue, then[-1])]

    def train(self, component: Component, horizon: int, seed: int, ledger: Ledger) -> ComponentForecast:
        learner: Learner = self.residue_learner if component.name == "residue" else self.learner
        inputs = ("tuning", learner, self.version, hashlib.sha256(component.when_tuned.tobytes()).hexdigest(), seed)
        tuning = ledger.recall(inputs, lambda: learner.tune(component.when_tuned, seed))
        fitted = learner.fit(component.values, tuning, seed)
        values = fitted.extend(component.values, max(horizon, SCORED_STEPS))
        return ComponentForecast(component.name, values.tolist(), fitted.description)

    def recombine(
        self, history: FailureHistory, forecasts: Sequence[ComponentForecast], horizon: int, seed: int, ledger: Ledger
    ) -> Simulation:
        """Finish `simulate` from components that were trained elsewhere, leaving them in the ledger."""
        ledger.record(self._inputs(history, horizon, seed), [asdict(forecast) for forecast in forecasts])
        return self.simulate(history, horizon, seed, ledger)

    def _component_forecasts(
        self, history: FailureHistory, horizon: int, seed: int, ledger: Ledger
    ) -> list[ComponentForecast]:
        def compute() -> list[dict[str, Any]]:
            components = self.decompose(history, self.clean(history), seed)
            return [asdict(self.train(component, horizon, seed, ledger)) for component in components]

        return [ComponentForecast(**entry) for entry in ledger.recall(self._inputs(history, horizon, seed), compute)]

    def _inputs(self, history: FailureHistory, horizon: int, seed: int) -> tuple[object, ...]:
        return "components", self, history.head(len(history)).digest, max(horizon, SCORED_STEPS), seed

    def _split(self, history: FailureHistory, cleaned: Cleaned, seed: int) -> list[np.ndarray]:
        roots = _scale(history).forward(cleaned.values[-WINDOW:])
        if self.decomposition is None:
            return [roots]
        parts = decompose(roots, self.decomposition, self.trials, seed, self.engine, threads=1)
        return [*parts.imfs, parts.residue]

    @staticmethod
    def _parts(history: FailureHistory, forecasts: Sequence[ComponentForecast]) -> Parts:
        return Parts(len(history), _scale(history), np.array([forecast.values for forecast in forecasts]))


def _scale(history: FailureHistory) -> Scale:
    return Scale.of(history.evened[-WINDOW:])
