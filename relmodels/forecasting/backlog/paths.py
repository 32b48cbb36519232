"""From paths of new defects to paths of the backlog."""

from dataclasses import dataclass

import numpy as np

from relmodels.core.history import FailureHistory
from relmodels.forecasting.backlog.closing import SETTINGS, Closing, Settings
from relmodels.forecasting.goals import DAYS
from relmodels.models.base import generator

_PACE_PERSISTENCE = 0.985
_MOMENTUM_PERSISTENCE = 0.8
_PACE_CORRELATION = 0.5
_PRIOR_WEEKS = 100
_USUAL_PURGE = 0.15


@dataclass(frozen=True, eq=False)
class BacklogPaths:
    """Paths by steps, at the end of each step."""

    open: np.ndarray
    old: np.ndarray
    """Those that are open now, and open still."""
    filed: np.ndarray
    """The reports that came in each step, from now on."""


def backlog_paths(
    history: FailureHistory,
    closing: Closing,
    defects: np.ndarray,
    seed: int,
    speed: float = 1.0,
    inflow: float = 1.0,
    settings: Settings = SETTINGS,
) -> BacklogPaths:
    """`speed` multiplies every closing hazard, and `inflow` is the share of the new reports that still come.

    Each path holds its expected mix of ages, and draws only how many stay open in all. So a backlog of any size
    costs the same.
    """
    count, weeks, seen = len(defects), DAYS[history.period or "week"] / 7, history.under_way
    team, chance = generator(seed, "closing pace"), generator(seed, "closings")
    doubt = np.sqrt(np.array([settings.young_sd, settings.old_sd]) ** 2 + 1 / (closing.evidence + 1))
    step_sd = np.array([settings.young_step_sd, settings.old_step_sd]) * np.sqrt(weeks)
    drift, side = doubt[:, None] * _correlated(team, count), (~closing.young).astype(int)
    prior_windows = _PRIOR_WEEKS / weeks
    purge_chance = (len(closing.purges) + settings.purge_chance * _PRIOR_WEEKS) / (closing.windows + prior_windows)
    hazards = speed * closing.hazards
    ageing = 1 / np.diff(closing.ages)[:, None]

    # The first of the two stocks holds the reports that are open now, and the second those still to come.
    stocks = np.zeros((2, len(closing.ages), count), np.float32)
    stocks[0] = closing.stock[:, None]
    totals = np.tile(np.array([[int(closing.stock.sum())], [0]]), count)
    kept, filed = np.empty((defects.shape[1], 2, count)), np.empty(defects.T.shape)
    for step, new in enumerate(defects.T):
        part = 1 - seen.elapsed if seen and step == 0 else 1.0
        new = (new - seen.count if seen and step == 0 else new).astype(np.int64)
        new = new + chance.poisson(closing.rejected_ratio * new) if closing.rejected_ratio else new
        filed[step] = new = new if inflow == 1 else chance.binomial(new, inflow)
        stocks[1, 0] += new
        totals[1] += new

        drift = _PACE_PERSISTENCE**weeks * drift + step_sd[:, None] * _correlated(team, count)
        hurry = settings.momentum * _MOMENTUM_PERSISTENCE ** (step * weeks) * closing.lately[:, None]
        pace = np.exp(drift + hurry) * closing.paces[_like_windows(team, len(closing.paces), step, history, count)].T
        # Reports that are closed within their first period are mostly closed at once.
        exposure = hazards * np.where(closing.ages == 0, np.sqrt(part), part)
        staying = np.exp((-exposure[:, None] * pace[side]).astype(np.float32))
        purged = np.flatnonzero(team.random(count) < purge_chance * part)
        staying[np.ix_(~closing.young, purged)] *= 1 - _purge_shares(team, closing.purges, len(purged))
        stocks *= staying
        expected = stocks.sum(axis=1)
        kept[step] = totals = chance.binomial(totals, np.minimum(expected / np.maximum(totals, 1), 1))
        stocks *= (totals / np.maximum(expected, 1e-20)).astype(np.float32)[:, None]
        moving = stocks[:, :-1] * np.where(closing.ages[:-1, None] == 0, 1, part * ageing).astype(np.float32)
        stocks[:, :-1] -= moving
        stocks[:, 1:] += moving
    return BacklogPaths(kept.sum(axis=1).T, kept[:, 0].T, filed.T)


def _correlated(rng: np.random.Generator, count: int) -> np.ndarray:
    """Standard normal moves of the young and the old pace."""
    first, second = rng.standard_normal((2, count))
    return np.array([first, _PACE_CORRELATION * first + np.sqrt(1 - _PACE_CORRELATION**2) * second])


def _like_windows(rng: np.random.Generator, windows: int, step: int, history: FailureHistory, count: int) -> np.ndarray:
    """A past window for each path. For days, one on the same day of the week."""
    if history.period != "day" or windows < 7:
        return rng.integers(windows, size=count)
    return windows - 7 * rng.integers(1, windows // 7 + 1, count) + (step - bool(history.under_way)) % 7


def _purge_shares(rng: np.random.Generator, past: np.ndarray, count: int) -> np.ndarray:
    """Like one of this tracker's own mass closures, or like one of trackers in general."""
    typical = rng.choice(np.append(past, _USUAL_PURGE), count)
    return np.minimum(typical * rng.exponential(size=count), 0.9)
