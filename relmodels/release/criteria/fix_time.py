"""The limit on the time to fix, such as "fix-time=5d for 90% where Priority=Critical"."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from relmodels.core.errors import InputError
from relmodels.core.wording import counted, quoted
from relmodels.forecasting.defects.futures import Futures, on_every_core, spans_of
from relmodels.forecasting.defects.stretches import FOREVER, Stretch, batches, picked_by
from relmodels.forecasting.defects.tracker import SimulatedTracker
from relmodels.models.base import generator
from relmodels.release.criteria.base import WHERE, BacklogCriterion, InPercent, filter_in, refuse_age
from relmodels.release.criteria.late_fixes import Rule, count_late
from relmodels.release.totals import TotalPaths
from relmodels.series.defect_dates import STILL_OPEN
from relmodels.series.filters.wording import defects_in_words
from relmodels.series.history import FailureHistory
from relmodels.series.periods import SPAN, UNIT_DAYS, days_in

_PATTERN = (
    rf"fix[- _]?time\s*(?:<=|[= ])\s*(?P<days>{SPAN})(?:\s+for\s+(?P<percent>\d{{1,3}}(?:\.\d+)?)\s*%)?"
    rf"(?:\s+over\s+(?P<window>{SPAN}))?{WHERE}"
)
_USUAL_WINDOW = 90
_HALF_LIFE = 90
"""The age in days at which a past defect counts half in the share that is fixed in time."""
_MOST_EVIDENCE = 25
"""The most defects that the past share is worth. A team's habits change, however many defects have shown them."""


class _Fates(NamedTuple):
    """The log's defects under the criterion: from which day to which each is counted, and whether it is late."""

    rows: np.ndarray
    first: np.ndarray
    end: np.ndarray
    is_late: np.ndarray

    def counts_on(self, days: np.ndarray) -> np.ndarray:
        """The late defects on each of these days, and then all that are counted."""

        def among(chosen: np.ndarray | slice) -> np.ndarray:
            begun, ended = (np.searchsorted(np.sort(each[chosen]), days, "right") for each in (self.first, self.end))
            return np.asarray(begun - ended)

        return np.array([among(self.is_late), among(slice(None))])


