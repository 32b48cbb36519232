"""The forecast that a user holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.arguments import checked_seed, whole_number
from relmodels.core.display import Displayable
from relmodels.core.errors import ModelError
from relmodels.core.history import FailureHistory
from relmodels.core.limits import MOST_HORIZON
from relmodels.core.quantiles import Range, forecast_table, summarise
from relmodels.diagnostics.trend import trend_test
from relmodels.forecasting.assembly import Assembly
from relmodels.forecasting.backlog.closing import learn_closing
from relmodels.forecasting.backlog.paths import backlog_paths
from relmodels.forecasting.backlog.result import Backlog, require_reports
from relmodels.forecasting.goals import Goal
from relmodels.forecasting.plan import Question, plan_fits
from relmodels.forecasting.readiness import Readiness, assess, reach
from relmodels.forecasting.track_record import TrackRecord
from relmodels.models.base import Simulation
from relmodels.models.registry import Model, resolve
from relmodels.reading import Source, read

SHORT_HISTORY = 20


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Displayable):
    history: FailureHistory
    _model: Model
    _horizon: int
    _seed: int
    _simulations: dict[int, Simulation]
    """By horizon: the one asked for, and any longer one that a goal was known to need."""
    _record: TrackRecord

    @classmethod
    def assembled(cls, assembly: Assembly, horizon: int, reach: int) -> "Forecast":
        plan = assembly.plan
        try:
            simulations = {each.horizon: assembly.answer(each) for each in questions_now(plan.history, horizon, reach)}
        except ModelError as error:
            raise ModelError(f"The model {plan.model.name} has no forecast for {plan.history.name}: {error}") from error
        return cls(plan.history, plan.model, horizon, plan.seed, simulations, assembly.record)

    @property
    def model(self) -> str:
        return self._model.name

    @property
    def _simulation(self) -> Simulation:
        return self._simulations[self._horizon]

    @property
    def paths(self) -> np.ndarray:
        return self._simulation.paths

    @property
    def details(self) -> dict[str, Any]:
        """What was fitted: a pool's members, a curve's parameters, a component's formula."""
        return self._simulation.details

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings and assumptions of the model. Those of the reader are in `history.notes`."""
        if len(self.history) >= SHORT_HISTORY:
            return self._simulation.notes
        short = f"The history has only {len(self.history)} values, so the ranges are wide. Take this as a rough guide."
        return (short, *self._simulation.notes)

    @cached_property
    def table(self) -> pd.DataFrame:
        return forecast_table(self.history, summarise(self.paths))

    @cached_property
    def backlog(self) -> Backlog | None:
        """What these very paths make of the open defects. None where the history has no closing dates."""
        return self._backlog(self.paths)

    def backlog_to(self, readiness: Readiness) -> Backlog | None:
        """The same, carried on to the deadline if that lies past the horizon."""
        steps = math.ceil(readiness.deadline.after) if readiness.deadline and readiness.backlog else 0
        return self.backlog if steps <= self._horizon else self._backlog(self._reaching(steps).paths[:, :steps])

    def readiness(
        self,
        target: float | str | None = None,
        deadline: float | str | date | None = None,
        confidence: float = 0.9,
        mission: float | None = None,
        budget: float | None = None,
    ) -> Readiness:
        """The release answers. docs/release.md describes the arguments."""
        goal, trend = Goal(target, deadline, confidence, mission, budget), trend_test(self.history)
        steps = reach(self.history, goal, self._horizon)
        far = self._reaching(steps)
        remaining = self._remaining() if trend.verdict == "growing" else None
        return assess(self.history, far, self._horizon, goal, trend, remaining, self._seed)

    def _reaching(self, steps: int) -> Simulation:
        if (longest := max(self._simulations)) >= steps:
            return self._simulations[longest]
        return run_forecast(self.history, self._model, steps, steps, self._seed, self._record)._simulation

    def _backlog(self, paths: np.ndarray) -> Backlog | None:
        if self.history.reports is None:
            return None
        return Backlog(
            self.history, self.model, backlog_paths(self.history, learn_closing(self.history), paths, self._seed)
        )

    def _remaining(self) -> Range | None:
        for details in (self.details, *self.details.get("members", [])):
            if "remaining" in details:
                return details["remaining"] and Range(**details["remaining"])
        return None


def forecast(data: Source, horizon: int = 10, model: str | Model = "auto", seed: int = 0) -> Forecast:
    """Forecast the next `horizon` periods, or the next `horizon` times between failures."""
    horizon, seed = whole_number(horizon, "horizon", 1, MOST_HORIZON), checked_seed(seed)
    return run_forecast(read(data), resolve(model), horizon, horizon, seed, {})


def forecast_backlog(data: Source, horizon: int = 26, model: str | Model = "auto", seed: int = 0) -> Backlog:
    """Forecast how many defects are open at the end of each of the next `horizon` periods."""
    require_reports(history := read(data))
    backlog = forecast(history, horizon, model, seed).backlog
    assert backlog is not None
    return backlog


def run_forecast(
    history: FailureHistory, model: Model, horizon: int, reach: int, seed: int, known: TrackRecord
) -> Forecast:
    plan = plan_fits(model, history, questions_now(history, horizon, reach), seed, known)
    return Forecast.assembled(Assembly.computed(plan), horizon, reach)


def questions_now(history: FailureHistory, horizon: int, reach: int) -> Sequence[Question]:
    """`reach` is how many steps the goal needs."""
    return [Question(len(history), steps) for steps in sorted({horizon, reach})]
