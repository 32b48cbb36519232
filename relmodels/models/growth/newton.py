"""Newton's method for the likelihood of a growth model's shape.

It is written out here so that one array call gives all the derivatives, or a whole line search.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations, product

import numpy as np

Box = tuple[tuple[float, float], ...]
"""The range of each coordinate."""
Support = Callable[[np.ndarray], np.ndarray]
"""A function that gives the log-likelihood at each row of coordinates, less a constant."""

_STEP = 3e-4
_STRETCHES = np.array([0.03, 0.2, 0.5, 1.0, 1.6, 4.0])[:, None]


@cache
def starts_in(box: Box) -> np.ndarray:
    """A coarse grid over the box, from whose best point to climb."""
    ladder = [-40, -20, -10, -6, -4, -3, -2, -1.25, -0.6, 0, 0.6, 1.25, 2, 3, 4.5, 7]
    return np.array(list(product(*([rung for rung in ladder if low < rung < high] for low, high in box))))


def climb(
    support: Support, box: Box, point: np.ndarray, failures: float
) -> tuple[np.ndarray, float, np.ndarray | None]:
    """Maximise the likelihood of so many failures within the box. Return the point, its support and the curvature.

    The curvature is minus the Hessian. It is None if the search ends on a flat ridge or at an edge of the box.
    """
    low, high = np.array(box).T
    # Rounding in the likelihood grows with the number of failures.
    flat = 1e-3 * max(1.0, failures / 1000)
    for _ in range(100):
        around = support(point + _stencil(len(point)))
        if not np.isfinite(around).all():
            return point, float(around[0]), None
        slope, curvature = _derivatives(around.tolist(), len(point))
        held = np.where(slope > 0, point >= high, point <= low)
        if held.any():
            slope = slope * ~held
            curvature = np.diag(np.diag(curvature))
        bends, axes = np.linalg.eigh(curvature)
        step = axes @ np.minimum(np.maximum(slope @ axes / (np.abs(bends) + 1e-3 * flat), -2), 2)
        if slope @ step < 0.01 * flat:
            break
        # Stop at the edge of the box instead of sliding along it, which would step off a slanting ridge.
        room = np.where(step > 0, high - point, low - point) / step
        trials = point + np.minimum(_STRETCHES, room[room > 0].min(initial=np.inf) * (1 + 1e-9)) * step
        trials = np.minimum(np.maximum(trials, low), high)
        values = support(trials)
        if values.max() <= around[0]:
            break
        point = trials[values.argmax()]
    peaked = bends[0] > flat and (low < point).all() and (point < high).all()
    return point, float(around[0]), curvature if peaked else None


def polished(support: Support, box: Box, point: np.ndarray) -> np.ndarray:
    """Take two more steps from a peak that `climb` has found, which make all the digits that are shown right."""
    low, high = np.array(box).T
    for _ in range(2):
        around = support(point + _stencil(len(point)))
        slope, curvature = _derivatives(around.tolist(), len(point))
        moved = np.clip(point + np.linalg.solve(curvature, slope), low, high)
        if not support(moved[None])[0] > around[0]:
            break
        point = moved
    return point


@cache
def _stencil(size: int) -> np.ndarray:
    """The centre, and then a step up and a step down along each axis and along the diagonal of each pair of axes."""
    axes = np.eye(size)
    directions = [*axes, *(first + second for first, second in combinations(axes, 2))]
    return _STEP * np.array([np.zeros(size), *(sign * each for each in directions for sign in (1, -1))])


def _derivatives(around: list[float], size: int) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and minus the Hessian, from the values on the stencil."""
    centre = around[0]
    ups = around[1::2]
    downs = around[2::2]
    slopes = [(up - down) / (2 * _STEP) for up, down in zip(ups, downs, strict=True)]
    bends = [(2 * centre - up - down) / _STEP**2 for up, down in zip(ups, downs, strict=True)]
    curvature = np.diag(bends[:size])
    for (first, second), bend in zip(combinations(range(size), 2), bends[size:], strict=True):
        curvature[first, second] = curvature[second, first] = (bend - bends[first] - bends[second]) / 2
    return np.array(slopes[:size]), curvature
