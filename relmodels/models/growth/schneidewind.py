"""Schneidewind's model (1975): the intensity is alpha exp(-beta t), fitted to the values from a chosen one on.

With all values it is Goel and Okumoto's curve, in other parameters. What it adds is to forget the early ones.
"""

from dataclasses import dataclass, replace

import numpy as np

from relmodels.core.errors import ModelError, UnsuitedError
from relmodels.core.limits import FEWEST_OBSERVATIONS, MOST_OBSERVATIONS
from relmodels.core.model_settings import check_settings, setting
from relmodels.core.ranges import Whole
from relmodels.models.base import Forecaster, NewerData, Simulation, generator
from relmodels.models.growth.fitting import Failures, fit_curve, shares
from relmodels.models.growth.model import NO_MAXIMUM, GrowthState, fit_curves, follow_curves
from relmodels.series.history import FailureHistory

CURVE = "goel-okumoto"
_MOST_STARTS = 20


@dataclass(frozen=True)
class Schneidewind(Forecaster):
    name: str = "schneidewind"
    start: int | None = setting(
        1,
        "the number of the first value that is fitted",
        Whole(1, MOST_OBSERVATIONS),
        if_none="it is the one in the first half of the history that gives the least mean squared error",
    )
    version: int = 1

    def __post_init__(self) -> None:
        check_settings(self)

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        start = self.start_in(history)
        if fit_curve(CURVE, Failures.of(history, start - 1)).curvature is None:
            raise ModelError(f"{self.name} has {NO_MAXIMUM}")
        state = fit_curves([CURVE], history, start - 1)
        (curve,) = state.reported
        assert curve.parameters is not None
        reported = replace(curve, name=self.name, parameters=own_parameters(curve.parameters, start))
        return follow_curves(replace(state, reported=[reported]), history, 0, horizon, generator(seed, self.name))

    def resume(self, state: GrowthState, data: NewerData, horizon: int, seed: int) -> Simulation:
        return follow_curves(state, data.history, data.new, horizon, generator(seed, self.name))

    def start_in(self, history: FailureHistory) -> int:
        """The number of the first value to fit: the one that is set, or else by Schneidewind's criterion (1993)."""
        latest = len(history) - FEWEST_OBSERVATIONS + 1
        if self.start is None:
            starts = np.unique(np.linspace(1, min(latest, len(history) // 2), _MOST_STARTS).round().astype(int))
            return int(min(starts, key=lambda start: _squared_error(history, start - 1)))
        if self.start > latest:
            raise UnsuitedError(
                f"{self.name} starts at value {self.start:,}, and {history.name} has {len(history):,}. "
                f"Set start to {latest:,} at most."
            )
        return self.start


def own_parameters(of_curve: dict[str, float], start: int) -> dict[str, float]:
    return {"alpha": of_curve["total"] * of_curve["rate"], "beta": of_curve["rate"], "start": start}


def _squared_error(history: FailureHistory, skipped: int) -> float:
    """The mean squared error of the fitted running total of failures. It is infinite where there is no fit."""
    if not history.values[skipped:].any():
        return np.inf
    failures = Failures.of(history, skipped)
    fit = fit_curve(CURVE, failures)
    if fit.curvature is None:
        return np.inf
    with np.errstate(all="ignore"):
        expected = failures.total * shares(fit.curve, fit.point[None], failures.edges)[0]
    return float(np.mean(np.cumsum(failures.seen - expected) ** 2))
