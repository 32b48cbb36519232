"""Is reliability growing? The Laplace test and the running mean."""

import math
from dataclasses import dataclass, replace

import numpy as np

from relmodels.core.history import FailureHistory

LEVEL = 0.05
# Two two-sided tests, on the whole history and on its later half, share that level.
CRITICAL = 2.2414
_FEWEST_FOR_HALF = 30


@dataclass(frozen=True)
class Trend:
    verdict: str
    """One of growing, flat and worsening."""
    span: str
    """Either whole or recent: the part of the history that decided."""
    laplace: float
    """Negative where failures thin out."""
    adjusted: float
    """The Laplace factor of the deciding span, scaled down where failures come in bursts."""
    p_value: float


def trend_test(history: FailureHistory) -> Trend:
    """The later half decides where it shows a trend, since a project often gets worse and then better."""
    span, score = "whole", laplace(history) / math.sqrt(_dispersion(history))
    if len(history) >= _FEWEST_FOR_HALF:
        half = slice(len(history) // 2, None)
        later = replace(history, values=history.values[half], exposure=history.lengths[half])
        recent = laplace(later) / math.sqrt(_dispersion(later))
        if abs(recent) > CRITICAL and (abs(score) <= CRITICAL or recent * score < 0):
            span, score = "recent", recent
    verdict = "flat" if abs(score) <= CRITICAL else "growing" if score < 0 else "worsening"
    return Trend(verdict, span, laplace(history), score, min(1.0, 2 * math.erfc(abs(score) / math.sqrt(2))))


def laplace(history: FailureHistory) -> float:
    """Standard normal while the failure rate is constant."""
    values = history.values
    if history.kind == "intervals":
        times = values.cumsum()
        end, times = times[-1] + history.tail, times if history.tail else times[:-1]
        return float((times.mean() / end - 0.5) * math.sqrt(12 * len(times))) if end > 0 else 0.0
    lengths = history.lengths
    middles = lengths.cumsum() - lengths / 2
    middles -= np.average(middles, weights=lengths)
    variance = values.sum() * np.average(middles**2, weights=lengths)
    return float(values @ middles / math.sqrt(variance)) if variance > 0 else 0.0


def running_mean(history: FailureHistory) -> np.ndarray:
    """The mean of the values so far. Growth lifts it for intervals and lowers it for counts."""
    return np.asarray(history.values.cumsum() / history.lengths.cumsum())


def _dispersion(history: FailureHistory) -> float:
    """The variance as a multiple of a Poisson process's, from neighbours so that a trend doesn't add to it."""
    values, lengths = history.evened, history.lengths
    if not values.any():
        return 1.0
    if history.kind == "intervals":
        poisson = np.sum(values[1:] * values[:-1]) * 2
    else:
        poisson = history.values.sum() / lengths.sum() * np.sum(1 / lengths[1:] + 1 / lengths[:-1])
    return max(1.0, float(np.sum(np.diff(values) ** 2) / poisson)) if poisson > 0 else float(len(values))
