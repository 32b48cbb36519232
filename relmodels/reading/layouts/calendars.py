"""The days that a source covers, cut into whole days, weeks or months."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, cast

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.history import Period
from relmodels.core.limits import FEWEST_OBSERVATIONS
from relmodels.core.wording import counted
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table

DAY = np.timedelta64(1, "D")
MONDAY = np.datetime64("1970-01-05")
FEWEST_WEEKS = 16
FEWEST_MONTHS = 30
STRAY_GAP = 5 * 365 * DAY


@dataclass(frozen=True)
class Calendar:
    period: Period
    start: np.datetime64
    length: int

    @classmethod
    def within(cls, first: np.datetime64, last: np.datetime64, period: Period) -> "Calendar":
        """The periods that lie wholly between two days."""
        start = cls(period, period_start(first - DAY, period), 0).day(1)
        return cls(period, start, max(0, int(cls(period, start, 0).positions(last + DAY))))

    def positions(self, days: Any) -> np.ndarray:
        if self.period == "month":
            return (days.astype("M8[M]") - self.start.astype("M8[M]")).astype(int)
        return (days - self.start).astype(int) // (7 if self.period == "week" else 1)

    def day(self, position: int) -> np.datetime64:
        """The first day of a period."""
        if self.period == "month":
            return (self.start.astype("M8[M]") + position).astype("M8[D]")
        return self.start + position * (7 if self.period == "week" else 1) * DAY

    def count(self, days: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        positions = self.positions(days)
        inside = (positions >= 0) & (positions < self.length)
        return np.bincount(positions[inside], None if weights is None else weights[inside], self.length)

    def check_length(self, label: str, first: np.datetime64, last: np.datetime64) -> None:
        if self.length < FEWEST_OBSERVATIONS:
            remedy = "Use more history" + ("." if self.period == "day" else ", or a shorter --period.")
            raise InputError(
                f"{label} covers {counted(self.length, f'complete {self.period}')}, from {first} to "
                f"{max(first, last)}, and a forecast needs at least {FEWEST_OBSERVATIONS}. {remedy}"
            )

    def daily(self, days: np.ndarray, last: np.datetime64, weights: np.ndarray | None = None) -> np.ndarray:
        """The count of each day from the start to `last`."""
        return Calendar("day", self.start, int((last - self.start) / DAY) + 1).count(days, weights)

    def partial_notes(
        self, first: np.datetime64, last: np.datetime64, days: np.ndarray, weights: np.ndarray | None = None
    ) -> list[str]:
        """What the periods at either end held, where the data covers them only in part."""
        positions, notes = self.positions(days), []
        weights = np.ones(len(days)) if weights is None else weights
        before, after = (counted(weights[rows].sum(), "defect") for rows in (positions < 0, positions >= self.length))
        if first < self.start:
            notes.append(f"Left out the first {self.period}, which the data covers only in part; it held {before}.")
        if last >= self.day(self.length):
            notes.append(f"The last {self.period} is still under way; by {last} it held {after}.")
        return notes


def period_start(day: np.datetime64, period: Period) -> np.datetime64:
    if period == "month":
        return day.astype("M8[M]").astype("M8[D]")
    return day - (day - MONDAY).astype(int) % 7 * DAY if period == "week" else day


def choose_period(options: ReadOptions, first: np.datetime64, last: np.datetime64, defects: float) -> Period:
    """Weeks, which even out weekends, unless there would be too few or most would be empty."""
    if options.period:
        return cast(Period, options.period)
    weeks = (last - first) / (7 * DAY)
    if weeks < FEWEST_WEEKS:
        return "day"
    return "month" if defects < weeks and weeks > FEWEST_MONTHS * 365 / 84 else "week"


def asked_days(options: ReadOptions) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    since, as_of = (
        np.datetime64(datetime.fromisoformat(text).date()) if text else None for text in (options.since, options.as_of)
    )
    return since, as_of


def days_of(stamps: pd.Series) -> np.ndarray:
    return stamps.to_numpy().astype("M8[D]")


def within_asked_days(stamps: pd.Series, options: ReadOptions) -> np.ndarray:
    since, as_of = asked_days(options)
    days = days_of(stamps)
    if as_of is not None and as_of > np.datetime64("today") + DAY and not np.any(days >= as_of):
        raise InputError(f"--as-of {as_of} has not come yet, and would count the future as quiet. Give an earlier day.")
    return (days >= (days if since is None else since)) & (days <= (days if as_of is None else as_of))


def refuse_strays(table: Table, column: str, stamps: pd.Series) -> None:
    """A mistyped year would add decades of quiet periods."""
    ordered = stamps.sort_values()
    days = days_of(ordered)
    if len(days) < 2 * FEWEST_OBSERVATIONS:
        return
    few = max(1, len(days) // 100)
    gaps = np.diff(days)
    for at in np.flatnonzero(gaps > max(STRAY_GAP, days[-few - 1] - days[few])):
        if at < few or at >= len(gaps) - few:
            row, side, option = (at, "before", "--since") if at < few else (at + 1, "after", "--as-of")
            years = gaps[at] / (365.25 * DAY)
            raise table.fault(
                ordered.index[row],
                column,
                f"is {years:.0f} years {side} the other dates. Correct it, or bound the history with {option}.",
            )


def has_times(stamps: pd.Series) -> bool:
    return (stamps - stamps.dt.normalize()).nunique() > 1
