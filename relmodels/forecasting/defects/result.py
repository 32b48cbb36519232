"""The forecast of a whole tracker that is returned to the user."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from relmodels.core.arguments import checked_seed, whole_number
from relmodels.core.conditions import split_conditions
from relmodels.core.defect_log import DefectLog
from relmodels.core.errors import InputError
from relmodels.core.filters import first_values
from relmodels.core.limits import MOST_HORIZON
from relmodels.core.wording import quoted, steps
from relmodels.forecasting.backlog.result import require_closing_dates
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.defects.futures import Flows, Futures, count_flows
from relmodels.forecasting.defects.replay import Limit, replay
from relmodels.forecasting.defects.tracker import SimulatedTracker
from relmodels.forecasting.goals import Goal, Texts, texts
from relmodels.forecasting.readiness import deadline_of
from relmodels.forecasting.result import Forecast, carried_to, run_forecast, with_pauses
from relmodels.forecasting.what_ifs import Defer, Fixes, MoveDeadline, Pause, ScaleEffort, Scenario
from relmodels.models.base import Forecaster, series_seed
from relmodels.models.registry import resolve
from relmodels.reading import Source, read, read_defects

_MEASURES = ("open", "new", "closed")


@dataclass(frozen=True, eq=False, repr=False)
class DefectForecast:
    """Possible futures of every defect in a tracker. `relmodels.forecast_defects` makes one."""

    log: DefectLog
    forecast: Forecast
    """The forecast of the total before any what-if, with its table, notes and release answers."""
    _scenario: Scenario
    _criteria: tuple[Criterion, ...]
    _planned_deadline: date
    _trackers: dict[int, SimulatedTracker] = field(default_factory=dict)
    """The simulations that this result shares with its replays, keyed by their number of steps."""
    _last_slice: dict[tuple[str, ...], Flows] = field(default_factory=dict)

    @classmethod
    def of(cls, log: DefectLog, forecast: Forecast, target: Texts, deadline: date) -> "DefectForecast":
        return cls(log, forecast, Scenario(), _criteria(target), deadline)._checked()

    def __repr__(self) -> str:
        history = self.forecast.history
        ahead = f"for the next {steps(history, self._horizon)} after {history.as_of}"
        return f"{self.forecast.model} forecast of each defect in {history.name}, {ahead}. {self.assumption}"

    @property
    def assumption(self) -> str:
        """A sentence that says what the what-ifs assume."""
        return self._scenario.assumption

    @cached_property
    def deadline(self) -> date:
        """The day on which the targets are judged, after any what-if that moves it."""
        return self._scenario.deadline(self._planned_deadline)

    def paths(self, measure: str, where: Texts = ()) -> np.ndarray:
        """The defects that are `open` at the end of each step, or `new` or `closed` during it, as paths by steps.

        Parameters
        ----------
        measure : "open", "new" or "closed"
            Step 1 covers the whole of a partial period, including what has already happened in it.
        where : list of str
            Conditions on any of the log's columns, such as "Priority=Blocker,Critical". All must hold.
        """
        if measure not in _MEASURES:
            raise InputError(f"There is no measure {measure!r}. Choose from: {', '.join(_MEASURES)}.")
        if measure != "new":
            require_closing_dates(self.forecast.history)
        where = tuple(condition for text in texts(where) for condition in split_conditions(text))
        rows = self.tracker.rows_where(where)
        if (flows := self._last_slice.get(where)) is None:
            flows = count_flows(self._futures, rows - 1, 1, self.tracker.timeline.ends[: self._horizon])
            self._last_slice.clear()
            self._last_slice[where] = flows
        paths = np.array(getattr(flows, measure)[0], float)
        new, closed = self.tracker.seen_of_first_step(rows)
        paths[:, 0] += {"new": new, "closed": closed, "open": 0}[measure]
        return paths

    def still_open(self, step: int | None = None) -> pd.Series:
        """Each open defect's chance of still being open at the end of `step`, or by default on the deadline.

        The series is indexed by id, oldest first.
        """
        require_closing_dates(self.forecast.history)
        ends, futures = self.tracker.timeline.ends, self._futures
        day = self.last_day if step is None else ends[whole_number(step, "step", 1, self._horizon) - 1]
        ids = pd.Index(self.log.events["id"].iloc[futures.stock], name="id")
        return pd.Series((futures.stock_closed > day).mean(axis=0), ids, name="chance_open")

    def breakdown(self, column: str) -> pd.DataFrame:
        """A table of `open_now` and the `new`, `closed` and `open` defects up to the deadline, by a column's values.

        Each figure is a mean, with its 90% prediction interval beside it. A defect with several values counts under the
        first, so the groups sum to the total.
        """
        groups, names = first_values(self.log.while_open, column)
        flows = count_flows(self._futures, groups, len(names), np.array([self.last_day]))
        has_backlog = self.forecast.history.reports is not None
        table = pd.DataFrame({"group": names} | ({"open_now": flows.open_now} if has_backlog else {}))
        for measure in ("new", "closed", "open") if has_backlog else ("new",):
            counts = getattr(flows, measure)[..., 0]
            low, high = np.quantile(counts, [0.05, 0.95], axis=1, method="inverted_cdf")
            table[measure], table[f"{measure}_q05"], table[f"{measure}_q95"] = counts.mean(axis=1), low, high
        return table.sort_values("open" if has_backlog else "new", ascending=False, kind="stable", ignore_index=True)

    @cached_property
    def met(self) -> pd.DataFrame:
        """Whether each target holds on the deadline, as paths by targets."""
        return pd.DataFrame(
            {each.text: self.counts_on(each, [self.deadline])[:, 0] <= each.limit for each in self._criteria}
        )

    @property
    def chance(self) -> float:
        """The chance that all targets hold on the deadline."""
        if not self._criteria:
            raise InputError("A chance needs a target. Give one, like target=['open=0 where Priority=Blocker'].")
        return float(self.met.all(axis=1).mean())

    def replay(
        self, what_if: Texts = (), target: Texts | None = None, deadline: float | str | date | None = None
    ) -> "DefectForecast":
        """Rerun the forecast on the same random numbers with other what-ifs, and other targets or deadline if given."""
        scenario, history = Scenario.parse(texts(what_if)), self.forecast.history
        criteria = self._criteria if target is None else _criteria(target)
        planned = self._planned_deadline if deadline is None else _deadline(self.forecast, deadline)
        if (pauses := _begun_pauses(scenario, self.log)) == history.pauses:
            return DefectForecast(self.log, self.forecast, scenario, criteria, planned, self._trackers)._checked()
        return DefectForecast(self.log, with_pauses(self.forecast, pauses), scenario, criteria, planned)._checked()

    def counts_on(self, criterion: Criterion, days: Sequence[date], seen: np.ndarray | None = None) -> np.ndarray:
        """The count that a criterion limits, as paths by days. A day past the deadline may need a longer simulation."""
        if (last := max(days)) > self.deadline and self.tracker.timeline.day_of(last) > self.tracker.timeline.last_day:
            return replace(self, _planned_deadline=last, _last_slice={}).counts_on(criterion, days, seen)
        numbers = np.array([self.tracker.timeline.day_of(day) for day in days])
        return self.tracker.counts_for(criterion, self._futures, numbers, seen)

    def group_counts(self, criterion: Criterion, groups: np.ndarray, count: int) -> np.ndarray:
        """The number of defects that a criterion counts on the deadline, as groups by paths."""
        return self.tracker.group_counts(criterion, self._futures, self.last_day, groups, count)

    def flows_of(self, criteria: Sequence[Criterion]) -> tuple[np.ndarray, np.ndarray]:
        """How many defects that any of these criteria count are filed, and closed, by the deadline on each path."""
        rows = np.any([self.tracker.rows_where(each.where) for each in criteria], axis=0)
        flows = count_flows(self._futures, rows - 1, 1, np.array([self.last_day]))
        return flows.new[0, :, 0], flows.closed[0, :, 0]

    @property
    def working_weeks(self) -> float:
        """The working time that is left until the deadline."""
        return float(self.tracker.timeline.work[: self.last_day + 1].sum())

    def _checked(self) -> "DefectForecast":
        """Validate the deadline, targets and what-ifs now, rather than when the first number is asked for."""
        if self.deadline < self.log.as_of:
            raise InputError(
                f"The deadline {self.deadline} is before {self.log.as_of}, the day that the data is as of."
            )
        if self._scenario.of_kind(ScaleEffort):
            raise InputError(
                "A what-if on effort needs a table of failures and test effort per period, and a log of defects has "
                "no effort. To change how many defects are filed, give one like 'inflow=+50%'."
            )
        defers, fixes = self._scenario.of_kind(Defer), self._scenario.of_kind(Fixes)
        if defers or fixes or any(each.measure == "open" for each in self._criteria):
            require_closing_dates(self.forecast.history)
        for where in (*(each.where for each in self._criteria), *(each.where for each in defers), ()):
            self.tracker.rows_where(where)
        return self

    @property
    def _horizon(self) -> int:
        return int(self.forecast.paths.shape[1])

    @property
    def last_day(self) -> int:
        return self.tracker.timeline.day_of(self.deadline)

    @cached_property
    def tracker(self) -> SimulatedTracker:
        """The shortest simulation that reaches the horizon and the deadline. A longer one begins in the same way."""
        needed = max(self._horizon, math.ceil(deadline_of(self.forecast.history, Goal(deadline=self.deadline)).after))
        if max(self._trackers, default=0) < needed:
            far = carried_to(self.forecast, needed)
            for length in sorted(self._trackers)[1:]:  # The shortest stays, since most replays need no more.
                del self._trackers[length]
            self._trackers[needed] = SimulatedTracker(self.log, far.history, far.paths, far._seed)
        return self._trackers[min(length for length in self._trackers if length >= needed)]

    @cached_property
    def _futures(self) -> Futures:
        tracker, changes = self.tracker, self._scenario.changes
        if all(isinstance(each, MoveDeadline) for each in changes):
            return tracker.futures
        return replay(
            tracker.futures, tracker.timeline, self._scenario, self._limits(), tracker.rows_where, tracker.seed
        )

    def _limits(self) -> list[Limit]:
        """The criteria on open defects, least likely to hold first.

        A criterion whose rows are a subset of another's goes before it.
        """
        if not self._scenario.of_kind(Fixes):
            return []
        limits, on_open = list[Limit](), (each for each in self._criteria if each.measure == "open")
        for each in sorted(on_open, key=lambda each: self.tracker.plain_chance(each, self.last_day)):
            rows = self.tracker.rows_where(each.where)
            wider = (place for place, limit in enumerate(limits) if limit.rows[rows].all())
            limits.insert(next(wider, len(limits)), Limit(rows, int(each.limit)))
        return limits


def forecast_defects(
    log: Source,
    horizon: int = 13,
    model: str | Forecaster = "auto",
    seed: int = 0,
    what_if: Sequence[str] = (),
    target: Sequence[str] = (),
    deadline: float | str | date | None = None,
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

    Returns
    -------
    DefectForecast
        With the `paths` of any slice, each open defect's chance to be `still_open`, a `breakdown` by any column, the
        joint `chance` of the targets, and a `replay` with other what-ifs.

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
    horizon, seed = whole_number(horizon, "horizon", 1, MOST_HORIZON), checked_seed(seed)
    scenario, criteria, log = Scenario.parse(texts(what_if)), _criteria(target), read_defects(log)
    history = replace(read(log), pauses=_begun_pauses(scenario, log))
    forecast = run_forecast(history, resolve(model), horizon, horizon, series_seed(seed, history), {})
    if deadline is None:
        deadline = (log.release and log.release.day) or horizon
    planned = _deadline(forecast, deadline)
    return DefectForecast(log, forecast, scenario, criteria, planned)._checked()


def _criteria(target: Texts) -> tuple[Criterion, ...]:
    criteria = tuple(map(Criterion.parse, texts(target)))
    if rate := next((each for each in criteria if each.measure == "rate"), None):
        raise InputError(f"The target {quoted(rate.text)} is a rate. Limit the counts, like 'new=2/week for 2 weeks'.")
    return criteria


def _deadline(forecast: Forecast, deadline: float | str | date) -> date:
    return date.fromisoformat(str(deadline_of(forecast.history, Goal(deadline=deadline)).date))


def _begun_pauses(scenario: Scenario, log: DefectLog) -> tuple[tuple[date, date], ...]:
    """The scenario's pauses that have already begun. They change how the past is read, so the forecast is refitted."""
    return tuple((each.first, each.last) for each in scenario.of_kind(Pause) if each.first <= log.as_of)
