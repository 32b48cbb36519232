"""Bulk imports: days on which a tracker received old tickets from elsewhere, and not newly found defects."""

import numpy as np

_FEWEST_TICKETS = 50
_TIMES_A_BUSY_DAY = 8
_FEWEST_ACTIVE_DAYS = 10
_LONGEST_DAYS = 3
_ISOLATION_DAYS = 14


def import_days(daily: np.ndarray) -> np.ndarray:
    """The positions of the days that hold many times more reports than any ordinary busy day.

    A flood that goes on for more than three days, or until the last day seen, may be a real surge and is no import.
    """
    active = np.sort(daily[daily > 0])
    if len(active) < _FEWEST_ACTIVE_DAYS or active[-1] < _FEWEST_TICKETS:
        return np.empty(0, int)
    busy_day = active[min(int(0.95 * len(active)), len(active) - 1 - _LONGEST_DAYS)]
    days = np.flatnonzero(daily >= max(_FEWEST_TICKETS, _TIMES_A_BUSY_DAY * busy_day))
    floods = np.split(days, np.flatnonzero(np.diff(days) > _ISOLATION_DAYS) + 1)
    brief = [flood for flood in floods if 0 < len(flood) <= _LONGEST_DAYS and flood[-1] < len(daily) - 1]
    return np.concatenate([days[:0], *brief])
