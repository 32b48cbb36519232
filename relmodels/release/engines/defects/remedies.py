"""The smallest changes that would pass a gate, each found by replaying the simulation with it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice

import numpy as np

from relmodels.core.limits import MOST_EXTRA_FIXES
from relmodels.core.wording import counted
from relmodels.forecasting.defects.sizes import TooManyDefects
from relmodels.release.answers import TargetOutlook
from relmodels.release.criteria.base import BacklogCriterion, Criterion, of_kind
from relmodels.release.criteria.open_defects import backlog_limits
from relmodels.release.gate import Gate
from relmodels.release.remedy import RECENT_WEEKS, Remedy, least, least_round
from relmodels.release.simulation.result import DefectForecast
from relmodels.release.what_ifs import Defer, Fixes, Inflow, MoveDeadline, Scenario
from relmodels.series.cells import items
from relmodels.series.filters.terms import Equals
from relmodels.series.priorities import MINOR, most_urgent_first, urgency

_MOST_OFFERS = 3
_FEWEST_WORKING_WEEKS = 0.1
"""The least working time that must be left for extra fixes to be advised, which is half a day."""
_MOST_CUT = 0.5
"""The largest cut in new defects that is still offered as a small change."""
_USUAL_DELAY_WEEKS = 4
_MOST_DELAY_WEEKS = 26


@dataclass(frozen=True, eq=False)
class Search:
    """A search for changes that bring the chance of a gate up to the confidence."""

    gate: Gate
    defects: DefectForecast
    confidence: float
    most_fixes: int = MOST_EXTRA_FIXES
    """The most extra fixes a week that are tried."""

    def remedy(self) -> Remedy:
        """Find how many more fixes a week would pass the gate, or else how many fewer new defects."""
        history = self.gate.history
        limits = of_kind(self.gate.criteria, BacklogCriterion)
        periods = self.gate.day.after - history.elapsed
        usual = float(np.median(self.defects.flows_of(limits)[1])) / periods if limits and periods > 0 else 0.0
        fixes = self._extra_fixes(Scenario(), self.gate)
        cut = self._inflow_cut(self.gate, Scenario())
        remedy = Remedy.of(history, fixes, cut, usual, self.defects.working_weeks)
        return replace(remedy, recent_fixes=self._closed_lately(limits))

    def offers(self, outlook: TargetOutlook, cut: Scenario | None) -> list[Scenario]:
        """Propose up to three small what-ifs of different kinds, each of which passes the gate and is within reach."""
        assert outlook.effort is not None
        search = replace(self, most_fixes=outlook.effort.most_extra_fixes)
        return list(islice(filter(None, search._candidates(outlook, outlook.effort, cut)), _MOST_OFFERS))

    def _candidates(self, outlook: TargetOutlook, remedy: Remedy, cut: Scenario | None) -> Iterator[Scenario | None]:
        """Yield the offers one by one, since each takes many replays to find. The date and the cut come early."""
        plainest = _more(remedy.extra_fixes) if remedy.extra_fixes and remedy.within_reach else None
        yield plainest
        delay = _unless_too_far(lambda: self._delay(outlook))
        yield delay
        yield cut
        if remedy.extra_fixes is None:
            plainest = self._completed(Scenario())
            yield plainest

        def unless_dominated(offer: Scenario | None) -> Scenario | None:
            return None if offer and plainest and np.all(_size(offer) >= _size(plainest)) else offer

        if cut is None:
            yield unless_dominated(self._deferral())
        if remedy.inflow_cut is not None and remedy.inflow_cut <= _MOST_CUT:
            yield unless_dominated(_fewer(round(100 * remedy.inflow_cut)))
        if delay is None:
            yield unless_dominated(_unless_too_far(lambda: self._completed(_later(_USUAL_DELAY_WEEKS))))

    def _closed_lately(self, limits: Sequence[Criterion]) -> int:
        log = self.defects.log
        is_counted = np.any([self.defects.tracker.rows_where(each.where) for each in limits], axis=0)
        is_recent = (log.days_closed > log.today - 7 * RECENT_WEEKS) & (log.days_closed <= log.today)
        return int(np.sum(is_counted & is_recent))

    def _passes(self, scenario: Scenario) -> bool:
        return self.gate.replay(scenario).chance >= self.confidence

    @property
    def _beyond_fixes(self) -> list[Criterion]:
        """The criteria that no fix helps."""
        return [each for each in self.gate.criteria if not isinstance(each, BacklogCriterion)]

    def _extra_fixes(self, given: Scenario, start: Gate) -> int | None:
        """The fewest extra fixes a week that pass the gate, on top of the given changes. `start` has those."""
        weeks = self.defects.under(given).working_weeks
        limits = of_kind(self.gate.criteria, BacklogCriterion)
        if not limits or weeks < _FEWEST_WORKING_WEEKS or start.chance_of(self._beyond_fixes) < self.confidence:
            return None
        worst = np.max([start.shortfall(each) / start.worth_of_one(each) for each in limits], axis=0)
        guess = math.ceil(np.quantile(worst, self.confidence) / weeks)
        return least_round(lambda fixes: self._passes(given + _more(fixes)), self.most_fixes, guess)

    def _inflow_cut(self, gate: Gate, given: Scenario) -> int | None:
        """The least cut in new defects, in percent, that passes `gate` on top of the given changes."""

        def enough(percent: int) -> bool:
            return gate.replay(given + _fewer(percent)).chance >= self.confidence

        return least(enough, 100, 50) if enough(100) else None

    def _completed(self, given: Scenario) -> Scenario | None:
        """Add to the given changes the cut in new defects and the extra fixes that the gate still needs."""
        start = self.gate.replay(given) if given else self.gate
        if start.chance_of(self._beyond_fixes) < self.confidence:
            cut = self._inflow_cut(self.gate.asking(self._beyond_fixes), given)
            if cut is None:
                return None
            given += _fewer(cut)
            start = self.gate.replay(given)
        if start.chance >= self.confidence:
            return given
        fixes = self._extra_fixes(given, start)
        return None if fixes is None else given + _more(fixes)

    def _delay(self, outlook: TargetOutlook) -> Scenario | None:
        """The fewest whole weeks by which a later deadline alone would pass the gate."""
        if outlook.confident_from is None:
            return None
        days = (date.fromisoformat(str(outlook.confident_from.date)) - self.defects.deadline).days
        days = max(days, 0)  # A close call reaches the confidence on the deadline, and still needs a later one.
        for weeks in range(max(1, days // 7), min(days // 7 + 3, _MOST_DELAY_WEEKS + 1)):
            if self._passes(_later(weeks)):
                return _later(weeks)
        return None

    def _deferral(self) -> Scenario | None:
        """Propose deferring the minor priorities: alone if that passes the gate, or else with what it still needs."""
        log = self.defects.log
        column = log.priority_column
        if column is None or self.gate.chance_of(backlog_limits(self.gate.criteria)) > 0.99:
            return None
        values = items(log.rows.table.rows(log.events["closed"].isna().to_numpy()), column).unique()
        minor = [each for each in most_urgent_first(sorted(values)) if (urgency(each) or 0) >= MINOR]
        if not 0 < len(minor) < len(values):
            return None
        deferrals = [_deferring(Equals.any_of(column, *minor[-count:])) for count in range(1, len(minor) + 1)]
        return next(filter(self._passes, deferrals), None) or self._completed(deferrals[-1])


def _unless_too_far(search: Callable[[], Scenario | None]) -> Scenario | None:
    """Search for an offer with a later deadline, and give none if too many defects would come by then."""
    try:
        return search()
    except TooManyDefects:
        return None


def _size(scenario: Scenario) -> np.ndarray:
    """Measure an offer by its extra fixes and its cut in new defects, so that a dominated one can be dropped."""
    fixes = sum(each.weekly for each in scenario.of_kind(Fixes))
    cut = sum(1 - each.factor for each in scenario.of_kind(Inflow))
    return np.array([fixes, cut])


def _more(fixes: int) -> Scenario:
    return Scenario((Fixes(fixes),), f"fixes=+{fixes}/week")


def _fewer(percent: int) -> Scenario:
    return Scenario((Inflow(1 - percent / 100),), f"inflow=-{percent}%")


def _later(weeks: int) -> Scenario:
    return Scenario((MoveDeadline(weeks, "week"),), f"deadline=+{counted(weeks, 'week')}")


def _deferring(condition: Equals) -> Scenario:
    return Scenario((Defer((condition,)),), f"defer {condition}")
