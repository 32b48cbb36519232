"""The uncertainty of a fit: profile-likelihood intervals for its parameters, and a band for its curves.

A parameter's interval holds every value that it takes where the log-likelihood is within half a chi-squared quantile
of its maximum. Unlike an interval from the curvature, it can be skewed or have no end, as that of a total often is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from relmodels.models.growth.likelihood import Likelihood

Quantity = Callable[[np.ndarray], float]

_STEP = 1e-4
_WIDEST_SCALE = 2.0
_STILL_MOVING = 0.05
"""An end is infinite if the last stretch toward a limiting case moves it by this share of itself or of its error."""


@dataclass(frozen=True, eq=False)
class Region:
    """The plausible parameters around a peak of the likelihood.

    A place in it is the coordinates of the shape and then the log of the level, each as standard errors from the peak.
    """

    likelihood: Likelihood
    point: np.ndarray
    curvature: np.ndarray
    confidence: float

    def intervals(self) -> dict[str, tuple[float, float]]:
        with np.errstate(all="ignore"):
            return {name: self._interval(name) for name in self.likelihood.parameters(self.point)}

    def band(self, curve: Callable[[np.ndarray, float], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The pointwise band of a positive function of the point and the level, by the delta method on its log."""
        with np.errstate(all="ignore"):
            steps = _STEP * np.eye(len(self._scales))
            values = curve(self.point, 1.0)
            slopes = np.array([np.log(curve(*self._point_and_level(step)) / values) for step in steps]) / _STEP
            errors = np.nan_to_num(np.sqrt(np.sum(slopes * (self._correlation @ slopes), axis=0)))
            return values * np.exp(-self._reach * errors), values * np.exp(self._reach * errors)

    @cached_property
    def _reach(self) -> float:
        return float(ndtri((1 + self.confidence) / 2))

    @cached_property
    def _covariance(self) -> np.ndarray:
        covariance = np.pad(np.linalg.inv(self.curvature), (0, 1))
        covariance[-1, -1] = 1 / self.likelihood.failures.total
        return covariance

    @cached_property
    def _scales(self) -> np.ndarray:
        return np.asarray(np.minimum(np.sqrt(np.diag(self._covariance)), _WIDEST_SCALE))

    @cached_property
    def _correlation(self) -> np.ndarray:
        return np.asarray(self._covariance / np.outer(self._scales, self._scales))

    @cached_property
    def _bounds(self) -> np.ndarray:
        """The lowest and the highest place of each coordinate."""
        box = np.array([*self.likelihood.box, (-20.0, 20.0)])
        return np.asarray((box - np.append(self.point, 0.0)[:, None]) / self._scales[:, None])

    @cached_property
    def _lowest_support(self) -> float:
        return float(self.likelihood.support(self.point[None])[0]) - self._reach**2 / 2

    def _point_and_level(self, place: np.ndarray) -> tuple[np.ndarray, float]:
        moved = place * self._scales
        return self.point + moved[:-1], float(np.exp(moved[-1]))

    def _margins(self, places: np.ndarray) -> np.ndarray:
        """How far the log-likelihood at each place is above the lowest that is plausible."""
        moved = places * self._scales
        of_level = self.likelihood.failures.total * (moved[:, -1] - np.expm1(moved[:, -1]))
        return np.maximum(self.likelihood.support(self.point + moved[:, :-1]) + of_level - self._lowest_support, -1e6)

    def _interval(self, name: str) -> tuple[float, float]:
        best = self.likelihood.parameters(self.point)[name]
        is_signed = self.likelihood.may_be_negative(name)

        def plain(place: np.ndarray) -> float:
            value = self.likelihood.parameters(*self._point_and_level(place))[name]
            return value - best if is_signed else float(np.log(np.clip(value / best, 1e-300, 1e300)))

        slope = _slope(plain, np.zeros(len(self._scales)))
        error = float(np.sqrt(slope @ self._correlation @ slope))
        if not error:  # A constant, such as the length of the history.
            return best, best

        def end(sign: int) -> float:
            # The arcsinh keeps the search steady where a parameter runs off to infinity.
            direction = sign * self._reach * self._correlation @ slope / error
            place = self._farthest(lambda at: float(np.arcsinh(sign * plain(at) / error)), direction, self._bounds)
            inner = self._short_of_limits(place)
            if not np.array_equal(inner, self._bounds):
                nearer = self._farthest(lambda at: float(np.arcsinh(sign * plain(at) / error)), direction, inner)
                if abs(plain(place) - plain(nearer)) > _STILL_MOVING * (error if is_signed else 1.0):
                    return sign * np.inf
            return plain(place)

        low, high = end(-1), end(1)
        return (best + low, best + high) if is_signed else (best * float(np.exp(low)), best * float(np.exp(high)))

    def _short_of_limits(self, place: np.ndarray) -> np.ndarray:
        """The bounds, with each that stands for a limiting case drawn in if the place lies on it."""
        bounds = self._bounds.copy()
        for coordinate, ends in enumerate(self.likelihood.box):
            for side, end in enumerate(ends):
                bound = bounds[coordinate, side]
                if abs(place[coordinate] - bound) < 1e-3 and self.likelihood.is_limit(coordinate, end):
                    bounds[coordinate, side] -= np.sign(bound) * min(1 / self._scales[coordinate], abs(bound) / 2)
        return bounds

    def _farthest(self, quantity: Quantity, direction: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """The plausible place at which a quantity is largest. The search sets out in the given direction."""
        from scipy.optimize import minimize

        steps = _STEP * np.eye(len(direction))

        def margin_slope(place: np.ndarray) -> np.ndarray:
            ups, downs = self._margins(np.vstack([place + steps, place - steps])).reshape(2, -1)
            return np.asarray((ups - downs) / (2 * _STEP))

        def last_plausible(start: np.ndarray, goal: np.ndarray) -> np.ndarray:
            places = np.clip(start + np.geomspace(1, 1e-3, 12)[:, None] * (goal - start), *bounds.T)
            return np.asarray(next(iter(places[self._margins(places) > -1e-3]), start))

        place = last_plausible(np.zeros(len(direction)), direction)
        for _ in range(5):  # A search may stall on a bent ridge or stray, so it starts again while that gains.
            before = quantity(place)
            found = minimize(
                lambda at: -quantity(at),
                place,
                jac=lambda at: -_slope(quantity, at),
                method="SLSQP",
                bounds=bounds,
                constraints={"type": "ineq", "fun": lambda at: self._margins(at[None]), "jac": margin_slope},
                options={"ftol": 1e-6, "maxiter": 60},
            )
            place = max(place, last_plausible(place, found.x), key=quantity)
            if quantity(place) - before < 1e-4:
                break
        return place


def _slope(quantity: Quantity, place: np.ndarray) -> np.ndarray:
    here = quantity(place)
    return np.array([quantity(place + step) - here for step in _STEP * np.eye(len(place))]) / _STEP
