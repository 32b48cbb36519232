"""Trend tests: where the failure rate is heading now, and the Laplace test of the whole history."""

import math
from dataclasses import dataclass, replace

import numpy as np

from relmodels.series.history import FailureHistory

LEVEL = 0.05
# The two-sided critical value at LEVEL / 2, since the latest span and the longer ones share that level.
CRITICAL = 2.2414
LAPLACE_LIMIT = 1.96
"""At a constant failure rate, the Laplace factor is within this of zero 95% of the time."""
_HALF_SPAN = {"day": 28, "week": 26, "month": 6, None: 26}


@dataclass(frozen=True)
class Trend:
    verdict: str
    """The trend of reliability: "growing", "flat" or "worsening"."""
    span: str
    """The part of the history that decided the verdict: "whole" or "recent"."""
    laplace: float
    """The Laplace statistic of the whole history. It is negative if failures are becoming rarer."""
    adjusted: float
    """The standard score of the change within the deciding span, scaled down where failures come in bursts."""
    p_value: float
    steps: int
    """The length of each half of the span: the last `steps` values are compared with as many before them."""
    before: float
    after: float
    """`before` and `after` are the failure rates of the two halves, per period or unit of time."""
    turn: "Trend | None" = None
    """The trend within the most recent values, if it clearly points the other way."""


def trend_test(history: FailureHistory) -> Trend:
    """Test for a trend by comparing the last half year with the one before, or similar spans for other periods.

    If the difference is not significant, a longer span may decide, but only one that points the same way as every
    shorter one. With dates that span is at most twice as long, since older years say little about the present.
    """
    usual = _HALF_SPAN[history.period]
    most = len(history) // 2
    longest = most if history.period is None else min(most, 2 * usual)
    latest = trend = _halves(history, min(usual, most))
    while trend.verdict == "flat" and trend.steps < longest:
        trend = _halves(history, min(2 * trend.steps, longest))
        if trend.adjusted * latest.adjusted <= 0:
            return latest
    if trend.verdict == "flat":
        return latest
    newest = _halves(history, latest.steps // 2) if latest.steps >= 6 else trend
    return trend if newest.verdict in ("flat", trend.verdict) else replace(trend, turn=newest)


def _halves(history: FailureHistory, steps: int) -> Trend:
    span = replace(history, values=history.values[-2 * steps :], exposure=history.lengths[-2 * steps :])
    sums = np.array([span.values[:steps].sum(), span.values[steps:].sum()])
    if history.kind == "counts":
        failures = sums
        times = np.array([span.lengths[:steps].sum(), span.lengths[steps:].sum()])
        times *= np.median(history.lengths[-2 * steps :])
    else:
        failures = np.full(2, float(steps))
        times = sums + [0, history.tail]
    times = np.maximum(times, 1e-12 * times.sum() or 1.0)
    # The signed root of the Poisson deviance against one rate for both parts.
    expected = failures.sum() * times / times.sum()
    rates = failures / times
    deviance = 2 * sum(seen * math.log(seen / mean) for seen, mean in zip(failures, expected, strict=True) if seen)
    score = math.copysign(math.sqrt(max(deviance, 0) / _dispersion(span)), rates[1] - rates[0])
    return Trend(
        verdict="flat" if abs(score) <= CRITICAL else "growing" if score < 0 else "worsening",
        span="whole" if 2 * steps >= len(history) - 1 else "recent",
        laplace=laplace(history),
        adjusted=score,
        p_value=min(1.0, 2 * math.erfc(abs(score) / math.sqrt(2))),
        steps=steps,
        before=float(rates[0]),
        after=float(rates[1]),
    )


def laplace(history: FailureHistory) -> float:
    """Return the Laplace trend statistic, which is standard normal if the failure rate is constant."""
    values = history.values
    if history.kind == "intervals":
        times = values.cumsum()
        end = times[-1] + history.tail
        times = times if history.tail else times[:-1]
        return float((times.mean() / end - 0.5) * math.sqrt(12 * len(times))) if end > 0 else 0.0
    lengths = history.lengths
    middles = lengths.cumsum() - lengths / 2
    middles -= np.average(middles, weights=lengths)
    variance = values.sum() * np.average(middles**2, weights=lengths)
    return float(values @ middles / math.sqrt(variance)) if variance > 0 else 0.0


def running_laplace(history: FailureHistory) -> np.ndarray:
    """Return the Laplace statistic as it stood after each value. It is NaN until there is enough to compute it."""
    values = history.values
    with np.errstate(all="ignore"):
        if history.kind == "intervals":
            times = values.cumsum()
            earlier = np.arange(len(times))
            return np.asarray(((times.cumsum() - times) / earlier / times - 0.5) * np.sqrt(12 * earlier))
        lengths = history.lengths
        elapsed = lengths.cumsum()
        middles = elapsed - lengths / 2
        found = values.cumsum()
        variance = np.cumsum(lengths * middles**2) / elapsed - (elapsed / 2) ** 2
        factors = (np.cumsum(values * middles) - found * elapsed / 2) / np.sqrt(found * variance)
        return np.where(np.isfinite(factors), factors, np.nan)


def running_mean(history: FailureHistory) -> np.ndarray:
    """Return the cumulative mean of the values. Reliability growth raises it for intervals and lowers it for counts."""
    return np.asarray(history.values.cumsum() / history.lengths.cumsum())


def _dispersion(history: FailureHistory) -> float:
    """Estimate the variance as a multiple of a Poisson process's.

    The estimate uses differences between neighbouring values, so that a trend doesn't inflate it.
    """
    values = history.exposure_adjusted
    lengths = history.lengths
    if not values.any():
        return 1.0
    if history.kind == "intervals":
        poisson = np.sum(values[1:] * values[:-1]) * 2
    else:
        poisson = history.values.sum() / lengths.sum() * np.sum(1 / lengths[1:] + 1 / lengths[:-1])
    return max(1.0, float(np.sum(np.diff(values) ** 2) / poisson)) if poisson > 0 else float(len(values))
