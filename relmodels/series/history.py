"""`FailureHistory`, the input of every step of the pipeline."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relmodels.core.display import Displayable
from relmodels.core.keys import key_of
from relmodels.core.remembering import EVERY_ORIGIN, remembered
from relmodels.series.defect_dates import DefectDates, OpenCounts
from relmodels.series.periods import Period
from relmodels.series.sources import SourceFacts

Kind = Literal["intervals", "counts"]
_UNKNOWN_SOURCE = SourceFacts()
_FACTS = tuple(each.name for each in fields(SourceFacts))


@dataclass(frozen=True)
class PartialPeriod:
    """The partial period after the last whole one: its count of failures, and the days observed so far."""

    count: float
    days: float
    length: int
    """The length of the full period, in days."""

    @property
    def elapsed(self) -> float:
        return self.days / self.length


@dataclass(frozen=True, eq=False, repr=False, init=False)
class FailureHistory(Displayable):
    """Times between failures, or failures per period, oldest first. `read` makes one and checks it.

    Parameters
    ----------
    kind : "intervals" or "counts"
    values : array of numbers
    tail : float
        For intervals, the failure-free time since the last failure.
    exposure : array of numbers, optional
        For counts, the length of each period, where they differ.
    period : "day", "week" or "month", optional
    start : pandas.Timestamp, optional
        With `period`, the first day of the first period, without a time zone.
    covariates : pandas.DataFrame, optional
        One numeric row for each value.
    planned : pandas.DataFrame, optional
        The covariates of the steps to come, as far as they are known.
    unit : str, optional
        For intervals, the unit of time, in the plural.
    name : str
    daily : array of numbers, optional
        With `period`, the failures of each day from `start`, including those of the partial period.
    last_day_share : float
        How much of the last of those days was seen, as a share of a usual day's failures.
    reports : optional
        The opening and closing dates, or else how many were open, if the source gives them.
    noun : str
        The word that results use for what is counted: "failure", or "defect" for a tracker.
    pauses : tuple of pairs of dates
        The first and the last day of each span, past or to come, in which little is found or fixed.
    import_days : tuple of int
        For a slice of a tracker, the days from `start` on which the whole tracker had a bulk import.
    source : SourceFacts
        What is known of the source: how it was read, and which rows count.
    notes, warnings, rows, meaning, why_no_reports, selection, scope, release, is_meant_current, defect_log : optional
        Single facts of `source`, which can be given and read by their own names too, like `history.notes`.

    Examples
    --------
    >>> import relmodels
    >>> relmodels.FailureHistory("intervals", [3, 30, 113, 81, 115], unit="hours", name="pump")
    pump: 5 failures in 342 hours.
    """

    kind: Kind
    values: np.ndarray
    tail: float
    exposure: np.ndarray | None
    period: Period | None
    start: pd.Timestamp | None
    covariates: pd.DataFrame | None
    planned: pd.DataFrame | None
    daily: np.ndarray | None
    last_day_share: float
    reports: DefectDates | OpenCounts | None
    pauses: tuple[tuple[date, date], ...]
    import_days: tuple[int, ...]
    name: str
    unit: str | None
    noun: str
    source: SourceFacts

    # The order of these parameters is released, which is why the facts of the source stand among the values.
    def __init__(
        self,
        kind: Kind,
        values: ArrayLike,
        tail: float = 0.0,
        exposure: ArrayLike | None = None,
        period: Period | None = None,
        start: pd.Timestamp | None = None,
        covariates: pd.DataFrame | None = None,
        planned: pd.DataFrame | None = None,
        unit: str | None = None,
        name: str = "series",
        notes: Any = ...,
        daily: ArrayLike | None = None,
        last_day_share: float = 1.0,
        reports: DefectDates | OpenCounts | None = None,
        why_no_reports: Any = ...,
        rows: Any = ...,
        warnings: Any = ...,
        noun: str = "failure",
        meaning: Any = ...,
        selection: Any = ...,
        pauses: tuple[tuple[date, date], ...] = (),
        scope: Any = ...,
        defect_log: Any = ...,
        is_meant_current: Any = ...,
        import_days: tuple[int, ...] = (),
        release: Any = ...,
        *,
        source: SourceFacts = _UNKNOWN_SOURCE,
    ) -> None:
        given = dict(locals())
        if facts := {fact: given[fact] for fact in _FACTS if given[fact] is not ...}:
            given["source"] = replace(source, **facts)
        for array in ("values", "exposure", "daily"):
            if given[array] is not None:
                given[array] = np.array(given[array], dtype=float)
                given[array].setflags(write=False)
        for each in fields(self):
            object.__setattr__(self, each.name, given[each.name])

    if not TYPE_CHECKING:  # This is for users. The type checker holds our own code to `history.source`.

        def __getattr__(self, name: str) -> Any:
            if name not in _FACTS:
                raise AttributeError(f"'FailureHistory' object has no attribute {name!r}")
            return getattr(self.source, name)

    def with_facts(self, **facts: Any) -> FailureHistory:
        """The same values, with some facts of their source changed."""
        return replace(self, source=replace(self.source, **facts))

    def noting(self, *notes: str) -> FailureHistory:
        """The history with more notes on how it was read."""
        return self.with_facts(notes=(*self.source.notes, *notes))

    def __len__(self) -> int:
        return len(self.values)

    @remembered(EVERY_ORIGIN)
    def head(self, origin: int) -> FailureHistory:
        """The history as it was known after `origin` values. A report that was rejected later still counts in it."""
        days = self.days_before(origin) if self.daily is not None or self.reports else 0
        values = self.values[:origin]
        daily = None if self.daily is None else self.daily[:days]
        if daily is not None and self.reports and len(restored := self.reports.rejected_later(days)):
            daily = daily + np.bincount(restored, minlength=days)
            values = np.add.reduceat(daily, self.first_days(origin))
        return replace(
            self,
            values=values,
            tail=0.0,
            exposure=None if self.exposure is None else self.exposure[:origin],
            covariates=None if self.covariates is None else self.covariates.iloc[:origin],
            planned=None,
            daily=daily,
            last_day_share=1.0,
            reports=self.reports and self.reports.before(days),
            source=replace(self.source, defect_log=None, is_meant_current=False),
            import_days=tuple(day for day in self.import_days if day < days),
        )

    def days_before(self, position: int) -> int:
        """The days from `start` to the period at `position`, which may lie in the future."""
        if self.period == "month" and self.start is not None:
            return int((self.start + pd.DateOffset(months=position) - self.start).days)
        return position * (7 if self.period == "week" else 1)

    def first_days(self, count: int) -> np.ndarray:
        """The days from `start` to each of the first `count` periods."""
        if self.period == "month" and self.start is not None:
            months = (self.start.to_datetime64().astype("M8[M]") + np.arange(count)).astype("M8[D]")
            return np.asarray(months - months[:1], dtype=int)
        return np.arange(count) * self.days_before(1)

    @property
    def partial_period(self) -> PartialPeriod | None:
        first = self.days_before(len(self))
        end = self.days_before(len(self) + 1)
        if self.daily is None or not first < len(self.daily) <= end:
            return None
        return PartialPeriod(
            float(self.daily[first:].sum()), len(self.daily) - first - 1 + self.last_day_share, end - first
        )

    @property
    def elapsed(self) -> float:
        """The share of the partial period that has passed, or 0 if there is none."""
        return self.partial_period.elapsed if self.partial_period else 0.0

    @property
    def days_seen(self) -> int:
        return len(self.daily) if self.daily is not None and self.partial_period else self.days_before(len(self))

    @property
    def as_of(self) -> date | None:
        """The last day that the data covers."""
        if self.start is None or self.period is None:
            return None
        return self.start.date() + timedelta(days=self.days_seen - 1)

    @property
    def is_failure_log(self) -> bool:
        """Whether the history is of failures alone, and not that of a tracker or a backlog."""
        return self.source.meaning is None and self.reports is None

    @property
    def usual_exposure(self) -> float:
        """The length of a forecast period, which is the median exposure."""
        return 1.0 if self.exposure is None else float(np.median(self.exposure))

    @property
    def lengths(self) -> np.ndarray:
        """Each period's length, as a multiple of `usual_exposure`."""
        return np.ones(len(self)) if self.exposure is None else self.exposure / self.usual_exposure

    @property
    def exposure_adjusted(self) -> np.ndarray:
        """The values as if every period had the usual length."""
        return self.values / self.lengths

    # Users' own models may know these two by the names that they had in version 0.3.
    evened = exposure_adjusted
    under_way = partial_period

    def dates(self, first: int, count: int) -> pd.DatetimeIndex | None:
        """The first days of `count` periods from position `first`, which may lie in the future."""
        if self.start is None or self.period is None:
            return None
        if self.period == "month":
            return pd.date_range(self.start, periods=first + count, freq="MS", unit="us")[first:]
        days = self.first_days(first + count)[first:].astype("m8[D]")
        return pd.DatetimeIndex(self.start.to_datetime64().astype("M8[us]") + days)

    @cached_property
    def digest(self) -> str:
        """A hash of everything that a forecast of the failures may read. `reports` has its own."""
        weekday = self.start.weekday() if self.period == "day" and self.start is not None else None
        digest = hashlib.sha256(self.values.tobytes() + self.lengths.tobytes())
        shapes: list[object] = [self.kind, len(self), float(self.tail), self.period, weekday, self.import_days]
        if self.daily is not None and self.partial_period:
            digest.update(self.daily.tobytes())
            shapes.append(float(self.last_day_share))
        for table in (self.covariates, self.planned):
            if table is not None:
                digest.update(table.to_numpy(float).tobytes())
                shapes.append([list(map(str, table.columns)), len(table)])
        return key_of(shapes, digest.hexdigest())
