"""`fit`: growth models fitted to a history by maximum likelihood, with the measures by which they are compared."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import log
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relmodels.core.display import Displayable
from relmodels.core.errors import InputError, ModelError
from relmodels.models.base import Forecaster
from relmodels.models.growth.model import NO_MAXIMUM
from relmodels.models.growth.newton import polished
from relmodels.reading import Source, read
from relmodels.series.history import FailureHistory
from relmodels.workbench.clock import Clock
from relmodels.workbench.intervals import Region
from relmodels.workbench.likelihoods import Model, likelihood_of, model_named, models_for
from relmodels.workbench.prediction import Predictions, predictions_of, predictive_sum_of_squares

CONFIDENCE = 0.95
MEASURES = ("log_likelihood", "aic", "bic", "prequential", "psse", "u_distance", "y_distance", "intensity_now")


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit(Displayable):
    """One growth model, fitted to a history. Times are in the history's own unit, or in periods."""

    name: str
    history: FailureHistory
    parameters: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    """The profile-likelihood interval of each parameter. An end that the data doesn't bound is 0 or infinite."""
    log_likelihood: float
    aic: float | None
    """None, as is `bic`, if the model leaves out some values, so that it can't be compared with the others."""
    bic: float | None
    psse: float | None
    """The predictive sum of squares of the running total over the last tenth of the values."""
    intensity_now: float
    """The failure intensity at the end of the history. For intervals, its inverse is the MTBF."""
    predictions: Predictions | None
    clock: Clock
    region: Region

    @property
    def prequential(self) -> float | None:
        """The log-likelihood of the latest values, each by the fit to those before it. Higher is better."""
        return float(self.predictions.log_likelihoods.sum()) if self.predictions else None

    @property
    def u_distance(self) -> float | None:
        return self.predictions.u_distance if self.predictions else None

    @property
    def y_distance(self) -> float | None:
        return self.predictions.y_distance if self.predictions else None

    def mean_value(self, t: ArrayLike) -> Any:
        """The failures that the model expects from the start until the time `t`, which may be an array."""
        return _at(t, partial(self.clock.mean_value, point=self.region.point))

    def intensity(self, t: ArrayLike) -> Any:
        """The failures that the model expects per unit of time at `t`, which may be an array."""
        return _at(t, partial(self.clock.intensity, point=self.region.point))


@dataclass(frozen=True, eq=False, repr=False)
class Fits(Displayable, Mapping[str, ModelFit]):
    """The fits of several models to one history by their names, with the lowest AIC first."""

    history: FailureHistory
    confidence: float
    models: dict[str, ModelFit]
    unfitted: dict[str, str] = field(default_factory=dict)
    """Why each of the other models has no fit."""

    def __getitem__(self, name: str) -> ModelFit:
        return self.models[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.models)

    def __len__(self) -> int:
        return len(self.models)

    @property
    def table(self) -> pd.DataFrame:
        """The measures, with a row for each model."""
        rows = [[name, *(getattr(each, measure) for measure in MEASURES)] for name, each in self.items()]
        return pd.DataFrame(rows, columns=["model", *MEASURES]).astype(dict.fromkeys(MEASURES, float))

    @property
    def parameters(self) -> pd.DataFrame:
        """The estimates and their intervals, with a row for each parameter of each model."""
        rows = [
            (name, parameter, value, *each.intervals[parameter])
            for name, each in self.items()
            for parameter, value in each.parameters.items()
        ]
        return pd.DataFrame(rows, columns=["model", "parameter", "estimate", "low", "high"])


@overload
def fit(history: Source, model: None = None, confidence: float = CONFIDENCE) -> Fits: ...


@overload
def fit(history: Source, model: str | Forecaster, confidence: float = CONFIDENCE) -> ModelFit: ...


