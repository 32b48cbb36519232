"""The rolling-origin backtest: forecasts that each see only their past, set against what followed."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.arguments import checked_seed, whole_number
from relmodels.core.errors import InputError, ModelError
from relmodels.core.limits import FEWEST_OBSERVATIONS, MOST_HORIZON
from relmodels.core.quantiles import summarise
from relmodels.core.remembering import remembering
from relmodels.evaluation import scores
from relmodels.forecasting.backlog.closing import SETTINGS
from relmodels.forecasting.backlog.result import backlog_columns
from relmodels.forecasting.backlog.simulator import simulate_backlog
from relmodels.models.adjustment import step_activity, with_holidays
from relmodels.models.base import Forecaster, Simulation, generator, series_seed
from relmodels.models.fitting.assembly import Assembly
from relmodels.models.fitting.past_forecasts import PastForecasts, entry_key
from relmodels.models.fitting.plan import Question, plan_fits
from relmodels.models.origins import earlier_origins
from relmodels.models.registry import BASELINE, resolve
from relmodels.reading import Source, read
from relmodels.series.history import FailureHistory

_MOST_STEPS_AT_ONCE = 2_000
"""The most origins times steps to simulate at once, which bounds the memory that sample paths take."""


@dataclass(frozen=True, eq=False)
class Backtest:
    model: str
    table: pd.DataFrame
    """The forecasts and outcomes, with a row for each origin and step that has come to pass."""
    scores: dict[str, float]
    baseline: pd.DataFrame
    """The same table for the baseline model, `trailing`."""


@dataclass(frozen=True, eq=False)
class RollingForecasts:
    """One model's forecasts from earlier origins, as far as they have been made."""

    model: Forecaster
    history: FailureHistory
    horizon: int
    seed: int
    keys: dict[int, str]
    """The cache key of each origin's entry, which holds the forecast's columns and the `u` of the next value."""
    record: PastForecasts
    failures: dict[int, ModelError]

    @classmethod
    def from_cache(
        cls,
        model: Forecaster,
        history: FailureHistory,
        origins: Iterable[int],
        horizon: int,
        seed: int,
        known: PastForecasts,
    ) -> "RollingForecasts":
        keys = {}
        for origin in origins:
            past = history.head(origin)
            backlog = past.reports and (past.reports.digest, SETTINGS)
            others = _following(history, origin), step_activity(past, horizon).tolist(), seed, backlog
            keys[origin] = entry_key("backtest", model, Question(origin, horizon).past(history), *others)
        return cls(model, history, horizon, seed, keys, {key: known[key] for key in keys.values() if key in known}, {})

    @property
    def questions(self) -> list[Question]:
        """The origins and horizons whose forecasts are still to be made."""
        done = self.failures.keys() | self.answered
        return [Question(origin, self.horizon) for origin in self.keys if origin not in done]

    @property
    def answered(self) -> list[int]:
        return [origin for origin, key in self.keys.items() if key in self.record]

    def with_answers(self, assembly: Assembly, questions: Sequence[Question]) -> "RollingForecasts":
        record = self.record | assembly.record
        failures = dict(self.failures)
        for question in questions:
            try:
                record[self.keys[question.origin]] = self._entry(question.origin, assembly.answer(question))
            except ModelError as error:
                failures[question.origin] = error
        return RollingForecasts(self.model, self.history, self.horizon, self.seed, self.keys, record, failures)

    def computed(self) -> "RollingForecasts":
        made = self
        at_once = max(1, _MOST_STEPS_AT_ONCE // self.horizon)
        while questions := made.questions[:at_once]:
            with remembering():
                plan = plan_fits(self.model, self.history, questions, self.seed, made.record)
                made = made.with_answers(Assembly.computed(plan), questions)
        return made

    def table(self, origins: Sequence[int]) -> pd.DataFrame:
        rows = [self._rows(origin) for origin in origins]
        columns = [(name, np.concatenate([each[name] for each in rows])) for name in rows[0]]
        if (dates := self.history.dates(0, len(self.history))) is not None:
            positions = np.concatenate([each["origin"] + each["step"] - 1 for each in rows])
            columns.insert(3, ("period", dates.to_numpy()[positions]))
        return pd.DataFrame(dict(columns))

    def _entry(self, origin: int, simulation: Simulation) -> dict[str, Any]:
        past = self.history.head(origin)
        following = _following(self.history, origin)
        paths = np.asarray(with_holidays(past, simulation, self.seed).paths, float)
        below = np.mean(paths[:, 0] < following)
        tied = np.mean(paths[:, 0] == following)
        columns = summarise(paths)
        if past.reports:
            columns |= backlog_columns(simulate_backlog(past, paths, self.seed))
        # Ties are broken at random, so that a good forecast of counts has a uniform u too.
        return {"columns": columns, "u": float(below + tied * generator(self.seed, f"u {origin}").random())}

    def _rows(self, origin: int) -> dict[str, Any]:
        entry = self.record[self.keys[origin]]
        outcomes = _outcomes(self.history, origin, self.horizon)
        seen = len(outcomes)
        return {
            "origin": np.full(seen, origin),
            "actual": self.history.values[origin : origin + seen],
            "step": np.arange(1, seen + 1),
            **{name: column[:seen] for name, column in entry["columns"].items()},
            "total_actual": outcomes.cumsum(),
            "u": [entry["u"], *[np.nan] * (seen - 1)],
            **_backlog_outcomes(self.history, origin, seen),
        }


def backtest(
    data: Source,
    horizon: int = 10,
    origins: Iterable[int] | None = None,
    model: str | Forecaster = "auto",
    seed: int = 0,
) -> Backtest:
    """Forecast from earlier points of a history, each from its past alone, and score the outcomes.

    Parameters
    ----------
    data : FailureHistory, or whatever `read` takes
        If it has a plan of effort, each past forecast is given the effort that followed as its plan.
    horizon : int
        How many steps ahead, from 1 to 1,000.
    origins : list of int, optional
        For each forecast, how many values it sees. By default, 16 recent origins.
    model : str or Recipe
        A model's name, or your own.
    seed : int
        The same data, settings and seed give the same numbers.

    Returns
    -------
    Backtest
        With a `table` of forecasts and outcomes, and their `scores`.

    Examples
    --------
    >>> import relmodels
    >>> history = relmodels.read([9, 7, 8, 5, 6, 4, 4, 2, 3, 1], kind="counts")
    >>> relmodels.backtest(history, horizon=1, origins=[7, 8]).table["actual"].tolist()
    [2.0, 3.0]
    """
    history = read(data)
    forecaster = resolve(model)
    horizon = whole_number(horizon, "horizon", 1, MOST_HORIZON)
    seed = checked_seed(seed)
    if len(history) <= FEWEST_OBSERVATIONS:
        raise InputError(f"A backtest needs more than {FEWEST_OBSERVATIONS} values. Give a longer history.")
    chosen = earlier_origins(len(history)) if origins is None else origins
    checked = sorted({whole_number(origin, "origin", FEWEST_OBSERVATIONS, len(history) - 1) for origin in chosen})
    if not checked:
        raise InputError("The list of origins is empty. Give at least one, or leave the argument out.")
    forecasts = RollingForecasts.from_cache(
        forecaster, history, checked, horizon, series_seed(seed, history), {}
    ).computed()
    if forecasts.failures:
        raise forecasts.failures[min(forecasts.failures)]
    return score(forecasts, baseline_for(forecasts, {}).computed())


def baseline_for(forecasts: RollingForecasts, known: PastForecasts) -> RollingForecasts:
    history = forecasts.history
    if history.reports is not None:
        history = replace(history, reports=None)
    origins = forecasts.keys
    return RollingForecasts.from_cache(resolve(BASELINE), history, origins, forecasts.horizon, forecasts.seed, known)


def score(forecasts: RollingForecasts, baseline: RollingForecasts) -> Backtest:
    """Score the forecasts against the baseline's, at the origins where the model had an answer. There must be one."""
    origins = forecasts.answered
    return scored(forecasts.model.name, forecasts.table(origins), baseline.table(origins))


def scored(model: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> Backtest:
    """Score a model's table of past forecasts against that of a baseline, which has the same origins."""
    our_ends = scores.Ends.of(ours)
    their_ends = scores.Ends.of(theirs)
    loss_of_next, loss_of_total = our_ends.mean_losses
    actual = our_ends.first["total_actual"]
    errors = scores.point_errors(actual, our_ends.first["mean"])
    baseline_errors = scores.point_errors(actual, their_ends.first["mean"])
    measured = {
        "origins": len(actual),
        "relative_loss": our_ends.loss_relative_to(their_ends),
        "pinball_next": float(loss_of_next),
        "pinball_total": float(loss_of_total),
        "coverage50": our_ends.coverage("q25", "q75"),
        "coverage90": our_ends.coverage("q05", "q95"),
        "kolmogorov": scores.kolmogorov_distance(our_ends.first["u"]),
        **asdict(errors),
        "rer": scores.relative_error_reduction(errors.rmse, baseline_errors.rmse),
        **(our_ends.backlog_scores() if "open_actual" in ours else {}),
    }
    return Backtest(model, ours, measured, theirs)


def _backlog_outcomes(history: FailureHistory, origin: int, steps: int) -> dict[str, np.ndarray]:
    if (reports := history.reports) is None:
        return {}
    days = np.array([history.days_before(origin + step) for step in range(steps + 1)])
    before, *after = reports.open_before(days)
    return {
        "open_before": np.full(steps, before),
        "open_actual": np.array(after),
        "old_actual": reports.left_of(days[0], days[1:]),
    }


def _following(history: FailureHistory, origin: int) -> float:
    return float(_outcomes(history, origin, 1)[0])


def _outcomes(history: FailureHistory, origin: int, horizon: int) -> np.ndarray:
    """Return the values after an origin, scaled to the period length that was usual then, as the forecast assumes."""
    ahead = slice(origin, origin + horizon)
    if history.exposure is None:
        return history.values[ahead]
    return np.asarray(history.values[ahead] * history.head(origin).usual_exposure / history.exposure[ahead])
