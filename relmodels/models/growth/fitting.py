"""Maximum likelihood for any growth curve, as a non-homogeneous Poisson process.

The best scale factor always makes a curve expect the number of failures seen, so only the shape is searched.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from math import log

import numpy as np
from scipy.special import gammaln

from relmodels.core.errors import ModelError
from relmodels.models.growth.curves import CURVES, Curve
from relmodels.models.growth.newton import climb, starts_in
from relmodels.series.history import FailureHistory

WHOLE = np.array([0.0, 1.0])
_CELLS = 24


@dataclass(frozen=True, eq=False)
class Failures:
    """Failures on a clock that runs from 0 to 1: at `times`, or so many `counts` between successive `times`."""

    times: np.ndarray
    counts: np.ndarray | None = None
    span: float = 1.0
    """The length of the history in its own unit of time, or in periods of usual length."""

    @classmethod
    def of(cls, history: FailureHistory, skipped: int = 0) -> Failures:
        """The failures of a history, on a clock that starts after the values that are `skipped`."""
        values = history.values[skipped:]
        steps = history.lengths[skipped:] if history.kind == "counts" else np.append(values, history.tail)
        span = float(steps.sum())
        if span == 0:
            raise ModelError("a growth curve needs some time to pass, and every interval is zero")
        # Single precision removes the rounding by which one unit of time differs from another.
        times = np.cumsum((steps / span).astype(np.float32), dtype=float)
        times /= times[-1]
        if history.kind == "intervals":
            # A failure at time 0 would give several curves an infinite density.
            return cls(np.maximum(times[:-1], 0.5 * times[times > 0][0]), None, span)
        if not values.any():
            raise ModelError("a growth curve needs at least one failure, and every count is zero")
        return cls(np.append(0.0, times), values, span)

    @cached_property
    def total(self) -> float:
        return float(len(self.times) if self.counts is None else self.counts.sum())

    @property
    def edges(self) -> np.ndarray:
        """The start of the first interval or period, and the end of each."""
        return np.append(0.0, self.times) if self.counts is None else self.times

    @property
    def seen(self) -> np.ndarray:
        """The failures between successive edges."""
        return np.ones(len(self.times)) if self.counts is None else self.counts

    @cached_property
    def coarse(self) -> Failures:
        """The failures grouped into a few cells of about equal counts, which keeps most information on the shape."""
        ends = self.times if self.counts is None else self.times[1:]
        seen = np.arange(1.0, len(ends) + 1) if self.counts is None else np.cumsum(self.counts)
        cuts = np.searchsorted(seen, np.linspace(0, self.total, _CELLS + 1).clip(min=1))
        edges = np.unique(np.concatenate([WHOLE, ends[cuts]]))
        return Failures(edges, np.diff(np.append(0, seen)[np.searchsorted(ends, edges, "right")]), self.span)

    @cached_property
    def _occupied(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The cells that have failures, and after them the whole history, as places among their distinct edges.

        Those edges come first, then the place of each start and of each end, and last the cells' counts.
        """
        assert self.counts is not None
        periods = np.flatnonzero(self.counts)
        starts = np.append(self.times[periods], WHOLE[0])
        ends = np.append(self.times[periods + 1], WHOLE[1])
        edges = np.union1d(starts, ends)
        return edges, np.searchsorted(edges, starts), np.searchsorted(edges, ends), self.counts[periods]

    def support(self, curve: Curve, points: np.ndarray) -> np.ndarray:
        """The log-likelihood at each row of coordinates, less `constant`."""
        coordinates = points.T[:, :, None]
        if self.counts is None:
            logs = curve.log_density(self.times, *coordinates).sum(axis=1)
            logs -= self.total * curve.log_masses(WHOLE, *coordinates)[:, 0]
        else:
            edges, starts, ends, counts = self._occupied
            heights = curve.cumulative(edges, *coordinates)
            masses = curve.log_rises(heights[:, starts], heights[:, ends])
            logs = masses[:, :-1] @ counts - self.total * masses[:, -1]
        return np.where(np.isfinite(logs), logs, -np.inf)

    @cached_property
    def constant(self) -> float:
        own = self.total * log(self.span) if self.counts is None else float(gammaln(self.counts + 1).sum())
        return self.total * (log(self.total) - 1) - own


@dataclass(frozen=True, eq=False)
class CurveFit:
    """The maximum-likelihood fit of one growth curve. `point` holds the coordinates of its shape."""

    name: str
    failures: Failures
    point: np.ndarray
    support: float
    curvature: np.ndarray | None
    """Minus the Hessian. None where there is no finite maximum; `point` is then as far as the search went."""

    @property
    def curve(self) -> Curve:
        return CURVES[self.name]

    @property
    def log_likelihood(self) -> float:
        return self.support + self.failures.constant

    @property
    def aic(self) -> float:
        return 2 * (len(self.point) + 1 - self.log_likelihood)

    @property
    def parameters(self) -> dict[str, float]:
        return curve_parameters(self.curve, self.failures, self.point)

    @property
    def rate_now(self) -> float:
        """The failure intensity at the end of the history, per unit of its time."""
        return float(self.failures.total * densities(self.curve, self.point, WHOLE[1:])[0] / self.failures.span)


def curve_parameters(curve: Curve, failures: Failures, point: np.ndarray, level: float = 1.0) -> dict[str, float]:
    """The textbook parameters of the curve that expects `level` times the failures that were seen."""
    with np.errstate(all="ignore"):
        if curve.bounded:
            size = {"total": float(1 + share_to_come(curve, point[None])[0])}
        else:
            size = {"multiple": float(1 / curve.cumulative(1.0, *point))}
    shape = curve.parameters(failures.span, *point)
    return {name: value * failures.total * level for name, value in size.items()} | shape


def densities(curve: Curve, point: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The failure intensity at these times, per failure seen so far."""
    with np.errstate(all="ignore"):
        return np.asarray(np.exp(curve.log_density(times, *point) - curve.log_masses(WHOLE, *point)))


def shares(curve: Curve, points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The failures expected between successive edges per failure seen so far, for each row of coordinates."""
    coordinates = points.T[:, :, None]
    logs = curve.log_masses(edges, *coordinates) - curve.log_masses(WHOLE, *coordinates)
    return np.nan_to_num(np.exp(np.minimum(logs, 100)))


def share_to_come(curve: Curve, points: np.ndarray) -> np.ndarray:
    if not curve.bounded:
        return np.full(len(points), np.inf)
    return 1 / np.expm1(np.diff(curve.cumulative(WHOLE, *points.T[:, :, None]))[:, 0])


def fit_curve(name: str, failures: Failures) -> CurveFit:
    curve = CURVES[name]
    with np.errstate(all="ignore"):
        starts = starts_in(curve.box)
        point = starts[np.argmax(failures.coarse.support(curve, starts))]
        return CurveFit(name, failures, *climb(partial(failures.support, curve), curve.box, point, failures.total))
