"""The forecast of a whole tracker that is returned to the user."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from relmodels.core.arguments import whole_number
from relmodels.core.caching import cached_property
from relmodels.core.errors import InputError
from relmodels.core.wording import quoted
from relmodels.forecasting.backlog.result import require_closing_dates
from relmodels.forecasting.defects.futures import Flows, Futures, count_flows
from relmodels.forecasting.defects.tracker import SimulatedTracker
from relmodels.forecasting.result import Forecast, carried_to, with_pauses
from relmodels.forecasting.trackers import Trackers
from relmodels.release.criteria.base import BacklogCriterion, Criterion, DefectCount, of_kind
from relmodels.release.criteria.kinds import criteria_of
from relmodels.release.goals import parse_deadline
from relmodels.release.named_defects import check_ids, ids_of
from relmodels.release.readiness import deadline_of
from relmodels.release.simulation.cut_list import Cut, Draw, excess_of, find_cut, with_its_cut_list
from relmodels.release.simulation.replay import Limit, replay, rows_to_fix
from relmodels.release.what_ifs import (
    NO_TARGET_TO_CUT_FOR,
    DeferCutList,
    DeferIds,
    DeferRows,
    Fixes,
    Freeze,
    MoveDeadline,
    Pause,
    ScaleEffort,
    Scenario,
    scenarios_of,
    together,
)
from relmodels.series.cells import first_values
from relmodels.series.defect_log import DefectLog
from relmodels.series.filters.checking import check_filter
from relmodels.series.filters.grammar import filter_of
from relmodels.series.filters.terms import AllOf, AnyOf, Filter, has_age
from relmodels.series.units import steps

Texts = str | Iterable[str]
_MEASURES = ("open", "new", "closed")


@dataclass(frozen=True, eq=False, repr=False)
class DefectForecast:
    """Possible futures of every defect in a tracker. `relmodels.forecast_defects` makes one.

    For a release, the counts are those that the tracker will show, with the defects that are moved in and out. The
    targets are judged by fixing alone, since to defer is a decision.
    """

    log: DefectLog
    forecast: Forecast
    """The forecast of the total before any what-if, with its table, notes and release answers."""
    _scenario: Scenario
    _criteria: tuple[DefectCount, ...]
    _planned_deadline: date
    _trackers: Trackers
    """The simulations that this result shares with its replays."""
    _plain_chances: dict[tuple[DefectCount, int], float] = field(default_factory=dict)
    """The chance of each criterion on a day without any what-if, which is shared in the same way."""
    _last_slice: dict[Filter, Flows] = field(default_factory=dict)
    _confidence: float = 0.9
    """The chance that a cut list must bring the targets up to."""
    _is_due: bool = True
    """Whether the deadline is a day on which the work is due, and not merely the end of the horizon."""
    _looks_to: date = date.min
    """A day past the deadline that the simulation must reach."""
    _counts_moves_out: bool = False
    """Whether the targets too are judged on what the tracker will show."""

    @classmethod
    def of(
        cls, log: DefectLog, forecast: Forecast, criteria: Iterable[Criterion], deadline: date, is_due: bool = True
    ) -> "DefectForecast":
        """Simulate a tracker with no what-if, for those of the criteria that count defects."""
        counts = tuple(of_kind(criteria, DefectCount))
        trackers = forecast._trackers or Trackers(log, forecast.history, forecast._seed)
        return cls(log, forecast, Scenario(), counts, deadline, trackers, _is_due=is_due).checked()

    def __repr__(self) -> str:
        history = self.forecast.history
        ahead = f"for the next {steps(history, self._horizon)} after {history.as_of}"
        return f"{self.forecast.model} forecast of each defect in {history.name}, {ahead}. {self.assumption}"

    @property
    def assumption(self) -> str:
        """A sentence that says what the what-ifs assume."""
        return self._played.assumption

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
            Filters on any of the log's columns, such as "Priority=Blocker,Critical". All must hold.
        """
        if measure not in _MEASURES:
            raise InputError(f"There is no measure {measure!r}. Choose from: {', '.join(_MEASURES)}.")
        if measure != "new":
            require_closing_dates(self.forecast.history)
        conditions = filter_of(where)
        if measure != "open" and has_age(conditions):
            raise InputError(f"Only open defects can be counted by age, and not {measure} ones. Leave the age out.")
        rows = self.tracker.rows_where(conditions)
        if (flows := self._last_slice.get(conditions)) is None:
            flows = self.tracker.flows(self.tracked, conditions, self.tracker.timeline.ends[: self._horizon])
            self._last_slice.clear()
            self._last_slice[conditions] = flows
        paths = np.array(getattr(flows, measure)[0], float)
        new, closed = self.tracker.seen_of_first_step(rows)
        paths[:, 0] += {"new": new, "closed": closed, "open": 0}[measure]
        return paths

    def still_open(self, step: int | None = None) -> pd.Series:
        """Each open defect's chance of still being open at the end of `step`, or by default on the deadline.

        The series is indexed by id, oldest first.
        """
        require_closing_dates(self.forecast.history)
        ends = self.tracker.timeline.ends
        futures = self.tracked
        day = self.last_day if step is None else ends[whole_number(step, "step", 1, self._horizon) - 1]
        ids = pd.Index(self.log.events["id"].iloc[futures.stock], name="id")
        return pd.Series((futures.stock_closed > day).mean(axis=0), ids, name="chance_open")

    def breakdown(self, column: str) -> pd.DataFrame:
        """A table of `open_now` and the `new`, `closed` and `open` defects up to the deadline, by a column's values.

        Each figure is a mean, with its 90% prediction interval beside it. A defect with several values counts under the
        first, so the groups sum to the total.
        """
        groups, names = first_values(self.log.while_open, column)
        flows = count_flows(self.tracked, groups, len(names), np.array([self.last_day]))
        has_backlog = self.forecast.history.reports is not None
        table = pd.DataFrame({"group": names})
        if has_backlog:
            table["open_now"] = flows.open_now
        for measure in ("new", "closed", "open") if has_backlog else ("new",):
            counts = getattr(flows, measure)[..., 0]
            low, high = np.quantile(counts, [0.05, 0.95], axis=1, method="inverted_cdf")
            table[measure] = counts.mean(axis=1)
            table[f"{measure}_q05"] = low
            table[f"{measure}_q95"] = high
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

    @property
    def cut_list(self) -> list[str]:
        """The ids of the defects whose deferral would bring the chance up to the confidence, first to go first.

        It is empty if the chance is there already, or if no cut is enough.
        """
        return ids_of(self.log, self._cut().rows)

    def replay(
        self, what_if: Texts = (), target: Texts | None = None, deadline: float | str | date | None = None
    ) -> "DefectForecast":
        """Rerun the forecast on the same random numbers with other what-ifs, and other targets or deadline if given."""
        scenario = together(scenarios_of(what_if))
        criteria = None if target is None else counting_criteria(target, self.log)
        return self.under(scenario, criteria, None if deadline is None else deadline_date(self.forecast, deadline))

    def under(
        self, scenario: Scenario, criteria: Iterable[Criterion] | None = None, deadline: date | None = None
    ) -> "DefectForecast":
        """Do what `replay` does, from values that are parsed already."""
        counts = self._criteria if criteria is None else tuple(of_kind(criteria, DefectCount))
        planned = deadline or self._planned_deadline
        replayed = replace(self, _scenario=scenario, _criteria=counts, _planned_deadline=planned, _last_slice={})
        replayed = replace(replayed, _is_due=self._is_due or deadline is not None)
        pauses = begun_pauses(scenario, self.log)
        if pauses != self.forecast.history.pauses:
            forecast = with_pauses(self.forecast, pauses)
            trackers = Trackers(self.log, forecast.history, forecast._seed)
            replayed = replace(replayed, forecast=forecast, _trackers=trackers, _plain_chances={})
        return replayed.checked()

    def counting_moves_out(self) -> "DefectForecast":
        """The same forecast, with its targets judged on what the tracker will show."""
        return replace(self, _counts_moves_out=True)

    def counts_on(self, criterion: DefectCount, days: Sequence[date], seen: np.ndarray | None = None) -> np.ndarray:
        """The count that a criterion limits, as paths by days. A day past the deadline may need a longer simulation.

        `seen` marks the rows of the log that count as filed already. By default they are the criterion's own.
        """
        if (last := max(days)) > self.deadline and self.tracker.timeline.day_of(last) > self.tracker.timeline.last_day:
            longer = replace(self, _scenario=self._played, _looks_to=last, _last_slice={})
            return longer.counts_on(criterion, days, seen)
        numbers = np.array([self.tracker.timeline.day_of(day) for day in days])
        seen = self.tracker.rows_where(criterion.where) if seen is None else seen
        return criterion.on_defects(self.tracker, self.futures_for(criterion), numbers, seen)

    def group_counts(self, criterion: DefectCount, groups: np.ndarray) -> np.ndarray:
        """The number of defects that a criterion counts on the deadline, as groups by paths."""
        return criterion.by_group(self.tracker, self.futures_for(criterion), self.last_day, groups)

    def worth_of_one(self, criterion: DefectCount) -> np.ndarray | float:
        """By how much one more counted defect would raise a criterion's figure on the deadline, on each path."""
        return criterion.worth_of_one(self.tracker, self.futures_for(criterion), self.last_day)

    def flows_of(self, criteria: Sequence[Criterion]) -> tuple[np.ndarray, np.ndarray]:
        """How many defects that any of these criteria count are filed, and closed, by the deadline on each path."""
        filters = [each.where for each in criteria]
        any_of_them = (AnyOf(tuple(map(AllOf, filters))),) if all(filters) else ()
        flows = self.tracker.flows(self._futures, any_of_them, np.array([self.last_day]))
        return flows.new[0, :, 0], flows.closed[0, :, 0]

    def draw_for_a_cut(self, excess: dict[Criterion, np.ndarray]) -> Draw:
        """These paths as the search for a cut list takes them, with each criterion's excess over its limit."""
        return Draw(self.tracker, self._futures, self.last_day, excess)

    @property
    def working_weeks(self) -> float:
        """The working time that is left until the deadline."""
        return float(self.tracker.timeline.work[: self.last_day + 1].sum())

    def checked(self) -> "DefectForecast":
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
        if self._scenario.needs_closing_dates or of_kind(self._criteria, BacklogCriterion):
            require_closing_dates(self.forecast.history)
        if self._scenario.of_kind(DeferCutList) and not self._criteria:
            raise InputError(NO_TARGET_TO_CUT_FOR)
        for where in (*(each.where for each in self._criteria), *self._scenario.filters, ()):
            self.tracker.rows_where(where)
        for each in self._scenario.of_kind(Fixes):
            rows_to_fix(self.tracker, each.where)
        check_ids(self.log, self._scenario)
        return self

    def _cut(self) -> Cut:
        if not self._criteria:
            raise InputError(NO_TARGET_TO_CUT_FOR)
        excess: dict[Criterion, np.ndarray] = {}
        for each in self._criteria:
            figures = self.counts_on(each, [self.deadline])[:, 0]
            excess[each] = excess_of(figures, each.limit, self.worth_of_one(each))
        return find_cut([self.draw_for_a_cut(excess)], self._confidence)

    @cached_property
    def _played(self) -> Scenario:
        """The scenario, with the defects of any cut list in it."""
        return with_its_cut_list(self._scenario, lambda changes: self.under(changes)._cut())

    @property
    def _horizon(self) -> int:
        return int(self.forecast.paths.shape[1])

    @property
    def last_day(self) -> int:
        return self.tracker.timeline.day_of(self.deadline)

    @cached_property
    def tracker(self) -> SimulatedTracker:
        """The shortest simulation that reaches the horizon and the deadline. A longer one begins in the same way."""
        last = max(self.deadline, self._looks_to)
        needed = max(self._horizon, math.ceil(deadline_of(self.forecast.history, last).after))
        tracker = self._trackers.reaching(needed) or self._trackers.on(carried_to(self.forecast, needed).paths)
        is_due = self._is_due or self.deadline != self._planned_deadline
        return tracker.due_on(self.deadline if is_due else None)

    @cached_property
    def _futures(self) -> Futures:
        return self._replayed_on(self.tracker)

    @cached_property
    def tracked(self) -> Futures:
        """The futures that the tracker will show."""
        tracker = self.tracker
        return tracker.tracked if self._futures is tracker.futures else tracker.as_tracked(self._futures)

    def futures_for(self, criterion: DefectCount) -> Futures:
        """The futures on which a criterion is judged. One that a cut doesn't ease sees no cut, freeze or move."""
        if not criterion.is_eased_by_a_cut:
            return self.futures_of_the_filed
        return self.tracked if self._counts_moves_out else self._futures

    @cached_property
    def futures_of_the_filed(self) -> Futures:
        """The futures of all the defects that are filed under the scope, and of no others."""
        uncut = self._scenario.without(Freeze, DeferRows, DeferIds, DeferCutList)
        if uncut != self._scenario:
            return self.under(uncut).futures_of_the_filed
        unmoved = self.tracker.without_moves()
        return self._futures if unmoved is self.tracker else self._replayed_on(unmoved)

    def _replayed_on(self, tracker: SimulatedTracker) -> Futures:
        if all(isinstance(each, MoveDeadline) for each in self._scenario.changes):
            return tracker.futures
        return replay(tracker, self._played, self._limits())

    def _limits(self) -> list[Limit]:
        """The criteria on open defects, least likely to hold first.

        A criterion whose rows are a subset of another's goes before it.
        """
        if not self._scenario.of_kind(Fixes):
            return []
        limits: list[Limit] = []
        for each in sorted(of_kind(self._criteria, BacklogCriterion), key=self._plain_chance):
            rows = self.tracker.rows_where(each.where)
            wider = (place for place, limit in enumerate(limits) if limit.rows[rows].all())
            limits.insert(next(wider, len(limits)), Limit(rows, each.room(self.tracker)))
        return limits

    def _plain_chance(self, criterion: DefectCount) -> float:
        """The chance that a criterion holds on the deadline without any what-if."""
        key = criterion, self.last_day
        if key not in self._plain_chances:
            rows = self.tracker.rows_where(criterion.where)
            counts = criterion.on_defects(self.tracker, self.tracker.futures, np.array([self.last_day]), rows)
            self._plain_chances[key] = float(np.mean(counts <= criterion.limit))
        return self._plain_chances[key]


def counting_criteria(target: Texts, log: DefectLog) -> tuple[DefectCount, ...]:
    criteria = criteria_of(target)
    for each in criteria:
        if not isinstance(each, DefectCount):
            raise InputError(f"The target {quoted(each)} is a rate. Limit the counts, like 'new=2/week for 2 weeks'.")
        check_filter(log.whole.with_others, each.where)
    return tuple(of_kind(criteria, DefectCount))


def deadline_date(forecast: Forecast, deadline: float | str | date) -> date:
    return date.fromisoformat(str(deadline_of(forecast.history, parse_deadline("deadline", deadline)).date))


def begun_pauses(scenario: Scenario, log: DefectLog) -> tuple[tuple[date, date], ...]:
    """The scenario's pauses that have already begun. They change how the past is read, so the forecast is refitted."""
    return tuple((each.first, each.last) for each in scenario.of_kind(Pause) if each.first <= log.as_of)
