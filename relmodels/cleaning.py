"""Find outliers by hierarchical clustering, and repair them with cubic splines (Zhang et al., 2013)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from relmodels.core.arguments import finite_series
from relmodels.core.errors import InputError

# The paper doesn't say where to cut the dendrogram. We cut at this share of the log values' standard deviation.
_CUT = 0.3
_MOST_FLAGGED = 0.05
_NEIGHBOURS = 4


@dataclass(frozen=True, eq=False)
class Cleaned:
    """A series whose outliers have been replaced."""

    values: np.ndarray
    outliers: np.ndarray
    """Zero-based positions of the values that were replaced."""


def clean(values: ArrayLike) -> Cleaned:
    """Replace the outliers, which are the values that form a cluster on their own.

    At most 5% of the series is replaced, the most isolated values first.

    Parameters
    ----------
    values : array of numbers
        Times between failures, or counts.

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
    if series.min() < 0:
        position = int(np.argmax(series < 0))
        raise InputError(f"The value at position {position} is negative. Give times between failures, or counts.")
    if np.ptp(series) == 0:
        return Cleaned(series, np.empty(0, dtype=int))

    offset = series[series > 0].min() if series.min() == 0 else 0.0
    logs = np.log(series + offset)
    outliers = _alone(logs)
    good = np.setdiff1d(np.arange(len(series)), outliers)
    for position in outliers:
        series[position] = max(np.exp(_interpolated(logs, good, position)) - offset, 0.0)
    return Cleaned(series, outliers)


def _alone(logs: np.ndarray) -> np.ndarray:
    # On a line, single linkage joins a point at the distance of its nearest neighbour: a sort does the clustering.
    order = np.argsort(logs, kind="stable")
    gaps = np.diff(logs[order], prepend=-np.inf, append=np.inf)
    joins = np.round(np.minimum(gaps[:-1], gaps[1:]), 9)
    loneliest = np.argsort(-joins, kind="stable")[: int(_MOST_FLAGGED * len(logs))]
    return np.sort(order[loneliest[joins[loneliest] > _CUT * logs.std()]])


def _interpolated(logs: np.ndarray, good: np.ndarray, position: int) -> float:
    from scipy.interpolate import CubicSpline

    split = int(np.searchsorted(good, position))
    near = good[max(0, split - _NEIGHBOURS) : split + _NEIGHBOURS]
    if split in (0, len(good)):  # A cubic spline extrapolates badly.
        return float(logs[near].mean())
    return float(np.clip(CubicSpline(near, logs[near])(position), logs[near].min(), logs[near].max()))
