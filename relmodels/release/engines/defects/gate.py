"""A gate on the simulation of each defect."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np
import pandas as pd

from relmodels.core.caching import cached_property
from relmodels.core.errors import InputError
from relmodels.core.limits import MOST_SIMULATED_DEFECTS
from relmodels.core.quantiles import Range
from relmodels.core.wording import quoted
from relmodels.release.answers import Cause, GroupOutlook, OpenDefect, PastRelease, TargetOutlook
from relmodels.release.criteria.base import Criterion, DefectCount
from relmodels.release.criteria.open_defects import OpenLimit
from relmodels.release.engines.defects import remedies
from relmodels.release.engines.defects.chance_moves import Moves
from relmodels.release.engines.defects.groups import group_outlooks
from relmodels.release.engines.defects.open_defects import open_defects
from relmodels.release.engines.defects.releases import past_releases
from relmodels.release.engines.defects.slices import priority_slices
from relmodels.release.engines.totals import TotalsGate
from relmodels.release.gate import Course, Gate
from relmodels.release.moments import Moment, moment_at, time_of
from relmodels.release.readiness import Readiness
from relmodels.release.remedy import Remedy
from relmodels.release.simulation.cut_list import Draw
from relmodels.release.simulation.result import DefectForecast
from relmodels.release.stored.answers import EarlierReview
from relmodels.release.what_ifs import Inflow, Scenario
from relmodels.series.periods import DAYS

_FREE_DEFECTS = 2_000
"""The number of new defects that is always cheap enough to simulate one by one."""


@dataclass(frozen=True, eq=False)
class DefectsGate(Gate):
    """A gate that counts single defects. The totals still answer a criterion that counts none, such as a rate."""

    defects: DefectForecast

    def figure_now(self, criterion: Criterion) -> float:
        if not isinstance(criterion, DefectCount):
            return self._on_totals.figure_now(criterion)
        return float(criterion.in_log(self.defects.tracker, np.array([0]))[0])

    def figures(self, criterion: Criterion, moments: Sequence[Moment]) -> np.ndarray:
        if not isinstance(criterion, DefectCount):
            return self._on_totals.figures(criterion, moments)
        figures = self.defects.counts_on(criterion, [date.fromisoformat(str(each.date)) for each in moments])
        has_begun = [each.after <= self.history.elapsed for each in moments]
        if any(has_begun):
            figures[:, has_begun] = self.figure_now(criterion)
        return figures.astype(float)

    def chances(self, moments: Sequence[Moment]) -> np.ndarray:
        return self._on_totals.chances(moments) if self._totals_suffice else super().chances(moments)

    def steps_to_search(self, look_further: bool) -> int:
        if self._totals_suffice:
            return self._on_totals.steps_to_search(look_further)
        return _affordable_steps(self) if look_further else math.ceil(self.day.after)

    @property
    def _totals_suffice(self) -> bool:
        """Whether the totals give the same figures at the end of each step. They cost the same however far they go."""
        return all(each.totals_suffice for each in self.criteria)

    @cached_property
    def _on_totals(self) -> TotalsGate:
        return TotalsGate(self.totals, self.criteria, self.day)

    def remedy(self, confidence: float) -> Remedy:
        return remedies.Search(self, self.defects, confidence).remedy()

    def offers(self, outlook: TargetOutlook, confidence: float, cut: Scenario | None) -> list[Scenario]:
        return remedies.Search(self, self.defects, confidence).offers(outlook, cut)

    def draw_for_a_cut(self, excess: dict[Criterion, np.ndarray]) -> Draw | None:
        """A deadline that has come is judged on today's figures, which no what-if changes."""
        return self.defects.draw_for_a_cut(excess) if self.day.after > self.history.elapsed else None

    def playable(self, scenarios: Sequence[Scenario]) -> tuple[list[Scenario], list[str]]:
        """Leave out a what-if whose own deadline has passed, since an unattended run must outlive that date."""
        earliest = self.defects.log.as_of
        if not self.history.partial_period:
            earliest += timedelta(days=1)
        passed = [each for each in scenarios if each.deadline(self.defects.deadline) < earliest]
        notes = [f"The what-if {quoted(each)} is left out, since its deadline has passed." for each in passed]
        return [each for each in scenarios if each not in passed], notes

    def replay(self, scenario: Scenario) -> Self:
        defects = self.defects.under(scenario)
        begun = [each for each in scenario.of_kind(Inflow) if not each.start or each.start <= defects.deadline]
        if not begun:
            return self._on(defects)
        totals = replace(self.totals, rate_factor=math.prod(each.factor for each in begun))
        return replace(self._on(defects), totals=totals)

    def asking(self, criteria: Iterable[Criterion], deadline: date | None = None) -> Self:
        """Return a gate on the same sample paths with other criteria, and with another deadline if one is given."""
        gate = replace(self, criteria=tuple(criteria))
        return gate._on(self.defects.under(Scenario(), gate.criteria, deadline))

    def _on(self, defects: DefectForecast) -> Self:
        if defects.deadline == self.defects.deadline:
            return replace(self, defects=defects)
        return replace(self, defects=defects, day=moment_at(self.history, time_of(self.history, defects.deadline)))

    def counted_by_the_day(self, readiness: Readiness) -> Readiness:
        if readiness.deadline is None:
            return readiness
        if readiness.backlog:
            backlog = replace(readiness.backlog, open_by_deadline=self.as_tracked.backlog_on_the_day)
            readiness = replace(readiness, backlog=backlog)
        seen = self.history.partial_period.count if self.history.partial_period else 0.0
        defects = self.defects
        coming = defects.tracker.flows(defects.futures_of_the_filed, (), np.array([defects.last_day])).new[0, :, 0]
        return replace(readiness, failures_by_deadline=Range.of(seen + coming))

    def worth_of_one(self, criterion: Criterion) -> np.ndarray | float:
        return self.defects.worth_of_one(criterion) if isinstance(criterion, DefectCount) else 1.0

    def still_open_among(self, rows: pd.Index) -> np.ndarray:
        futures = self.defects.tracker.futures
        closing_days = futures.stock_closed[:, self.defects.log.events.index[futures.stock].isin(rows)]
        return np.asarray((closing_days > self.defects.last_day).sum(axis=1))

    def open_defects(self, confidence: float, omitted: Collection[str]) -> tuple[OpenDefect, ...]:
        return open_defects(self, self.defects, confidence, omitted)

    def groups(self, column: str) -> tuple[GroupOutlook, ...]:
        return group_outlooks(self.as_tracked, self.as_tracked.defects, column)

    def past_releases(self) -> tuple[PastRelease, ...]:
        return past_releases(self.defects.log, self.defects.deadline)

    def causes_of_move(self, earlier: EarlierReview, rate_now: float) -> list[Cause]:
        """There are no causes unless the earlier review has a log, and its question can still be asked today."""
        if earlier.log is None or earlier.chance is None or earlier.deadline is None:
            return []
        if earlier.as_of > self.defects.log.as_of:
            return []
        try:
            as_before = self
            if not earlier.asks_the_same(self.criteria, self.day):
                as_before = self.asking(earlier.criteria, earlier.deadline)
            moves = Moves(as_before, as_before.defects, earlier.log, earlier.as_of)
            quieter = as_before.replay(moves.without_the_filed(earlier.readiness.rate.q50 / rate_now))
            causes = moves.causes(earlier.chance, quieter, quieter.defects)
        except InputError:
            return []
        return [*causes, Cause("settings", self.chance - as_before.chance, {})]

    def course(self, criterion: Criterion) -> Course | None:
        if not isinstance(criterion, DefectCount):
            return None
        tracker = self.defects.tracker
        rows = tracker.rows_where(criterion.where)
        futures = self.as_tracked.defects.futures_for(criterion)
        return Course(
            self.defects.last_day,
            so_far=lambda days: criterion.in_log(tracker, days),
            to_come=lambda days: criterion.on_defects(tracker, futures, days, rows),
        )

    def priority_slices(self, recent_days: int, most: int) -> list[OpenLimit]:
        return priority_slices(self.criteria, self.defects.tracker, recent_days, most)

    @property
    def is_mostly_unfiled(self) -> bool:
        if not isinstance(self.bottleneck, OpenLimit):
            return False
        tracker = self.defects.tracker
        is_counted = tracker.rows_where(self.bottleneck.where, self.defects.last_day)[tracker.futures.stock]
        on_the_day = self.as_tracked.on_the_day[self.bottleneck]
        return bool(self.defects.still_open()[is_counted].sum() < on_the_day.mean() / 2)


def _affordable_steps(gate: Gate) -> int:
    """The steps for which to simulate each defect in the search for a date: a year or twice the deadline, if cheap."""
    expected = gate.totals.simulation.paths.mean(axis=0).cumsum()
    needed = math.ceil(gate.day.after)
    room = MOST_SIMULATED_DEFECTS / 3 - (gate.history.reports.open_now if gate.history.reports else 0)
    cheap = np.searchsorted(expected, min(max(_FREE_DEFECTS, 2 * expected[needed - 1]), room))
    return max(needed, min(int(cheap), max(2 * needed, round(365 / DAYS[gate.history.period or "week"]))))
