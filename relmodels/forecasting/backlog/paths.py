"""Simulating paths of the backlog from paths of new defects."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relmodels.core.progress import still_working
from relmodels.forecasting.backlog.bursts import CleanUps
from relmodels.forecasting.backlog.closing import SETTINGS, Closing, ClosingParameters, exposure
from relmodels.models.adjustment import step_activity
from relmodels.models.base import generator
from relmodels.series.history import FailureHistory
from relmodels.series.periods import DAYS

_PACE_PERSISTENCE = 0.985
_MOMENTUM_PERSISTENCE = 0.8
_PACE_CORRELATION = 0.5
_USUAL_SPURTS = 0.5
"""The typical standard deviation of the closing pace on old reports. A steadier team keeps nearer to its mean pace."""
_PRIOR_WEEKS = 100
_MOST_BURSTINESS = 4.0
"""Beyond this, rarer batches make the team's pace no less certain, and a clean-up no larger."""


@dataclass(frozen=True, eq=False)
class BacklogPaths:
    """Sample paths of the backlog. Each array is paths by steps, and open counts are at the end of each step."""

    open: np.ndarray
    old: np.ndarray
    """How many of the defects that are open today are still open."""
    new: np.ndarray
    """The defects that come in each step, from now on."""
    old_pace: np.ndarray | None = None
    """The factor on the closing hazard of old reports in each step, divided by the factor for young ones."""


def still_to_come(history: FailureHistory, defects: np.ndarray) -> np.ndarray:
    """The paths of new defects, less those already filed in the partial period."""
    new = defects.astype(np.int64)
    new[:, 0] -= int(history.partial_period.count) if history.partial_period else 0
    return new


def backlog_paths(
    history: FailureHistory, closing: Closing, defects: np.ndarray, seed: int, settings: ClosingParameters = SETTINGS
) -> BacklogPaths:
    """Simulate how many reports stay open on each path of new defects.

    Each path keeps its expected mix of ages, and draws only the total that stays open, so a backlog of any size costs
    the same.
    """
    count, steps = defects.shape
    weeks = DAYS[history.period or "week"] / 7
    team = generator(seed, "closing pace")
    chance = generator(seed, "closings")
    paces = _paces(history, closing, count, team, settings)
    side = (~closing.young).astype(int)
    clean_ups = _with_typical_clean_up(closing, weeks, settings)
    ageing = 1 / np.diff(closing.ages)[:, None]

    # The first of the two stocks holds the reports that are open now, and the second those still to come.
    stocks = np.zeros((2, len(closing.ages), count), np.float32)
    stocks[0] = closing.stock[:, None]
    totals = np.tile(np.array([[int(closing.stock.sum())], [0]]), count)
    kept = np.empty((steps, 2, count))
    old_pace = np.empty((steps, count))
    coming = still_to_come(history, defects)
    for step, activity in enumerate(step_activity(history, steps, from_today=True)):
        still_working()
        part = 1 - history.elapsed if step == 0 else 1.0
        new = coming[:, step]
        new = new + chance.poisson(closing.rejected_ratio * new) if closing.rejected_ratio else new
        stocks[1, 0] += new
        totals[1] += new

        hazards = (closing.hazards * exposure(closing.ages, part * activity)).astype(np.float32)
        due = -np.expm1(-hazards) @ stocks.sum(axis=0)
        pace = next(paces) * np.minimum(1, closing.capacity * np.sqrt(part) / np.maximum(due, 1e-9))
        staying = np.exp(-hazards[:, None] * pace[side].astype(np.float32))
        swept, sweep = _draw_clean_ups(team, clean_ups, part * activity, count)
        staying[np.ix_(~closing.young, swept)] *= np.exp(-sweep)
        pace[1, swept] += sweep / hazards[~closing.young][:-1].mean()
        old_pace[step] = (pace[1] + 1e-6) / (pace[0] + 1e-6)
        stocks *= staying
        expected = stocks.sum(axis=1)
        kept[step] = totals = chance.binomial(totals, np.minimum(expected / np.maximum(totals, 1), 1))
        stocks *= (totals / np.maximum(expected, 1e-20)).astype(np.float32)[:, None]
        moving = stocks[:, :-1] * np.where(closing.ages[:-1, None] == 0, 1, part * ageing).astype(np.float32)
        stocks[:, :-1] -= moving
        stocks[:, 1:] += moving
    # Reports that will be rejected are not new defects, so they count only in the place of defects that were closed.
    arrived = coming.cumsum(axis=1)
    later = arrived + np.minimum.accumulate(np.minimum(kept[:, 1].T - arrived, 0), axis=1)
    return BacklogPaths(kept[:, 0].T + later, kept[:, 0].T, coming, old_pace.T)


