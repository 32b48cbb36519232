"""Checks for tickets that were handled in bulk, which says nothing of how the team finds and fixes defects."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from relmodels.core.defect_log import DefectLog
from relmodels.core.flaws import Flaw
from relmodels.core.reports import STILL_OPEN
from relmodels.core.wording import counted
from relmodels.forecasting.criteria import Criterion

_RECENT_IMPORT_DAYS = 91
"""After so long, the tracker's own closings show how fast imported tickets go."""
_RECENT_DAYS, _USUAL_DAYS, _OLD_DAYS = 28, 365, 14
_WHOLE, _SLICE = (7, 15, 0.15), (1, 5, 0.5)
"""A mass closure takes so many days at most, at least so many old defects, and at least this share of the open ones.

A team may well work hard on its blockers before a release, so in a criterion's own defects only one day counts.
"""
_TIMES_THE_USUAL = 3


def recent_import(log: DefectLog, criteria: Sequence[Criterion]) -> Iterator[Flaw]:
    """Tickets were imported so lately that nothing tells how fast they will be closed."""
    whole = log.whole
    days = [day for day in whole.import_days if day > whole.today - _RECENT_IMPORT_DAYS]
    if (rows := np.isin(whole.days_opened, days) & (whole.days_closed == STILL_OPEN)).any():
        dates = ", ".join(str(log.as_of - timedelta(days=whole.today - day)) for day in days)
        yield Flaw(
            "import",
            f"a bulk import on {dates} seems to have left {counted(rows.sum(), 'open defect')}, and it is too "
            "early to tell how fast they will be closed",
            "triage them, or leave them out with --where",
            maybe_open=whole.rows.table.rows(rows),
        )


def mass_closure(log: DefectLog, criteria: Sequence[Criterion]) -> Iterator[Flaw]:
    """Far more old defects were closed at a stroke, just before the gate, than in any ordinary spell."""
    whole = log.whole
    slices = [log.rows_of_whole(each.where) for each in criteria if each.measure == "open"]
    swept = _swept(whole, np.ones(len(whole), bool), *_WHOLE)
    for rows in slices:
        swept |= _swept(whole, rows, *_SLICE)
    if slices and swept.any():
        first, last = (
            log.as_of - timedelta(days=whole.today - int(end(whole.days_closed[swept]))) for end in (min, max)
        )
        when = f"on {first}" if first == last else f"from {first} to {last}"
        yield Flaw(
            "mass-closure",
            f"{counted(swept.sum(), 'defect')} were closed in bulk {when}, which may have fixed none of them",
            "check how they were resolved, and reopen those that were not",
            maybe_open=whole.rows.table.rows(swept),
        )


def _swept(log: DefectLog, rows: np.ndarray, span: int, fewest: int, share: float) -> np.ndarray:
    """Those of the rows that were closed in a recent span of days that stands far out."""
    first = log.today + 1 - _RECENT_DAYS - _USUAL_DAYS
    days = log.days_closed - first
    closed = rows & (log.days_closed != STILL_OPEN) & (days >= 0) & (log.days_closed > log.days_opened)
    old = closed & (log.days_closed - log.days_opened >= _OLD_DAYS)
    # By its last day, the old defects that were closed in each span.
    counts = np.convolve(np.bincount(days[old], minlength=_USUAL_DAYS + _RECENT_DAYS), np.ones(span, int))[
        : 1 - span or None
    ]
    before = counts[min(max(0, -first), _USUAL_DAYS - 1) : _USUAL_DAYS]
    usual = np.quantile(before[before > 0], 0.9) if before.any() else 0
    swept = np.zeros(len(log), bool)
    for end in _USUAL_DAYS + np.flatnonzero(counts[_USUAL_DAYS:] >= max(fewest, _TIMES_THE_USUAL * usual)):
        start = end + 1 - span
        if counts[end] >= share * np.sum(rows & (log.days_opened - first < start) & (days >= start)):
            swept |= closed & (days >= start) & (days <= end)
    return swept
