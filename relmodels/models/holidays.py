"""How active a team is on each day: less at the turn of the year, and hardly at all in a declared pause.

Activity is a share of the usual, from 0 to 1. Days are counted from the start of the history.
"""

from dataclasses import dataclass

import numpy as np

PAUSE_ACTIVITY = 0.05
_REFERENCE_WEEKS = 6
_FEWEST_REFERENCE_DAYS = 14
_SPANS = np.array([0, 4, 7, 16, 18, 22])
"""The parts of the turn of the year, in days from 17 December: they begin on the 17th, 21st, 24th, 2nd and 4th."""
_USUAL = np.array([1.0, 0.9, 0.55, 0.7, 1.0])
"""The prior activity in each part, before anything is known of a team.

Public trackers average 0.45 in the middle one.
"""
_USUAL_YEARS = np.array([2.0, 1.0, 0.5, 1.0, 2.0])
"""The weight of that prior in each part, in years of a team's own history."""
_OWN_YEAR = np.array([0.3, 0.7, 0.9, 0.7, 0.3])
"""How much of a dip in each part is put down to that year's holiday, and not to a change of the rate."""
_HALF_WEIGHT_COUNT = 5.0
"""The expected number of failures at which a part's evidence gets half its full weight."""


@dataclass(frozen=True, eq=False)
class Holidays:
    """The estimated effect of holidays and pauses on each day."""

    activity: np.ndarray
    """The activity on each day: estimated for the days seen, and expected for the days after them."""
    missed: np.ndarray
    """How many more failures each day seen would have had as a working day."""


def learn_holidays(daily: np.ndarray, start: np.datetime64, pauses: list[range], days: int) -> Holidays:
    """The activity of the first `days` days, from the failures of each day seen and from the paused days."""
    seen, length = len(daily), max(days, len(daily))
    paused = np.zeros(length, bool)
    for pause in pauses:
        paused[max(pause.start, 0) : max(pause.stop, 0)] = True
    in_pauses = _missed_in_pauses(daily, paused[:seen])
    activity, missed = _turns_of_the_year(daily + in_pauses, start, length)
    return Holidays(np.where(paused, PAUSE_ACTIVITY, activity)[:days], np.where(paused[:seen], in_pauses, missed))


def _missed_in_pauses(daily: np.ndarray, paused: np.ndarray) -> np.ndarray:
    """The failures missed on each paused day.

    It is compared with the same weekday in the nearest working weeks before it, or else after it.
    """
    missed = np.zeros(len(daily))
    for weekday in range(7 * paused.any()):
        days = np.arange(weekday, len(daily), 7)
        working = days[~paused[days]]
        for day in days[paused[days]] if len(working) else ():
            first = max(0, np.searchsorted(working, day) - _REFERENCE_WEEKS)
            missed[day] = max(0.0, daily[working[first : first + _REFERENCE_WEEKS]].mean() - daily[day])
    return missed


def _turns_of_the_year(daily: np.ndarray, start: np.datetime64, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The activity of each day, and the failures missed.

    Each turn of a year is compared with the same weekdays in the weeks around it, as far as those have been seen.
    """
    years = np.arange(start.astype("M8[Y]"), (start + length).astype("M8[Y]") + 2)
    firsts = (years.astype("M8[D]") - start).astype(int) - 15
    days, margin = firsts[:, None] + np.arange(_SPANS[-1]), np.arange(7 * _REFERENCE_WEEKS)
    around = firsts[:, None] + np.append(margin - len(margin), margin + 28)
    # Days that have not been seen are looked up in the last column.
    table = np.array([np.append(daily, 0), np.append(np.ones(len(daily)), 0)])
    (counts, seen), nearby = (table[:, np.where((at >= 0) & (at < len(daily)), at, -1)] for at in (days, around))
    totals, known = nearby.reshape(2, len(years), -1, 7).sum(axis=2)
    usual = (totals / np.maximum(known, 1))[:, np.arange(_SPANS[-1]) % 7]
    usual *= seen * (known.sum(axis=1, keepdims=True) >= _FEWEST_REFERENCE_DAYS)
    expected, found = (np.add.reduceat(each, _SPANS[:-1], axis=1) for each in (usual, counts))
    weights, ratios = expected / (expected + _HALF_WEIGHT_COUNT), np.minimum(found / np.maximum(expected, 1e-9), 1.5)

    def before(values: np.ndarray) -> np.ndarray:
        return np.asarray(values.cumsum(axis=0) - values)

    learnt = (before(weights * ratios) + _USUAL_YEARS * _USUAL) / (before(weights) + _USUAL_YEARS)
    own = np.clip(learnt + _OWN_YEAR * weights * (ratios - learnt), PAUSE_ACTIVITY, 1)
    own = np.repeat(own, np.diff(_SPANS), axis=1)
    inside = (days >= 0) & (days < length)
    activity, missed = np.ones(length), np.zeros(length)
    activity[days[inside]], missed[days[inside]] = own[inside], ((1 - own) * usual)[inside]
    return activity, missed[: len(daily)]
