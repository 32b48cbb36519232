"""Sample paths from fitted growth curves, with parameter uncertainty and overdispersion."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import gammainc, gammaincinv

from relmodels.core.limits import MOST_HORIZON
from relmodels.core.quantiles import Range
from relmodels.models.base import PATHS, by_step
from relmodels.models.growth.curves import Curve
from relmodels.models.growth.fitting import CurveFit, Failures, share_to_come, shares
from relmodels.models.weekdays import weekday_factors
from relmodels.series.history import FailureHistory

DRAWS = 100
"""How many parameter sets are drawn for one forecast. Each serves an equal number of paths."""
LONGEST_WAIT = 1.0
"""The cap on a time between failures, in lengths of the history.

A curve may expect no further failure, and a path must be finite.
"""
STEEPEST_RISE = 100.0
"""The cap on a period's expected count, as a multiple of the largest count so far."""
MOST_REMAINING = 10.0
"""The largest estimate of remaining failures that is reported, as a multiple of the failures seen.

A larger estimate says only that the curve has not begun to level off.
"""
_RUN = 10
_GRIDS = {1: np.linspace(-5, 5, 101)[:, None], 2: np.array(list(product(np.linspace(-3.6, 3.6, 13), repeat=2)))}
_STRATA = np.array([0.0, 0.6, 0.92, 1.0])


@dataclass(frozen=True, eq=False)
class Shapes:
    """Draws of one curve's shape parameters, one in each row of `points`."""

    curve: Curve
    points: np.ndarray


