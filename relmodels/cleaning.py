"""Find outliers by hierarchical clustering, and repair them with cubic splines (Zhang et al., 2013)."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from relmodels.core.arguments import finite_series
from relmodels.core.errors import InputError
from relmodels.core.ranges import OneOf, Positive

LINKAGES = OneOf(("single", "complete", "average", "ward"))
CUTS = Positive(100)
# The paper doesn't say where to cut the dendrogram. We cut at this share of the log values' standard deviation.
CUT = 0.3
MOST_FLAGGED = 0.05
_NEIGHBOURS = 4

Merger = tuple[float, int, int, int]
"""The height at which points[start:middle] and points[middle:stop] merge, and then start, middle and stop."""


@dataclass(frozen=True, eq=False)
class Cleaned:
    """A series whose outliers have been replaced."""

    values: np.ndarray
    outliers: np.ndarray
    """Zero-based positions of the values that were replaced."""


def clean(values: ArrayLike, linkage: str = "single", cut: float = CUT) -> Cleaned:
    """Replace the outliers, which are the values that form a cluster on their own.

    At most 5% of the series is replaced, the most isolated values first.

    Parameters
    ----------
    values : array of numbers
        Times between failures, or counts.
    linkage : "single", "complete", "average" or "ward"
        How the distance between two clusters of the values' logarithms is measured.
    cut : float
        The height at which the dendrogram is cut, in standard deviations of the logarithms. A lower cut finds more.

    Returns
    -------
    Cleaned
        With the repaired `values`, and the positions of the `outliers`.

    Examples
    --------
    >>> import relmodels
    >>> relmodels.clean([4, 5, 6] * 4 + [900] + [4, 5, 6] * 4).outliers.tolist()
    [12]
    """
    series = finite_series(values)
    linkage = LINKAGES.checked("linkage", linkage)
    cut = CUTS.checked("cut", cut)
    if series.min() < 0:
        position = int(np.argmax(series < 0))
        raise InputError(f"The value at position {position} is negative. Give times between failures, or counts.")
    if np.ptp(series) == 0:
        return Cleaned(series, np.empty(0, dtype=int))

    offset = log_offset(series)
    logs = np.log(series + offset)
    outliers = _alone(logs, linkage, cut)
    good = np.setdiff1d(np.arange(len(series)), outliers)
    for position in outliers:
        series[position] = max(np.exp(_interpolated(logs, good, position)) - offset, 0.0)
    return Cleaned(series, outliers)


def log_offset(series: np.ndarray) -> float:
    """What is added to the values before their logarithms are taken: the least positive one, if any is zero."""
    return float(series[series > 0].min()) if series.min() == 0 else 0.0


def _alone(logs: np.ndarray, linkage: str, cut: float) -> np.ndarray:
    order = np.argsort(logs, kind="stable")
    joins = np.round(_first_joins(logs[order], linkage), 9)
    loneliest = np.argsort(-joins, kind="stable")[: int(MOST_FLAGGED * len(logs))]
    return np.sort(order[loneliest[joins[loneliest] > cut * logs.std()]])


def _first_joins(points: np.ndarray, linkage: str) -> np.ndarray:
    """The height in the dendrogram at which each of the sorted points first joins a cluster."""
    if linkage == "single":  # A point joins at the distance of its nearest neighbour.
        gaps = np.diff(points, prepend=-np.inf, append=np.inf)
        return np.asarray(np.minimum(gaps[:-1], gaps[1:]))
    joins = np.full(len(points), np.inf)
    for height, start, middle, _ in mergers(points, linkage):
        for first in (start, middle):
            joins[first] = min(joins[first], height)
    return joins


def mergers(points: np.ndarray, linkage: str) -> Iterator[Merger]:
    """The dendrogram of sorted points, from the lowest merger up.

    On a line, only neighbouring clusters merge, so no table of all the distances is needed.
    """
    sums = np.concatenate([[0.0], points.cumsum()]).tolist()

    def merger(start: int, middle: int, stop: int) -> Merger:
        left, right = middle - start, stop - middle
        height = (sums[stop] - sums[middle]) / right - (sums[middle] - sums[start]) / left
        if linkage == "single":
            height = points[middle] - points[middle - 1]
        elif linkage == "complete":
            height = points[stop - 1] - points[start]
        elif linkage == "ward":
            height *= (2 * left * right / (left + right)) ** 0.5
        return height, start, middle, stop

    stops = {start: start + 1 for start in range(len(points))}
    starts = {stop: start for start, stop in stops.items()}
    waiting = sorted(merger(start, start + 1, start + 2) for start in range(len(points) - 1))
    while waiting:
        height, start, middle, stop = heapq.heappop(waiting)
        if stops.get(start) != middle or stops.get(middle) != stop:  # One of the two has merged since.
            continue
        yield height, start, middle, stop
        del stops[middle], starts[middle]
        stops[start] = stop
        starts[stop] = start
        if start in starts:
            heapq.heappush(waiting, merger(starts[start], start, stop))
        if stop in stops:
            heapq.heappush(waiting, merger(start, stop, stops[stop]))


def _interpolated(logs: np.ndarray, good: np.ndarray, position: int) -> float:
    from scipy.interpolate import CubicSpline

    split = int(np.searchsorted(good, position))
    near = good[max(0, split - _NEIGHBOURS) : split + _NEIGHBOURS]
    if split in (0, len(good)):  # A cubic spline extrapolates badly.
        return float(logs[near].mean())
    return float(np.clip(CubicSpline(near, logs[near])(position), logs[near].min(), logs[near].max()))
