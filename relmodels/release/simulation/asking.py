"""The function by which a user asks for the forecast of each defect."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from relmodels.core.arguments import checked_seed, whole_number
from relmodels.core.limits import MOST_HORIZON
from relmodels.forecasting.result import run_forecast
from relmodels.forecasting.trackers import Trackers
from relmodels.models.base import Forecaster, series_seed
from relmodels.models.registry import resolve
from relmodels.reading import Source, read, read_defects
from relmodels.release.goals import Goal
from relmodels.release.schedule import scheduled
from relmodels.release.simulation.result import DefectForecast, begun_pauses, counting_criteria, deadline_date
from relmodels.release.what_ifs import scenarios_of, together


def forecast_defects(
    log: Source,
    horizon: int = 13,
    model: str | Forecaster = "auto",
    seed: int = 0,
    what_if: Sequence[str] = (),
    target: Sequence[str] = (),
    deadline: float | str | date | None = None,
    confidence: float = 0.9,
    shipped: Any = (),
) -> DefectForecast:
    """Simulate every defect of a tracker, open or yet to be filed, for the next `horizon` periods.

    Parameters
    ----------
    log : DefectLog, or whatever `read_defects` takes
    horizon : int
        How many periods ahead, from 1 to 1,000.
    model : str or Recipe
        The model that forecasts the total of new defects.
    seed : int
        The same data, settings and seed give the same numbers.
    what_if : list of str
        Changes that are made together, such as "fixes=+6/week" or "inflow=-30% from 2027-02-01".
    target : list of str
        Exit criteria, such as "open=0 where Priority=Blocker". Extra fixes go to the defects that they count.
    deadline : float, str or date, optional
        When the targets must hold: a date, or a number of periods. By default, at the end of the horizon.
    confidence : float
        The chance that the cut list must bring the targets up to.
    shipped : dict or list of str
        The earlier releases from which to learn how a release ends, such as {"2.1": "2026-03-31"}.

    Returns
    -------
    DefectForecast
        With the `paths` of any slice, each open defect's chance to be `still_open`, a `breakdown` by any column, the
        joint `chance` of the targets, their `cut_list`, and a `replay` with other what-ifs.

    Examples
    --------
    >>> import pandas as pd, relmodels
    >>> created = pd.Series(pd.date_range("2024-01-01", "2024-06-30"))
    >>> export = pd.DataFrame({"Created": created, "Resolved": created + pd.Timedelta(days=10)})
    >>> log = relmodels.read_defects(export.assign(Priority=["High", "Low"] * 91), as_of="2024-06-30")
    >>> result = relmodels.forecast_defects(log, horizon=4)
    >>> high, low = (result.paths("open", where=[f"Priority={name}"]) for name in ("High", "Low"))
    >>> bool((high + low == result.paths("open")).all())
    True
    """
    horizon = whole_number(horizon, "horizon", 1, MOST_HORIZON)
    seed = checked_seed(seed)
    goal = Goal(confidence=confidence, shipped=shipped)
    scenario = together(scenarios_of(what_if))
    log = scheduled(read_defects(log), goal.shipped, None)
    criteria = counting_criteria(target, log)
    history = replace(read(log), pauses=begun_pauses(scenario, log))
    forecast = run_forecast(history, resolve(model), horizon, horizon, series_seed(seed, history), {})
    if deadline is None and log.release:
        deadline = log.release.day
    planned = deadline_date(forecast, horizon if deadline is None else deadline)
    is_due = deadline is not None
    trackers = Trackers(log, forecast.history, forecast._seed)
    result = DefectForecast(
        log, forecast, scenario, criteria, planned, trackers, _confidence=goal.confidence, _is_due=is_due
    )
    return result.checked()