@dataclass(frozen=True)
class FixTime(InPercent, BacklogCriterion):
    """So many percent of the defects are closed within so many days of their filing.

    It counts those that were closed in the `window` of days up to the deadline, and those that are open and overdue on
    it. Its figure is the percentage that is late.
    """

    keyword = "fix"
    how_to_write = (
        "Write it like 'fix-time=5d for 90%' or 'fix-time=2 weeks for 80% over 8 weeks where Priority=Major'."
    )
    preposition = "up to"
    adjective = "late"

    days: int = 0
    window: int = _USUAL_WINDOW

    @classmethod
    def parse(cls, text: str) -> Self | None:
        parts = re.fullmatch(_PATTERN, text.strip(), re.IGNORECASE | re.DOTALL)
        if parts is None or not 0 < (percent := float(parts["percent"] or 100)) <= 100:
            return None
        refuse_age(text, where := filter_in(parts))
        window = int(days_in(parts["window"])) if parts["window"] else _USUAL_WINDOW
        return cls(text, round(100 - percent, 9), where, int(days_in(parts["days"])), window) if window else None

    def check(self, history: FailureHistory) -> None:
        if history.source.defect_log is None:
            raise InputError(
                f"The target {quoted(self.text)} needs the opening and closing date of each defect, and "
                f"{history.name} has only counts or times. Give a tracker or its export."
            )
        super().check(history)

    def on_totals(self, totals: TotalPaths, time: float) -> np.ndarray:
        """Only a scope that has never had a defect is judged on its totals, and it has no late one."""
        return np.zeros(len(totals.simulation.paths))

    def in_log(self, tracker: SimulatedTracker, days: np.ndarray) -> np.ndarray:
        return _percent(*self._in_the_past(tracker, with_open=True).counts_on(days))

    def on_defects(self, tracker: SimulatedTracker, futures: Futures, days: np.ndarray, seen: np.ndarray) -> np.ndarray:
        return _percent(*self._counts(tracker, futures, days))

    def by_group(self, tracker: SimulatedTracker, futures: Futures, day: int, groups: np.ndarray) -> np.ndarray:
        late = self._simulated(tracker, futures, np.array([day]), groups)[0, ..., 0]
        past = self._in_the_past(tracker, with_open=False)
        np.add.at(late, groups[past.rows[past.is_late & (day < past.end)]], 1)
        return late

    def rows_counted_today(self, tracker: SimulatedTracker) -> np.ndarray:
        past = self._in_the_past(tracker, with_open=True)
        return np.asarray(past.rows[past.is_late & (past.first <= 0) & (past.end > 0)])

    def worth_of_one(self, tracker: SimulatedTracker, futures: Futures, day: int) -> np.ndarray:
        _, total = self._counts(tracker, futures, np.array([day]))
        return np.asarray(100 / (total[:, 0] + 1))

    def room(self, tracker: SimulatedTracker) -> int:
        return 0

    def in_words(self, history: FailureHistory, which: str) -> str:
        return f"a fix within {counted(self.days, 'day')} for {100 - self.limit:g}% of the defects{which}"

    def as_a_sentence(self, history: FailureHistory) -> str:
        noun, which = defects_in_words(self.where)
        return f"{100 - self.limit:g}% of {noun}s{which} are fixed within {counted(self.days, 'day')}"

    def as_shown(self, history: FailureHistory, figure: float) -> float:
        """People speak of the share that is in time, and not of the rest."""
        return 100 - figure

    @property
    def chart_label(self) -> str:
        return "fixed late, in %"

    def _counts(self, tracker: SimulatedTracker, futures: Futures, days: np.ndarray) -> np.ndarray:
        """The late defects and all that are counted, each as paths by days."""
        past = self._in_the_past(tracker, with_open=False).counts_on(days)
        as_one_group = np.zeros(len(tracker.log), np.int64)
        return np.asarray(past[:, None] + self._simulated(tracker, futures, days, as_one_group)[:, 0])

    def _in_the_past(self, tracker: SimulatedTracker, with_open: bool) -> _Fates:
        """The log's own defects. A rejected report was not fixed, and an undated closing tells nothing."""
        log = tracker.log
        is_open = log.days_closed == STILL_OPEN
        is_fixed = ~is_open & ~log.is_rejected & ~log.events["undated"].to_numpy(bool)
        rows = np.flatnonzero(tracker.rows_where(self.where) & (is_fixed | (is_open & with_open)))
        closed = np.where(is_open, FOREVER, log.days_closed - tracker.today)[rows]
        overdue = tracker.filed[rows] + self.days + 1
        return _Fates(rows, np.minimum(closed, overdue), closed + self.window, closed >= overdue)

    def _simulated(
        self, tracker: SimulatedTracker, futures: Futures, days: np.ndarray, groups: np.ndarray
    ) -> np.ndarray:
        """The late simulated defects and all that are counted, each as groups by paths by days."""
        if (allowances := tracker.learned.get(self)) is None:
            allowances = tracker.learned[self] = self._allowances(tracker)
        rule = Rule(self.days, allowances, self.window)
        ends, places = np.unique(days, return_inverse=True)
        changes = np.zeros((2, int(groups.max(initial=0)) + 1, len(futures.stock_closed), len(ends) + 1), np.int32)
        for stretch in tracker.stretches(self.where):
            picked = picked_by(stretch, futures, tracker.filed, groups)
            on_every_core(count_late, futures, picked, rule, spans_of(futures, ends), *changes)
        in_time, late = changes.cumsum(axis=3)[..., places]
        return np.array([late, in_time + late])

    def _allowances(self, tracker: SimulatedTracker) -> np.ndarray:
        """For each path, the simulated life in days that corresponds to the real limit.

        The simulation knows in which period a defect is closed, but not on which day of it. So the limit is moved, by
        two periods at most, until as large a share of new defects is in time as the log has lately had.
        """
        count = len(tracker.futures.stock_closed)
        slack = 2 * UNIT_DAYS[tracker.history.period or "week"]
        longest = self.days + slack
        lives = np.zeros(longest + 2)
        last_filed = tracker.first_timeline.last_day - longest
        seen_out = [_new_up_to(last_filed, each) for each in tracker.stretches(self.where)]
        for each in batches(tracker.futures, tracker.filed, seen_out):
            lives += np.bincount((each.closed - each.filed).clip(0, longest + 1), minlength=len(lives))
        past = self._in_the_past(tracker, with_open=True)
        ages = -tracker.filed[past.rows]
        weights = np.where(ages > self.days, 0.5 ** (ages / _HALF_LIFE), 0)
        if not lives.any() or not weights.any():
            return np.full(count, float(self.days))
        weights *= min(1, _MOST_EVIDENCE / weights.sum())
        in_time = generator(tracker.seed, "fix time").beta(
            weights[~past.is_late].sum() + 0.5, weights[past.is_late].sum() + 0.5, count
        )
        shares = np.append(0, lives.cumsum()[:-1] / lives.sum())
        return np.asarray(np.maximum(np.interp(in_time, shares, np.arange(-1, longest + 1)), self.days - slack))


def _new_up_to(day: int, stretch: Stretch) -> Stretch:
    """The part of a stretch that is yet to be filed, up to a day."""
    filed = range(stretch.filed.start, min(stretch.filed.stop, day + 1))
    return replace(stretch, filed=filed, old_rows=np.zeros_like(stretch.old_rows))


def _percent(late: np.ndarray, total: np.ndarray) -> np.ndarray:
    return np.asarray(100 * late / np.maximum(total, 1))
