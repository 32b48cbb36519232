"""The `Forecast` that the library returns, and the functions that make and extend one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.arguments import checked_seed, whole_number
from relmodels.core.caching import cached_property
from relmodels.core.display import Displayable
from relmodels.core.errors import ModelError, UnsuitedError
from relmodels.core.limits import MOST_HORIZON
from relmodels.core.quantiles import summarise
from relmodels.core.remembering import remembering
from relmodels.core.upward import MethodFromAbove
from relmodels.forecasting.backlog.result import Backlog, require_closing_dates
from relmodels.forecasting.partial_period import given_the_days_seen
from relmodels.forecasting.tables import forecast_table
from relmodels.forecasting.trackers import Trackers, tracked_backlog
from relmodels.models.adjustment import import_notes, with_holidays
from relmodels.models.base import Forecaster, Found, Simulation, generator, series_seed
from relmodels.models.fitting.assembly import Assembly
from relmodels.models.fitting.past_forecasts import PastForecasts
from relmodels.models.fitting.plan import Question, plan_fits
from relmodels.models.registry import resolve
from relmodels.models.trained import Trained
from relmodels.reading import Source, read
from relmodels.series.history import FailureHistory

SHORT_HISTORY = 20


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Displayable):
    history: FailureHistory
    _model: Forecaster
    _horizon: int
    _seed: int
    _simulations: dict[int, Simulation]
    """The simulations by horizon: the one that was asked for, and any longer one that a question needed."""
    _record: PastForecasts
    _given_seed: int = 0
    """The seed that the user gave, from which `_seed` was derived for this slice of the source."""
    _trackers: Trackers | None = None
    """The simulations of the single defects, if a review keeps them."""

    @classmethod
    def assembled(cls, assembly: Assembly, horizon: int, reach: int) -> "Forecast":
        plan = assembly.plan
        try:
            simulations = {each.horizon: assembly.answer(each) for each in questions_now(plan.history, horizon, reach)}
        except UnsuitedError:
            raise
        except ModelError as error:
            raise ModelError(f"The model {plan.model.name} has no forecast for {plan.history.name}: {error}") from error
        simulations = {
            steps: given_the_days_seen(plan.history, with_holidays(plan.history, each, plan.seed), plan.seed)
            for steps, each in simulations.items()
        }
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
        """The fitted details of the model, such as a pool's members, a curve's parameters or a component's formula."""
        return self._simulation.as_details()

    def find(self, kind: type[Found]) -> Found | None:
        """Return the model's finding of this kind, for the report. Users get the same facts from `details`."""
        return self._simulation.find(kind)

    def find_all(self, kind: type[Found]) -> list[Found]:
        return self._simulation.find_all(kind)

    @property
    def trained(self) -> Trained:
        """The model with all that it learned from this history."""
        return Trained.of(self._model, self.history, self._simulation)

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings and assumptions of the model. Those of the reader are in `history.notes`."""
        notes = (*import_notes(self.history), *self._simulation.notes)
        if self.history.planned is not None and not self._model.follows_plan(self.history):
            notes = (
                f"The model {self.model} can't use the planned effort, and ignores it. The model auto can.",
                *notes,
            )
        if len(self.history) >= SHORT_HISTORY:
            return notes
        short = f"The history has only {len(self.history)} values, so the ranges are wide. Take this as a rough guide."
        return (short, *notes)

    @cached_property
    def table(self) -> pd.DataFrame:
        return forecast_table(self.history, summarise(self.paths))

    @cached_property
    def backlog(self) -> Backlog | None:
        """The forecast of open defects on the same sample paths, or None if the history has no closing dates."""
        if self.history.reports is None:
            return None
        paths = tracked_backlog(self.history, self.paths, self._seed, self._trackers)
        return Backlog(self.history, self.model, paths)

    readiness = MethodFromAbove("relmodels.release.review", "readiness")

    def _reaching(self, steps: int) -> Simulation:
        if (longest := max(self._simulations)) >= steps:
            return self._simulations[longest]
        return run_forecast(self.history, self._model, steps, steps, self._seed, self._record)._simulation


def forecast(data: Source, horizon: int = 10, model: str | Forecaster = "auto", seed: int = 0) -> Forecast:
    """Forecast the next `horizon` periods, or the next `horizon` times between failures.

    Parameters
    ----------
    data : FailureHistory, or whatever `read` takes
    horizon : int
        How many steps ahead, from 1 to 1,000. Step 1 is the whole of a period that is under way.
    model : str or Recipe
        A model's name, or your own.
    seed : int
        The same data, settings and seed give the same numbers.

    Returns
    -------
    Forecast
        With a `table` of quantiles, sample `paths`, a `backlog`, and the release answers of `readiness`.

    Examples
    --------
    >>> import relmodels
    >>> history = relmodels.read([9, 7, 8, 5, 6, 4, 4, 2, 3, 1], kind="counts")
    >>> result = relmodels.forecast(history, horizon=3)
    >>> result.table["step"].tolist()
    [1, 2, 3]
    """
    horizon = whole_number(horizon, "horizon", 1, MOST_HORIZON)
    seed = checked_seed(seed)
    history = read(data)
    result = run_forecast(history, resolve(model), horizon, horizon, series_seed(seed, history), {})
    return replace(result, _given_seed=seed)


def forecast_backlog(data: Source, horizon: int = 26, model: str | Forecaster = "auto", seed: int = 0) -> Backlog:
    """Forecast how many defects are open at the end of each of the next `horizon` periods.

    Parameters
    ----------
    data : FailureHistory, or whatever `read` takes
        A tracker or its export, with opening and closing dates.
    horizon : int
        How many periods ahead, from 1 to 1,000.
    model : str or Recipe
        A model's name, or your own.
    seed : int
        The same data, settings and seed give the same numbers.

    Returns
    -------
    Backlog
        With `open_now`, a `table` of quantiles, and sample `paths`.

    Examples
    --------
    >>> import pandas as pd
    >>> import relmodels
    >>> created = pd.Series(pd.date_range("2024-01-01", "2024-06-30"))
    >>> export = pd.DataFrame({"Created": created, "Resolved": created + pd.Timedelta(days=10)})
    >>> backlog = relmodels.forecast_backlog(relmodels.read(export, as_of="2024-06-30"), horizon=4)
    >>> backlog.open_now, len(backlog.table)
    (10, 4)
    """
    require_closing_dates(history := read(data))
    backlog = forecast(history, horizon, model, seed).backlog
    assert backlog is not None
    return backlog


def carried_to(forecast: Forecast, steps: int) -> Forecast:
    """Extend a forecast's paths to this many steps, if they have fewer."""
    if steps <= forecast._horizon:
        return forecast
    far = forecast._reaching(steps)
    near = replace(far, paths=far.paths[:, :steps], means=far.means[:, :steps])
    return replace(forecast, _horizon=steps, _simulations={steps: near})


