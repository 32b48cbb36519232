"""Forecasts from a classical model of the times between failures, with the uncertainty of its parameters."""

from dataclasses import dataclass

import numpy as np

from relmodels.core.errors import ModelError
from relmodels.core.quantiles import Range
from relmodels.models.base import PATHS, Forecaster, NewerData, Simulation, Traits, generator
from relmodels.models.growth.fitting import Failures
from relmodels.models.growth.model import NO_MAXIMUM, FittedCurve, FittedCurves
from relmodels.models.growth.paths import DRAWS, LONGEST_WAIT, MOST_REMAINING, capping_notes, drawn_from, grid_around
from relmodels.models.growth.waits import WAIT_MODELS, Waits, waits_of
from relmodels.series.history import FailureHistory


@dataclass(frozen=True, eq=False)
class WaitState:
    """All that a model of the times between failures has learned from a history."""

    failures: Failures
    point: np.ndarray
    curvature: np.ndarray
    reported: FittedCurve


@dataclass(frozen=True)
class WaitModel(Forecaster):
    """A forecaster that uses Jelinski-Moranda, Moranda's geometric model or Littlewood-Verrall, chosen by `name`."""

    name: str
    version: int = 1
    traits = Traits(needs_intervals=True)

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        model = waits_of(self.name, history)
        found = model.maximum()
        if found.curvature is None:
            raise ModelError(f"{self.name} has {NO_MAXIMUM}")
        failures = model.failures
        likelihood = found.support + failures.constant
        aic = 2 * (len(found.point) + 1 - likelihood)
        rate_now = model.ahead(found.point, 0.0)[1] / failures.span
        reported = FittedCurve(self.name, likelihood, model.parameters(found.point), aic, 1.0, rate_now=rate_now)
        state = WaitState(failures, found.point, found.curvature, reported)
        return self._simulation(state, history, 0, horizon, seed)

    def resume(self, state: WaitState, data: NewerData, horizon: int, seed: int) -> Simulation:
        return self._simulation(state, data.history, data.new, horizon, seed)

    def _simulation(self, state: WaitState, history: FailureHistory, new: int, horizon: int, seed: int) -> Simulation:
        """Draw the waits that follow the history, whose last `new` failures the model has not seen."""
        model = WAIT_MODELS[self.name](state.failures)
        count = state.failures.total
        span = state.failures.span
        of_parameters, of_waits = generator(seed, self.name).spawn(2)
        waited = np.append(history.tail / span, np.zeros(horizon - 1))
        with np.errstate(all="ignore"):
            points = _likely_points(model, state, of_parameters)
            draws = of_parameters.permutation(PATHS) % DRAWS
            levels = of_parameters.gamma(count + 0.5, 1 / count, PATHS)
            factors = (model.factors(points)[draws] * levels)[:, None]
            weights = model.weights(points, count + new + np.arange(1, horizon + 1))[draws]
            hazards = of_waits.standard_exponential((horizon, PATHS)).T / factors
            waits = np.fmin(model.rest_of_waits(weights, waited, hazards), LONGEST_WAIT)
            means = model.capped_means(weights, waited, factors, LONGEST_WAIT)
        found = FittedCurves.after(new, [state.reported], _remaining(model, points), 1.0)
        notes = capping_notes(waits, "the model's")
        return Simulation(waits * span, means * span, notes, findings=(found,), state=state)


def _likely_points(model: Waits, state: WaitState, rng: np.random.Generator) -> np.ndarray:
    low, high = np.array(model.box).T
    grid = grid_around(state.point, state.curvature)
    grid = grid[((low <= grid) & (grid <= high)).all(axis=1)]
    return drawn_from(grid, model.support(grid), DRAWS, rng)


def _remaining(model: Waits, points: np.ndarray) -> Range | None:
    if (left := model.remaining(points)) is None:
        return None
    estimate = Range.of(np.round(left))
    return estimate if estimate.q95 <= MOST_REMAINING * model.failures.total else None
