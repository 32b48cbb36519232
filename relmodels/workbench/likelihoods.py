"""The likelihood of each model that `fit` takes, by its name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from relmodels.core.errors import InputError
from relmodels.models.base import Forecaster
from relmodels.models.growth.curves import CURVES, Curve
from relmodels.models.growth.fitting import Failures, curve_parameters, densities, fit_curve, shares
from relmodels.models.growth.likelihood import Likelihood, Maximum
from relmodels.models.growth.newton import Box
from relmodels.models.growth.schneidewind import CURVE, Schneidewind, own_parameters
from relmodels.models.growth.waits import WAIT_MODELS, waits_of
from relmodels.models.registry import GROWTH_MODELS, is_built_in, resolve
from relmodels.models.tuning import check_used, with_its_own
from relmodels.series.history import FailureHistory
from relmodels.workbench.covariates import CovariateCurve

WITH_COVARIATES = "+covariates"
"""The ending of the name of a curve whose hazard the covariates multiply."""
_USUAL_WITH_COVARIATES = ("goel-okumoto", "delayed-s", "weibull")

Model = str | Schneidewind
"""A model's name, or the one model that has a setting."""


@dataclass(frozen=True, eq=False)
class PlainCurve(Likelihood):
    """A growth curve, as a non-homogeneous Poisson process."""

    name: str
    failures: Failures

    @property
    def curve(self) -> Curve:
        return CURVES[self.name]

    @property
    def box(self) -> Box:
        return self.curve.box

    def support(self, points: np.ndarray) -> np.ndarray:
        return self.failures.support(self.curve, points)

    def parameters(self, point: np.ndarray, level: float = 1.0) -> dict[str, float]:
        return curve_parameters(self.curve, self.failures, point, level)

    def mean_value(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        spans = np.column_stack([np.zeros(len(times)), times])
        return np.asarray(level * self.failures.total * shares(self.curve, point[None], spans)[:, 0])

    def intensity(self, times: np.ndarray, point: np.ndarray, level: float = 1.0) -> np.ndarray:
        return level * self.failures.total * densities(self.curve, point, times)

    def ahead(self, point: np.ndarray, length: float) -> tuple[float, float]:
        # A difference of two mean values would lose a small hazard to rounding.
        times = np.array([1.0, 1.0 + length])
        hazard = self.failures.total * shares(self.curve, point[None], times)[0, 0]
        return float(hazard), float(self.intensity(times[1:], point)[0])

    def maximum(self) -> Maximum:
        found = fit_curve(self.name, self.failures)
        return Maximum(found.point, found.support, found.curvature)


@dataclass(frozen=True, eq=False)
class SchneidewindCurve(PlainCurve):
    start: int

    def parameters(self, point: np.ndarray, level: float = 1.0) -> dict[str, float]:
        return own_parameters(super().parameters(point, level), self.start)


def likelihood_of(model: Model, history: FailureHistory, origin: int | None = None) -> Likelihood:
    """A model's likelihood on a history, or on its first `origin` values. Covariates count as known in advance."""
    past = history if origin is None else history.head(origin)
    if isinstance(model, Schneidewind):
        start = model.start_in(past)
        return SchneidewindCurve(CURVE, Failures.of(past, start - 1), start)
    if model in WAIT_MODELS:
        return waits_of(model, past)
    if model in CURVES:
        return PlainCurve(model, Failures.of(past))
    return CovariateCurve.of(CURVES[model.removesuffix(WITH_COVARIATES)], past, history)


def models_for(history: FailureHistory, names: Sequence[str] = (), settings: Mapping[str, Any] = {}) -> list[Model]:
    """The models of these names with their settings, or by default all that suit the history.

    If it has covariates, each curve that is named is fitted a second time with them, or by default three curves are.
    """
    curves = [name for name in names if name in CURVES] if names else _USUAL_WITH_COVARIATES
    again = [] if history.covariates is None else [name + WITH_COVARIATES for name in curves]
    usual = [name for name in GROWTH_MODELS if history.kind == "intervals" or name not in WAIT_MODELS]
    models = [model_named(name) for name in dict.fromkeys([*(names or usual), *again])]
    check_used(settings, [resolve(str(each).removesuffix(WITH_COVARIATES)) for each in models])
    return [with_its_own(each, settings, resolve) for each in models]


def model_named(model: str | Forecaster) -> Model:
    """Check that a model is one that can be fitted."""
    name = str(model)
    if name == Schneidewind.name or isinstance(model, Schneidewind):
        made = resolve(model)
        assert isinstance(made, Schneidewind)
        return made
    if name in GROWTH_MODELS or name.removesuffix(WITH_COVARIATES) in CURVES:
        return name
    if is_built_in(name):
        problem = f"The model {name} has no likelihood to fit; `relmodels compare` scores its forecasts."
    else:
        near = get_close_matches(name.lower(), GROWTH_MODELS, n=1)
        problem = f"There is no model {name!r} to fit." + (f" Did you mean {near[0]!r}?" if near else "")
    raise InputError(f"{problem} The models that can be fitted are {', '.join(GROWTH_MODELS)}.")
