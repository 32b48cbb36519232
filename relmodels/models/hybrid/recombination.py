"""From the forecasts of the components back to a forecast of the series."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

RECOMBINATIONS = ("weighted", "least-squares", "sum")
_APART = 3
# The weights of the three fastest IMFs and of all the rest, until a history shows better ones. Fast components are
# mostly noise, and the slow ones bend toward the last few values.
_USUAL_WEIGHTS = np.array([0.0, 0.0, 0.1, 0.25])
_PRIOR_ROWS = 60.0


@dataclass(frozen=True)
class Scale:
    """The square-root scale on which components are learned, fixed by the values seen."""

    unit: float
    anchor: float
    """The recent level, toward which a weighted recombination shrinks."""
    variance: float
    """What squaring a prediction leaves out of the mean."""

    @classmethod
    def of(cls, values: np.ndarray) -> "Scale":
        unit = float(values.mean()) or 1.0
        roots = cls(unit, 0.0, 0.0).forward(values)
        weights = 0.93 ** np.arange(len(roots))[::-1]
        anchor = float(np.average(roots, weights=weights))
        return cls(unit, anchor, float(np.average((roots - anchor) ** 2, weights=weights)))

    def forward(self, values: np.ndarray) -> np.ndarray:
        # Rounding hides the last bits, where a change of the time unit shows, from learners that would amplify them.
        return np.sqrt(values / self.unit).astype(np.float32).astype(float)

    def back(self, roots: np.ndarray) -> np.ndarray:
        return self.unit * np.maximum(np.maximum(roots, 0.0) ** 2 + self.variance, 1e-3)


@dataclass(frozen=True, eq=False)
class Parts:
    """The component forecasts made at one origin, the residue's last."""

    origin: int
    scale: Scale
    forecasts: np.ndarray
    learned: dict[str, str]
    """What each component's learner found, in words."""

    @cached_property
    def terms(self) -> np.ndarray:
        """Steps by terms, which add up to the forecast less the anchor. Their number is the same at every origin."""
        terms = np.zeros((self.forecasts.shape[1], _APART + 1))
        fast = self.forecasts[:-1][:_APART]
        terms[:, : len(fast)] = fast.T
        terms[:, -1] = self.forecasts[len(fast) :].sum(axis=0) - self.scale.anchor
        return terms

    def point(self, weights: np.ndarray) -> np.ndarray:
        return self.scale.back(self.scale.anchor + (self.terms * weights).sum(axis=1))


def term_weights(recombination: str, earlier: Sequence[Parts], values: np.ndarray) -> np.ndarray:
    """Regress what happened on the earlier component forecasts, each as it was made at its own origin."""
    rows, targets = np.empty((0, _APART + 1)), np.empty(0)
    for parts in earlier:
        terms = parts.terms[: len(values) - parts.origin]
        actual = parts.scale.forward(values[parts.origin : parts.origin + len(terms)]) - parts.scale.anchor
        size = np.sqrt(np.mean(actual**2) + parts.scale.variance) or 1.0
        rows, targets = np.vstack([rows, terms / size]), np.append(targets, actual / size)
    if recombination == "weighted":
        pull = _PRIOR_ROWS * np.eye(_APART + 1)
        weights = np.linalg.solve(rows.T @ rows + pull, rows.T @ targets + pull @ _USUAL_WEIGHTS)
        return np.clip(weights, 0.0, 1.0)
    if recombination == "least-squares" and len(rows) >= 10 * (_APART + 1):
        return np.linalg.lstsq(rows, targets, rcond=0.01)[0]
    return np.ones(_APART + 1)
