"""The last few releases: their open defects in the weeks before shipping, and the new ones after it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from relmodels.core.defect_log import DefectLog
from relmodels.core.filters import satisfying_all
from relmodels.core.wording import one_line
from relmodels.forecasting.review.answers import PastRelease

WEEKS_AROUND = 4
"""The number of weeks before shipping, and after it, over which new defects are counted."""
_MOST_RELEASES = 4
_FEWEST_WEEKS = 12


def past_releases(log: DefectLog, named: Mapping[str, date], deadline: date) -> tuple[PastRelease, ...]:
    """List the releases shipped within the log's span, oldest first. `named` adds releases to the tracker's own."""
    start, whole = date.fromisoformat(str(log.span.calendar.start)), log.whole
    by_day = {day: name for name, day in sorted({**log.shipped, **named}.items()) if start <= day <= log.as_of}
    weeks_left = math.ceil((deadline - log.as_of).days / 7)
    before = 7 * np.arange(max(_FEWEST_WEEKS, weeks_left + 6) + 1)
    releases = []
    for day in sorted(by_day)[-_MOST_RELEASES:]:
        rows, shipped = _rows_of(log, by_day[day]), (day - start).days
        if not rows.any():
            continue
        opened, closed = np.sort(whole.days_opened[rows]), np.sort(whole.days_closed[rows])
        days = shipped - before[before <= shipped]
        backlog = np.searchsorted(opened, days, "right") - np.searchsorted(closed, days, "right")
        filed = np.sort(whole.days_opened[rows & whole.is_defect])
        edges = shipped + 7 * WEEKS_AROUND * np.array([-1, 0, 1])
        new_before, new_after = np.diff(np.searchsorted(filed, edges, "right")).tolist()
        seen = min(7 * WEEKS_AROUND, (log.as_of - day).days)
        open_before = [] if log.why_no_backlog else backlog.tolist()
        releases.append(PastRelease(one_line(by_day[day]), str(day), open_before, new_before, new_after, seen))
    return tuple(releases)


def _rows_of(log: DefectLog, release: str) -> np.ndarray:
    """Mark the rows of the whole log that are in this log's scope, with a filter on the release changed to that one."""
    column, conditions = log.meaning.column("release"), log.conditions(())
    own = (replace(each, values=release) if each.column == column and not each.negated else each for each in conditions)
    return satisfying_all(log.whole.rows.table, own)
