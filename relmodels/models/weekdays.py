"""How failures fall on the days of the week."""

import numpy as np

from relmodels.core.history import FailureHistory

_USUAL = np.array([0.18, 0.19, 0.19, 0.18, 0.17, 0.045, 0.045])
"""From Monday, for a team that we know nothing of."""
_RECENT_WEEKS = 52
_MEMORY = 0.97


def weekday_shares(daily: np.ndarray, first_weekday: int) -> np.ndarray:
    """Each weekday's share of a week, from Monday, drawn toward a working week as far as the evidence is thin.

    Only the split between working days and the weekend is soon believed; among themselves, days differ far less.
    """
    weeks = min(len(daily) // 7, _RECENT_WEEKS)
    recent = np.roll(daily[len(daily) - 7 * weeks :].reshape(weeks, 7), first_weekday + len(daily), axis=1)
    totals = recent.sum(axis=1, keepdims=True)
    # Failures come in batches, so a busy week is worth only so many independent ones.
    seen = _MEMORY ** np.arange(weeks)[::-1] @ (recent / (1 + totals / 12))
    working, weekend = seen[:5] + 60 * _USUAL[:5], seen[5:] + 60 * _USUAL[5:]
    # A weekday that is clearly apart, as where Friday is the day off, keeps its own share.
    own = (seen + 2 * _USUAL) / (seen.sum() + 2)
    on_weekends = own[5:].sum()
    shrunk = np.append(working / working.sum() * (1 - on_weekends), weekend / weekend.sum() * on_weekends)
    surprise = seen.sum() * np.sum(own * np.log(own / shrunk))
    trust = 1 / (1 + np.exp(4 - surprise))
    return np.asarray(trust * own + (1 - trust) * shrunk)


def weekday_factors(history: FailureHistory, horizon: int) -> np.ndarray:
    """For each value and each step ahead, its day's rate over that of an average day. Ones unless counts are daily."""
    if history.period != "day" or history.start is None:
        return np.ones(len(history) + horizon)
    first = history.start.weekday()
    return np.asarray(7 * weekday_shares(history.values, first)[(first + np.arange(len(history) + horizon)) % 7])