def _paces(
    history: FailureHistory, closing: Closing, count: int, rng: np.random.Generator, settings: ClosingParameters
) -> Iterator[np.ndarray]:
    """Yield the factors on the closing hazards for each step in turn, with a row for young reports and one for old."""
    weeks = DAYS[history.period or "week"] / 7
    spurts = min(1.0, closing.paces[:, 1].std() / _USUAL_SPURTS)
    typical = np.array([[1.0], [settings.old_pace**spurts]])
    from_bursts = settings.burst_variance * np.minimum(closing.burstiness, _MOST_BURSTINESS)
    drift_sd = np.sqrt(np.array([settings.young_sd, settings.old_sd]) ** 2 + from_bursts + 1 / (closing.evidence + 1))
    step_sd = np.array([settings.young_step_sd, settings.old_step_sd]) * np.sqrt(weeks)
    drift = drift_sd[:, None] * _correlated(rng, count)
    for step in itertools.count():
        drift = _PACE_PERSISTENCE**weeks * drift + step_sd[:, None] * _correlated(rng, count)
        momentum = settings.momentum * _MOMENTUM_PERSISTENCE ** (step * weeks) * closing.lately[:, None]
        windows = _like_windows(rng, len(closing.paces), step, history, count)
        yield typical * np.exp(drift + momentum) * closing.paces[windows].T


def _correlated(rng: np.random.Generator, count: int) -> np.ndarray:
    """Draw correlated standard normal changes of the closing pace, for young and for old reports."""
    first, second = rng.standard_normal((2, count))
    return np.array([first, _PACE_CORRELATION * first + np.sqrt(1 - _PACE_CORRELATION**2) * second])


def _like_windows(rng: np.random.Generator, windows: int, step: int, history: FailureHistory, count: int) -> np.ndarray:
    """Draw a past window for each path. With daily periods, it falls on the same day of the week as the step."""
    if history.period != "day" or windows < 7:
        return rng.integers(windows, size=count)
    return windows - 7 * rng.integers(1, windows // 7 + 1, count) + (step - bool(history.partial_period)) % 7


def _with_typical_clean_up(closing: Closing, weeks: float, settings: ClosingParameters) -> CleanUps:
    """The team's own clean-ups, and one that any team may have. That is larger where old reports go in bursts."""
    weeks_seen = len(closing.habitual) * weeks
    chance = settings.clean_up_chance * weeks * _PRIOR_WEEKS / (_PRIOR_WEEKS + weeks_seen)
    hazard = settings.clean_up_size * np.sqrt(min(closing.burstiness[1], _MOST_BURSTINESS))
    return CleanUps(np.append(closing.clean_ups.chances, chance), np.append(closing.clean_ups.hazards, hazard))


def _draw_clean_ups(
    rng: np.random.Generator, clean_ups: CleanUps, work: float, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the paths that have a clean-up in a step with this share of a period's `work`, and the hazard of each."""
    ladder = work * clean_ups.chances.cumsum()
    draws = rng.random(count)
    sizes = rng.exponential(size=count)
    swept = np.flatnonzero(draws < ladder[-1])
    return swept, sizes[swept] * clean_ups.hazards[np.searchsorted(ladder, draws[swept], "right")]
