"""The engine that judges a gate on the totals of a series. Every kind of history has them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from relmodels.core.caching import cached_property
from relmodels.core.limits import MOST_EXTRA_FIXES
from relmodels.core.wording import quoted
from relmodels.forecasting.backlog.outlook import open_at
from relmodels.forecasting.backlog.paths import BacklogPaths
from relmodels.models.adjustment import step_activity
from relmodels.models.base import generator
from relmodels.release.criteria.base import Criterion
from relmodels.release.criteria.open_defects import OpenLimit
from relmodels.release.effort_changes import EffortReplay
from relmodels.release.gate import Gate
from relmodels.release.moments import Moment
from relmodels.release.remedy import Remedy, extra_fixes_by, least
from relmodels.release.what_ifs import ScaleEffort, Scenario
from relmodels.series.history import FailureHistory
from relmodels.series.periods import DAYS


@dataclass(frozen=True, eq=False)
class TotalsGate(Gate):
    """A gate on the totals. It knows no filter and no single defect, and its only what-ifs are on test effort."""

    def figure_now(self, criterion: Criterion) -> float:
        return criterion.now_on_totals(self.totals)

    def figures(self, criterion: Criterion, moments: Sequence[Moment]) -> np.ndarray:
        return np.column_stack([criterion.on_totals(self.totals, each.after) for each in moments])

    def steps_to_search(self, look_further: bool) -> int:
        return int(self.totals.simulation.paths.shape[1])

    def remedy(self, confidence: float) -> Remedy | None:
        if len(self.criteria) != 1 or not isinstance(self.criteria[0], OpenLimit):
            return None
        limit = int(self.criteria[0].limit)
        return _remedy_for_backlog(
            self.history, self.totals.backlog, limit, self.day.after, confidence, self.totals.seed
        )

    def playable(self, scenarios: Sequence[Scenario]) -> tuple[list[Scenario], list[str]]:
        on_defects = [each for each in scenarios if not each.of_kind(ScaleEffort)]
        notes = [f"The what-if {quoted(each)} is left out, since there is no defect to change." for each in on_defects]
        return [each for each in scenarios if each not in on_defects], notes

    def replay(self, scenario: Scenario) -> Self:
        return replace(self, totals=self._effort_replay.changed(scenario.of_kind(ScaleEffort)))

    def asking(self, criteria: Iterable[Criterion]) -> Self:
        return replace(self, criteria=tuple(criteria))

    @cached_property
    def _effort_replay(self) -> EffortReplay:
        return EffortReplay(self.totals)


def _remedy_for_backlog(
    history: FailureHistory, paths: BacklogPaths, target: int, time: float, confidence: float, seed: int
) -> Remedy:
    """The least change that brings the backlog to `target` at `time` on a share `confidence` of the paths.

    It uses the paths' totals, not individual defects.
    """
    assert history.reports is not None
    steps = max(math.ceil(time), 1)
    weeks = DAYS[history.period or "week"] / 7
    times = np.minimum(np.arange(1, steps + 1), time)
    spans = np.maximum(np.diff(times, prepend=history.elapsed), 0)
    working_weeks = np.cumsum(spans * weeks * step_activity(history, steps, from_today=True))
    still_open = np.column_stack([paths.open[:, : steps - 1], open_at(history, paths, time)])

    def enough_fixes(weekly: int) -> bool:
        # A fix can't be saved up for a defect that is yet to be filed. This is Lindley's recursion for a queue.
        left = still_open - extra_fixes_by(weekly, working_weeks)
        return bool(np.mean(left[:, -1] - np.minimum(left.min(axis=1), 0) <= target) >= confidence)

    old = np.minimum(open_at(history, paths, time, only_old=True), still_open[:, -1])

    def enough_cut(percent: int) -> bool:
        later = generator(seed, "inflow").binomial((still_open[:, -1] - old).astype(np.int64), 1 - percent / 100)
        return bool(np.mean(old + later <= target) >= confidence)

    extra = least(enough_fixes, MOST_EXTRA_FIXES)
    cut = least(enough_cut, 100)
    whole_spans = np.diff(np.arange(1, steps + 1), prepend=history.elapsed)
    filed = paths.new[:, :steps] @ (spans / np.maximum(whole_spans, 1e-9))
    closed = np.median(history.reports.open_now + filed - still_open[:, -1])
    usual = max(0.0, float(closed / spans.sum())) if spans.any() else 0.0
    return Remedy.of(history, extra, cut, usual, working_weeks[-1])
