"""Epsilon support vector regression by sequential minimal optimisation with shrinking (Chang and Lin, 2011), compiled.

A run fits some nine hundred small machines for each series. scikit-learn spends longer on checking its arguments
than on solving them, and over half a second on being imported. The tests check this solver against its results.

Each row has two dual variables: one in the first half, from 0 up to the penalty, for a target above the tube, and one
in the second half, from 0 down to minus the penalty, for a target below it. A variable's pull is how fast the objective
falls as the variable rises.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

_MOST_STEPS = 1_000_000
_FLAT = 1e-12
_compiled = njit(cache=True, nogil=True, error_model="numpy")


class _Duals(NamedTuple):
    values: np.ndarray
    pull: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    rows: np.ndarray


@_compiled
def solve(
    gram: np.ndarray, targets: np.ndarray, penalty: float, epsilon: float, tolerance: float
) -> tuple[np.ndarray, float]:
    """The weight of each row in a prediction, and the intercept."""
    count, size = len(targets), 2 * len(targets)
    first_pull, everyone = np.concatenate((targets - epsilon, targets + epsilon)), np.arange(size)
    duals = _Duals(np.zeros(size), first_pull.copy(), np.zeros(size), np.zeros(size), everyone % count)
    duals.lowest[count:], duals.highest[:count] = -penalty, penalty
    kernel, diagonal = gram.astype(np.float32), np.diag(gram)
    at_penalty = np.zeros(count)  # What the variables at the penalty add to each prediction.
    active, until_shrinking, checked = size, min(size, 1000), False
    for _ in range(_MOST_STEPS):
        if until_shrinking == 0:
            strongest, weakest = _extreme_pulls(duals, everyone[:active])
            if not checked and strongest - weakest <= 10 * tolerance:
                _restore_pulls(duals, everyone, active, kernel, first_pull, at_penalty)
                active, checked = size, True
            active, until_shrinking = _shrink(duals, everyone[:active], strongest, weakest), min(size, 1000)
        until_shrinking -= 1
        rising, falling, step = _best_pair(duals, everyone[:active], kernel, diagonal, tolerance)
        if falling < 0:
            _restore_pulls(duals, everyone, active, kernel, first_pull, at_penalty)
            active, until_shrinking = size, 0
            rising, falling, step = _best_pair(duals, everyone, kernel, diagonal, tolerance)
            if falling < 0:
                break
        _move(duals, rising, falling, step, kernel, penalty, at_penalty)
    return duals.values[:count] + duals.values[count:], _intercept(duals, everyone)


@_compiled
def _best_pair(
    duals: _Duals, active: np.ndarray, kernel: np.ndarray, diagonal: np.ndarray, tolerance: float
) -> tuple[int, int, float]:
    """Choose the pair of variables to update, and their step.

    The first has the strongest upward pull, and the second is the one whose fall then gains most. The second is -1 once
    no gain is left.
    """
    values, pull, lowest, highest, rows = duals
    rising, strongest = 0, -np.inf
    for i in active:
        if pull[i] >= strongest and values[i] < highest[i]:
            rising, strongest = i, pull[i]
    row, falling, weakest, best, step = rows[rising], -1, np.inf, 0.0, 0.0
    for i in active:
        if values[i] > lowest[i] and pull[i] < strongest:
            gap = strongest - pull[i]
            curvature = max(diagonal[row] + diagonal[rows[i]] - 2.0 * kernel[row, rows[i]], _FLAT)
            weakest, gain = min(weakest, pull[i]), gap * gap / curvature
            if gain >= best:
                falling, best, step = i, gain, gap / curvature
    return rising, falling if strongest - weakest >= tolerance else -1, step


@_compiled
def _move(
    duals: _Duals, rising: int, falling: int, step: float, kernel: np.ndarray, penalty: float, at_penalty: np.ndarray
) -> None:
    """Raise one variable and lower the other by `step`, keeping their sum and stopping where either meets a bound."""
    values, pull, lowest, highest, rows = duals
    was_up, was_down, count = values[rising], values[falling], len(kernel)
    up, down, both = was_up + step, was_down - step, was_up + was_down
    if up > highest[rising]:
        up, down = highest[rising], both - highest[rising]
    if down < lowest[falling]:
        up, down = both - lowest[falling], lowest[falling]
    values[rising], values[falling] = up, down
    first, second = kernel[rows[rising]], kernel[rows[falling]]
    for row in range(count):
        change = (up - was_up) * first[row] + (down - was_down) * second[row]
        pull[row] -= change
        pull[count + row] -= change
    for before, after, column in ((was_up, up, first), (was_down, down, second)):
        change = after * (abs(after) >= penalty) - before * (abs(before) >= penalty)
        if change != 0:
            for row in range(count):
                at_penalty[row] += change * column[row]


@_compiled
def _extreme_pulls(duals: _Duals, active: np.ndarray) -> tuple[float, float]:
    """The strongest pull on a variable that may rise, and the weakest pull on one that may fall."""
    strongest, weakest = -np.inf, np.inf
    for i in active:
        if duals.values[i] < duals.highest[i]:
            strongest = max(strongest, duals.pull[i])
        if duals.values[i] > duals.lowest[i]:
            weakest = min(weakest, duals.pull[i])
    return strongest, weakest


@_compiled
def _shrink(duals: _Duals, active: np.ndarray, strongest: float, weakest: float) -> int:
    """Move the variables that are stuck at a bound to the end of `active`, and return how many others remain."""
    values, pull, lowest, highest, _ = duals
    settled = ((values >= highest) & (pull > strongest)) | ((values <= lowest) & (pull < weakest))
    place, end = 0, len(active)
    while place < end:
        if settled[active[end - 1]]:
            end -= 1
        elif settled[active[place]]:
            active[place], active[end - 1] = active[end - 1], active[place]
        else:
            place += 1
    return end


@_compiled
def _restore_pulls(
    duals: _Duals, order: np.ndarray, active: int, kernel: np.ndarray, first_pull: np.ndarray, at_penalty: np.ndarray
) -> None:
    """Recompute the pull on the variables that shrinking set aside."""
    values, pull, lowest, highest, rows = duals
    for j in order[active:]:
        pull[j] = first_pull[j] - at_penalty[rows[j]]
    for i in order[:active]:
        if lowest[i] < values[i] < highest[i]:
            for j in order[active:]:
                pull[j] -= values[i] * kernel[rows[i], rows[j]]


@_compiled
def _intercept(duals: _Duals, order: np.ndarray) -> float:
    """The intercept: the mean pull on the free variables or, if none is free, the middle of the feasible range."""
    total, free = 0.0, 0
    for i in order:
        if duals.lowest[i] < duals.values[i] < duals.highest[i]:
            total, free = total + duals.pull[i], free + 1
    strongest, weakest = _extreme_pulls(duals, order)
    return total / free if free else (strongest + weakest) / 2