def with_reach(forecast: Forecast, steps: int) -> tuple[Forecast, Simulation]:
    """Return the forecast with a simulation of at least this many steps kept in it, and that simulation.

    That forecast also keeps the simulation of its defects, once a question has needed it.
    """
    far = forecast._reaching(steps)
    simulations = {far.paths.shape[1]: far} | forecast._simulations
    return replace(forecast, _simulations=simulations, _trackers=Trackers.of(forecast.history, forecast._seed)), far


def with_model(forecast: Forecast, name: str, steps: int) -> Simulation:
    """Simulate the forecast's history with another model and the same seed."""
    return run_forecast(forecast.history, resolve(name), steps, steps, forecast._seed, {})._simulation


def drawn_again(forecast: Forecast, draw: int) -> Forecast:
    """Forecast the same history with the same model and other random numbers, which differ for each `draw`."""
    seed = int(generator(forecast._seed, f"draw {draw}").integers(2**32))
    return run_forecast(forecast.history, forecast._model, forecast._horizon, max(forecast._simulations), seed, {})


def with_pauses(forecast: Forecast, pauses: tuple[tuple[date, date], ...]) -> Forecast:
    """Forecast again, with the same model and seed, as if the history had these pauses."""
    history = replace(forecast.history, pauses=pauses)
    horizon = forecast._horizon
    return run_forecast(history, forecast._model, horizon, horizon, forecast._seed, forecast._record)


@remembering()
def run_forecast(
    history: FailureHistory, model: Forecaster, horizon: int, reach: int, seed: int, known: PastForecasts
) -> Forecast:
    plan = plan_fits(model, history, questions_now(history, horizon, reach), seed, known)
    return Forecast.assembled(Assembly.computed(plan), horizon, reach)


def questions_now(history: FailureHistory, horizon: int, reach: int) -> Sequence[Question]:
    """List the forecasts to make from the end of a history: one for the horizon, and one for a longer `reach`."""
    return [Question(len(history), steps) for steps in sorted({horizon, reach})]
