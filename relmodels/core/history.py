"""FailureHistory, the one value that every step takes."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

Kind = Literal["intervals", "counts"]
Period = Literal["day", "week", "month"]


@dataclass(frozen=True, eq=False)
class FailureHistory:
    """Times between failures, or failures per period, oldest first."""

    kind: Kind
    values: np.ndarray
    tail: float = 0.0
    """Intervals: the failure-free time since the last failure."""
    exposure: np.ndarray | None = None
    """Counts: the length of each period, where they differ."""
    period: Period | None = None
    start: pd.Timestamp | None = None
    """With `period`: the first day of the first period, without a time zone."""
    covariates: pd.DataFrame | None = None
    """One numeric row for each value."""
    planned: pd.DataFrame | None = None
    """The covariates of the steps to come, as far as the user gave them."""
    unit: str | None = None
    """Intervals: the unit of time, in the plural, where the source says."""
    name: str = "series"
    notes: tuple[str, ...] = field(default=())
    """What was read, assumed and left out, in sentences that depend on the content alone."""

    def __post_init__(self) -> None:
        for name in ("values", "exposure"):
            if getattr(self, name) is not None:
                own = np.array(getattr(self, name), dtype=float)
                own.setflags(write=False)
                object.__setattr__(self, name, own)

    def __len__(self) -> int:
        return len(self.values)

    def head(self, origin: int) -> FailureHistory:
        """What was known after `origin` values."""
        return replace(
            self,
            values=self.values[:origin],
            tail=0.0,
            exposure=None if self.exposure is None else self.exposure[:origin],
            covariates=None if self.covariates is None else self.covariates.iloc[:origin],
            planned=None,
        )

    @property
    def usual_exposure(self) -> float:
        """The length of the periods that a forecast speaks of."""
        return 1.0 if self.exposure is None else float(np.median(self.exposure))

    @property
    def lengths(self) -> np.ndarray:
        """Each period's length, in usual periods."""
        return np.ones(len(self)) if self.exposure is None else self.exposure / self.usual_exposure

    @property
    def evened(self) -> np.ndarray:
        """The values as if every period had the usual length."""
        return self.values / self.lengths

    def dates(self, first: int, count: int) -> pd.DatetimeIndex | None:
        """The first days of `count` periods from position `first`, which may lie in the future."""
        if self.start is None or self.period is None:
            return None
        step = {"day": "D", "week": "7D", "month": "MS"}[self.period]
        return pd.date_range(self.start, periods=first + count, freq=step, unit="us")[first:]

    @cached_property
    def digest(self) -> str:
        """A hash of everything that a model may read."""
        digest = hashlib.sha256(repr((self.kind, len(self), float(self.tail), self.period)).encode())
        digest.update(self.values.tobytes() + self.lengths.tobytes())
        for table in (self.covariates, self.planned):
            if table is not None:
                digest.update(repr((list(table.columns), table.shape)).encode() + table.to_numpy(float).tobytes())
        return digest.hexdigest()
