"""The forecast that a user holds."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from relmodels.core.arguments import checked_seed, whole_number
from relmodels.core.errors import ModelError
from relmodels.core.history import FailureHistory
from relmodels.core.limits import MOST_HORIZON
from relmodels.core.quantiles import forecast_table, summarise
from relmodels.diagnostics.trend import trend_test
from relmodels.forecasting.goals import Goal
from relmodels.forecasting.readiness import Range, Readiness, assess, reach
from relmodels.models.base import Forecaster, Simulation
from relmodels.models.registry import resolve
from relmodels.reading import Source, read
from relmodels.store.ledger import Ledger

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHORT_HISTORY = 20


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    history: FailureHistory
    _forecaster: Forecaster
    _simulation: Simulation
    _seed: int
    _ledger: Ledger

    @property
    def model(self) -> str:
        return self._forecaster.name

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

    def readiness(
        self,
        target: float | str | None = None,
        deadline: float | str | date | None = None,
        confidence: float = 0.9,
        mission: float | None = None,
    ) -> Readiness:
        """The release answers. docs/release.md describes the arguments."""
        goal, horizon, trend = (
            Goal(target, deadline, confidence, mission),
            self.paths.shape[1],
            trend_test(self.history),
        )
        steps = reach(self.history, goal, horizon)
        far = self._simulation
        if steps > horizon:
            far = simulate(self._forecaster, self.history, steps, self._seed, self._ledger)
        remaining = self._remaining() if trend.verdict == "growing" else None
        return assess(self.history, self._simulation, far, goal, trend, remaining)

    def plot(self, ax: Axes | None = None) -> Axes:
        """The history and the forecast fan, on matplotlib axes."""
        from matplotlib import pyplot

        from relmodels.report.charts import draw_fan

        ax = ax or pyplot.figure(figsize=(8.6, 3.6), layout="constrained").subplots()
        draw_fan(ax, self.history, self.table)
        return ax

    def __repr__(self) -> str:
        from relmodels.report.sentences import headline

        answer = " ".join([*headline(self, self.readiness()), *self.notes])
        return f"{self.model} forecast of {self.history.name}. {answer}"

    def _repr_html_(self) -> str:
        from relmodels.report.forecasts import notebook_view

        return notebook_view(self)

    def _remaining(self) -> Range | None:
        for details in (self.details, *self.details.get("members", [])):
            if "remaining" in details:
                return details["remaining"] and Range(**details["remaining"])
        return None


def forecast(data: Source, horizon: int = 10, model: str | Forecaster = "auto", seed: int = 0) -> Forecast:
    """Forecast the next `horizon` periods, or the next `horizon` times between failures."""
    horizon, seed = whole_number(horizon, "horizon", 1, MOST_HORIZON), checked_seed(seed)
    return run_forecast(read(data), resolve(model), horizon, seed, Ledger())


def run_forecast(history: FailureHistory, model: Forecaster, horizon: int, seed: int, ledger: Ledger) -> Forecast:
    return Forecast(history, model, simulate(model, history, horizon, seed, ledger), seed, ledger)


def simulate(model: Forecaster, history: FailureHistory, horizon: int, seed: int, ledger: Ledger) -> Simulation:
    try:
        return model.simulate(history, horizon, seed, ledger)
    except ModelError as error:
        raise ModelError(f"The model {model.name} has no forecast for {history.name}: {error}") from error
