"""What it would take to bring a backlog down to a target: more fixes a week, or fewer new defects."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relmodels.forecasting.backlog.outlook import GOLDEN_RATIO
from relmodels.release.reach import best_pace
from relmodels.series.history import FailureHistory
from relmodels.series.periods import DAYS

RECENT_WEEKS = 4
_ROUND_NUMBERS = [*range(1, 200), *range(200, 1_000, 10), *range(1_000, 10_000, 100), *range(10_000, 100_000, 1_000)]


@dataclass(frozen=True)
class Remedy:
    """What it would take to meet a target with the confidence asked. Either change alone is enough."""

    speed: float | None
    """The ratio of `closings` to `usual_closings`. None where either is missing or zero."""
    closings: float | None
    usual_closings: float
    """The closings per period until the deadline at the current pace. `closings` is the same with the extra fixes."""
    inflow_cut: float | None
    """The share by which new defects must fall. None if it takes more than all of them."""
    extra_fixes: int | None
    """The extra fixes needed each week, or each period of a history without dates. None if no number is enough."""
    usual_fixes: float
    """The value of `usual_closings` in the unit of `extra_fixes`."""
    extra_in_all: int | None
    """The total of extra fixes over the working time until the deadline."""
    best_fixes: float = 0.0
    """The most that the team has sustained, in the unit of `usual_fixes`."""
    within_reach: bool = False
    """Whether the usual and the extra fixes together are no more than that, or one more a week is enough."""
    recent_fixes: int | None = None
    """How many of the counted defects were closed in the last four weeks, if single defects are followed."""

    @classmethod
    def of(
        cls,
        history: FailureHistory,
        extra_fixes: int | None,
        cut_percent: int | None,
        usual: float,
        working_weeks: float,
    ) -> "Remedy":
        weeks = DAYS[history.period or "week"] / 7
        closings = None if extra_fixes is None else usual + extra_fixes * weeks
        best = best_pace(history, working_weeks)
        return cls(
            speed=closings / usual if closings and usual else None,
            closings=closings,
            usual_closings=usual,
            inflow_cut=None if cut_percent is None else cut_percent / 100,
            extra_fixes=extra_fixes,
            usual_fixes=usual / weeks,
            extra_in_all=None if extra_fixes is None else math.ceil(extra_fixes * working_weeks),
            best_fixes=best,
            within_reach=extra_fixes is not None and extra_fixes <= _most_extra_fixes(best, usual / weeks),
        )

    @property
    def most_extra_fixes(self) -> int:
        """The most extra fixes a week that are within reach."""
        return _most_extra_fixes(self.best_fixes, self.usual_fixes)


def _most_extra_fixes(best: float, usual: float) -> int:
    """One more fix a week is the least that can be advised, and any team can do it."""
    return max(1, math.floor(best - usual))


def extra_fixes_by(weekly: float, working_weeks: np.ndarray) -> np.ndarray:
    """How many extra fixes are done after each of these amounts of working time.

    Each of the week's fixes has its own moment in the week, so a higher rate does all the fixes of a lower one too.
    """
    whole, fraction = divmod(weekly, 1)
    moments = np.sort(np.arange(1, whole + 1) * GOLDEN_RATIO % 1)
    weeks, rest = np.divmod(working_weeks + 1e-9, 1)
    done = whole * weeks + np.searchsorted(moments, rest) + np.floor(fraction * working_weeks + 0.5)
    return np.asarray(done, np.int64)


def least_round(enough: Callable[[int], bool], most: int, guess: int) -> int | None:
    """Do what `least` does in fewer calls, by trying only numbers of two significant digits from 200 on, and `most`."""
    numbers = [*_ROUND_NUMBERS[: bisect_left(_ROUND_NUMBERS, most)], most]
    place = least(lambda each: enough(numbers[each - 1]), len(numbers), bisect_left(numbers, guess) + 1)
    return None if place is None else numbers[place - 1]


def least(enough: Callable[[int], bool], most: int, guess: int = 1) -> int | None:
    """The least whole number from 1 to `most` for which `enough` is true, or None. A good guess saves calls."""
    low = 0
    high = min(max(guess, 1), most)
    stride = 1 + high // 32
    while not enough(high):
        if high == most:
            return None
        low = high
        high = min(high + stride, most)
        stride = 2 * stride
    while not low and high > stride:
        low, high, stride = (0, high - stride, 2 * stride) if enough(high - stride) else (high - stride, high, stride)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
