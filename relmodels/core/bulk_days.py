"""Days on which tickets were handled in bulk: old ones imported from elsewhere, or many closed at a stroke."""

import numpy as np

IMPORT, MASS_CLOSURE = (50, 8), (30, 5)
"""The fewest tickets that make such a day, and how many times those of a busy day they must be.

To overlook a mass closure flatters a team, and so does to take real defects for an import. Hence the two bars.
"""
_FEWEST_ACTIVE_DAYS = 10
_LONGEST_DAYS = 3
_ISOLATION_DAYS = 14
_HABIT_FLOODS, _HABIT_DAYS = 3, 200


def bulk_days(daily: np.ndarray, bar: tuple[int, int]) -> np.ndarray:
    """The positions of the days that hold many times more tickets than an ordinary busy day.

    A flood is taken for real work if it goes on for more than three days, or if the team has one every few months.
    """
    (fewest, times), active = bar, np.sort(daily[daily > 0])
    if len(active) < _FEWEST_ACTIVE_DAYS or active[-1] < fewest:
        return np.empty(0, int)
    busy_day = active[min(int(0.95 * len(active)), len(active) - 1 - _LONGEST_DAYS)]
    days = np.flatnonzero(daily >= max(fewest, times * busy_day))
    flood = np.cumsum(np.diff(days, prepend=days[:1]) > _ISOLATION_DAYS)
    first, last = (np.searchsorted(days, days + shift) for shift in (-_HABIT_DAYS, _HABIT_DAYS))
    habitual = flood[last - 1] - flood[first] + 1 >= _HABIT_FLOODS
    return np.asarray(days[(np.bincount(flood)[flood] <= _LONGEST_DAYS) & ~habitual])


def on_bulk_days(days: np.ndarray, counted: np.ndarray, bar: tuple[int, int]) -> np.ndarray:
    """For each ticket, whether it is `counted` and its day is a bulk day among those of the counted ones."""
    first = days.min(initial=0)
    return np.asarray(counted & np.isin(days - first, bulk_days(np.bincount(days[counted] - first), bar)))