def fit(history: Source, model: str | Forecaster | None = None, confidence: float = CONFIDENCE) -> Fits | ModelFit:
    """Fit a growth model, or all of them, by maximum likelihood.

    Parameters
    ----------
    history : FailureHistory, or whatever `read` takes
    model : str, optional
        A growth curve, "jelinski-moranda", "geometric", "littlewood-verrall" or "schneidewind". A curve's name may
        end in "+covariates". If its likelihood has no finite maximum, a ModelError says so.
    confidence : float
        That of the parameters' intervals and of the curves' bands.

    Returns
    -------
    ModelFit
        With `parameters`, `intervals`, `log_likelihood`, `aic`, `bic`, `prequential`, `psse`, `mean_value(t)` and
        `intensity(t)`. With no model, a mapping from each name to its fit, which has a `table` of them all.

    Examples
    --------
    >>> import relmodels
    >>> fitted = relmodels.fit(relmodels.read([32, 16, 8, 4, 2, 1], kind="counts"), "goel-okumoto")
    >>> round(fitted.parameters["total"]), round(fitted.mean_value(2))
    (64, 48)
    """
    history = read(history)
    if model is None:
        return fit_each(history, models_for(history), confidence)
    return _fitted(model_named(model), history, _checked(confidence))


def fit_each(
    history: FailureHistory,
    models: Sequence[Model],
    confidence: float = CONFIDENCE,
    announce: Callable[[str], None] = lambda step: None,
) -> Fits:
    """Fit each of the models, and keep the reason of each that has no fit."""
    confidence = _checked(confidence)
    if not history.values.any():
        what = "count" if history.kind == "counts" else "time between failures"
        raise InputError(f"Every {what} of {history.name} is zero, so there is nothing to fit. Check the column.")
    fits = []
    errors = []
    unfitted = {}
    for number, model in enumerate(models, 1):
        try:
            fits.append(_fitted(model, history, confidence))
            announce(f"Fitting the models: {number} of {len(models)}")
        except ModelError as error:
            errors.append(error)
            unfitted[str(model)] = str(error).removeprefix(f"{model} has ")
    if not fits and isinstance(errors[0], InputError):
        raise errors[0]
    # Equal fits keep their order, whatever the rounding.
    fits.sort(key=lambda each: np.inf if each.aic is None else round(each.aic, 6))
    return Fits(history, confidence, {each.name: each for each in fits}, unfitted)


def _fitted(model: Model, history: FailureHistory, confidence: float) -> ModelFit:
    likelihood = likelihood_of(model, history)
    found = likelihood.maximum()
    if found.curvature is None:
        raise ModelError(f"{model} has {NO_MAXIMUM}")
    with np.errstate(all="ignore"):
        point = polished(likelihood.support, likelihood.box, found.point)
        log_likelihood = float(likelihood.support(point[None])[0]) + likelihood.failures.constant
        parameters = likelihood.parameters(point)
        intensity_now = likelihood.ahead(point, 0.0)[1] / likelihood.failures.span
    region = Region(likelihood, point, found.curvature, confidence)
    free = len(point) + 1
    is_whole = len(likelihood.failures.seen) == len(history)
    return ModelFit(
        name=str(model),
        history=history,
        parameters=parameters,
        intervals=region.intervals(),
        log_likelihood=log_likelihood,
        aic=2 * free - 2 * log_likelihood if is_whole else None,
        bic=log(len(history)) * free - 2 * log_likelihood if is_whole else None,
        psse=predictive_sum_of_squares(model, history),
        intensity_now=intensity_now,
        predictions=predictions_of(model, history),
        clock=Clock.of(history, likelihood),
        region=region,
    )


def _checked(confidence: Any) -> float:
    if not isinstance(confidence, int | float) or not 0.5 <= confidence <= 0.999:
        raise InputError(f"The confidence is {confidence!r}. Give a number from 0.5 to 0.999, like 0.95.")
    return float(confidence)


def _at(t: ArrayLike, curve: Callable[[np.ndarray], np.ndarray]) -> Any:
    times = np.asarray(t, float)
    values = curve(times.ravel()).reshape(times.shape)
    return values if times.ndim else float(values)