@dataclass(frozen=True)
class Scatter:
    """The overdispersion about a fitted curve: variances as multiples of a Poisson process's."""

    each: float
    over_runs: float
    """The dispersion of sums of successive values. It exceeds `each` where good and bad spells persist."""
    spell: float
    """The squared coefficient of variation of a random rate that would explain `over_runs` minus `each`."""

    @classmethod
    def about(cls, fit: CurveFit) -> Scatter:
        failures = fit.failures
        expected = failures.total * shares(fit.curve, fit.point[None], failures.edges)[0]
        seen = failures.seen
        run = np.ones(max(1, min(_RUN, len(seen) // 4)))
        variances = np.convolve(seen if failures.counts is None else expected, run, "valid")
        errors = seen - expected
        freedom = len(seen) / (len(seen) - len(fit.point) - 1)
        each = max(1.0, float(freedom * np.sum(errors**2) / failures.total))
        over_runs = max(each, float(freedom * np.sum(np.convolve(errors, run, "valid") ** 2) / variances.sum()))
        return cls(each, over_runs, float((over_runs - each) * variances.sum() / np.sum(variances**2)))


def draw_shapes(fit: CurveFit, number: int, dispersion: float, rng: np.random.Generator) -> Shapes:
    """Draw shape parameters from the likelihood, on a grid along its principal axes.

    The likelihood is often too skewed for a normal approximation.
    """
    assert fit.curvature is not None
    low, high = np.array(fit.curve.box).T
    points = np.clip(grid_around(fit.point, fit.curvature / dispersion), low, high)
    return Shapes(
        fit.curve, drawn_from(points, fit.failures.coarse.support(fit.curve, points) / dispersion, number, rng)
    )


def grid_around(point: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """A grid along the principal axes of a likelihood, which holds nearly all of its mass."""
    bends, axes = np.linalg.eigh(curvature)
    return np.asarray(point + _GRIDS[len(bends)] * np.minimum(bends**-0.5, 1.5) @ axes.T)


def drawn_from(points: np.ndarray, support: np.ndarray, number: int, rng: np.random.Generator) -> np.ndarray:
    """Draw points in proportion to their likelihood, whose logarithm is `support`."""
    mass = np.cumsum(np.exp(support - support.max()))
    return np.asarray(points[np.searchsorted(mass, (np.arange(number) + rng.random()) / number * mass[-1])])


def remaining(draws: list[Shapes], failures: Failures, scatter: Scatter, rng: np.random.Generator) -> Range | None:
    """Quantiles of the failures still to come, or None if the data doesn't bound them."""
    to_come = np.concatenate([share_to_come(shapes.curve, shapes.points) for shapes in draws])
    expected = _sizes(failures, scatter, rng) * np.minimum(to_come, 100 * MOST_REMAINING)[:, None]
    levels = np.quantile(_counts(expected, scatter.each, rng), [0.05, 0.5, 0.95], method="nearest")
    if levels[-1] > MOST_REMAINING * failures.total:
        return None
    return Range(*levels.tolist())


def sample_paths(
    draws: list[Shapes],
    history: FailureHistory,
    failures: Failures,
    scatter: Scatter,
    horizon: int,
    count: int,
    rng: np.random.Generator,
    now: float = 1.0,
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """Draw `count` sample paths, and return them with their means and notes for the user.

    They start at `now` on the clock of the `failures`, whose own history ends at 1.
    """
    sizes = _sizes(failures, scatter, rng, count)
    if scatter.spell > 1e-6:
        sizes *= rng.gamma(1 / scatter.spell, scatter.spell, sizes.shape)
    order = rng.permutation(count)
    if history.kind == "counts":
        ahead = _shares_ahead(draws, now + np.arange(horizon + 1) / failures.span)
        means = (sizes[:, :, None] * ahead[:, None, :]).reshape(-1, horizon)[order]
        means = np.minimum(means, STEEPEST_RISE * history.exposure_adjusted.max())
        return _counts(means * weekday_factors(history, horizon)[len(history) :], scatter.each, rng), means, ()
    waits, means = (array[order] for array in _waits(draws, sizes, scatter.each, horizon, rng, now))
    return waits * failures.span, means * failures.span, capping_notes(waits, "the growth curves'")


def capping_notes(waits: np.ndarray, whose: str) -> tuple[str, ...]:
    """A note for the user, if many paths end in a wait that is cut at LONGEST_WAIT."""
    capped = np.mean(waits[:, -1] >= LONGEST_WAIT)
    note = (
        f"On {capped:.0%} of {whose} paths a failure comes very late or never; "
        "such a wait is cut at the length of the whole history."
    )
    return (note,) if capped >= 0.05 else ()


def _sizes(failures: Failures, scatter: Scatter, rng: np.random.Generator, count: int = PATHS) -> np.ndarray:
    """Draw the expected number of failures over the history, for each shape and path.

    It is independent of the shape.
    """
    return rng.gamma(failures.total / scatter.over_runs + 0.5, scatter.over_runs, (DRAWS, count // DRAWS))


def _shares_ahead(draws: list[Shapes], times: np.ndarray) -> np.ndarray:
    return np.concatenate([shares(shapes.curve, shapes.points, times) for shapes in draws])


def _counts(means: np.ndarray, dispersion: float, rng: np.random.Generator) -> np.ndarray:
    """Draw negative-binomial counts whose variance is `dispersion` times the mean."""
    extra = dispersion - 1
    scatter, chance = rng.spawn(2)
    rates = extra * by_step(scatter.standard_gamma, means / extra) if extra > 1e-6 else means
    return by_step(chance.poisson, np.minimum(rates, 1e18)).astype(float)


def _waits(
    draws: list[Shapes], sizes: np.ndarray, dispersion: float, horizon: int, rng: np.random.Generator, now: float
) -> tuple[np.ndarray, np.ndarray]:
    """Draw times between failures, and return them with their means.

    Gamma gaps are drawn on the scale of expected failures, and each shape maps them back to time.
    """
    offsets = np.append(0.0, np.geomspace(1e-3, LONGEST_WAIT * (MOST_HORIZON + 1), 120))
    reached = np.cumsum(np.pad(_shares_ahead(draws, now + offsets), ((0, 0), (1, 0))), axis=1)
    # The mean wait is found by quadrature, from the mean gap in each of a few ranges of probability.
    shape = 1 / dispersion
    chances = np.diff(_STRATA)
    nodes = np.diff(gammainc(shape + 1, gammaincinv(shape, _STRATA))) / chances
    waits, means = np.empty((2, *sizes.shape, horizon))
    arrivals = np.zeros((*sizes.shape, horizon + 1))
    np.cumsum(np.moveaxis(rng.gamma(shape, dispersion, (horizon, *sizes.shape)), 0, 2), axis=2, out=arrivals[:, :, 1:])
    ahead = np.append(0.0, nodes)[:, None, None]
    for draw, size in enumerate(sizes[:, :, None] + 1e-300):
        times = np.interp((arrivals[draw] + ahead) / size, reached[draw], offsets, right=np.inf)
        starts = times[0, :, :-1]
        waits[draw] = np.fmin(times[0, :, 1:] - starts, LONGEST_WAIT)
        means[draw] = (chances[:, None, None] * np.fmin(times[1:, :, :-1] - starts, LONGEST_WAIT)).sum(axis=0)
    np.maximum(waits, 0, out=waits)
    return waits.reshape(-1, horizon), means.reshape(-1, horizon)
