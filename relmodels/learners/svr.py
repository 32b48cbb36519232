"""Support vector regression on lagged values, tuned as in Sun et al. (2019)."""

from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from relmodels.core.errors import InputError
from relmodels.learners.base import Fitted, Tuning, lagged, lags_by_final_prediction_error, standardised
from relmodels.learners.kernels.svr import solve

# Multiples of the rule-of-thumb C, gamma and epsilon, the rule itself first so that it wins ties.
_GRID = list(product((1.0, 0.2, 5.0), (1.0, 0.25), (1.0, 0.3)))
_KERNELS = ("rbf", "laplacian", "linear")
_TOLERANCE = 0.01


@dataclass(frozen=True)
class SVR:
    """A learner that predicts the next value by support vector regression."""

    kernel: str = "rbf"
    most_rows: int = 160

    def __post_init__(self) -> None:
        if self.kernel not in _KERNELS:
            raise InputError(f"There is no kernel {self.kernel!r}. Choose one of {', '.join(_KERNELS)}.")

    def tune(self, values: np.ndarray, seed: int) -> Tuning:
        """Choose the lags, then the grid point that best predicts the last quarter from the rows before it."""
        lags = lags_by_final_prediction_error(values)
        rows, targets = self._rows(standardised(values)[0], lags)
        split = len(rows) * 3 // 4
        if split < 6:
            return {"lags": lags, "factors": _GRID[0]}
        rule, errors = self._rule_of_thumb(rows[:split], targets[:split]), []
        gram = cache(partial(self._gram, rows, rows[:split]))
        for factors in _GRID:
            penalty, gamma, epsilon = rule * factors
            weights, intercept = solve(gram(gamma)[:split], targets[:split], penalty, epsilon, _TOLERANCE)
            errors.append(np.float32(np.mean((gram(gamma)[split:] @ weights + intercept - targets[split:]) ** 2)))
        return {"lags": lags, "factors": _GRID[int(np.argmin(errors))]}

    def fit(self, values: np.ndarray, tuning: Tuning, seed: int) -> Fitted:
        scores, centre, spread = standardised(values)
        lags = min(tuning["lags"], len(values) // 2)
        rows, targets = self._rows(scores, lags)
        penalty, gamma, epsilon = self._rule_of_thumb(rows, targets) * tuning["factors"]
        weights, intercept = solve(self._gram(rows, rows, gamma), targets, penalty, epsilon, _TOLERANCE)
        support, weights = rows[weights != 0], weights[weights != 0]

        def predict_next(past: np.ndarray) -> float:
            gram = self._gram((past[None, -lags:] - centre) / spread, support, gamma)
            return centre + spread * float(gram[0] @ weights + intercept)

        settings = f"C {penalty:.3g}, gamma {gamma:.3g}, epsilon {epsilon:.3g}"
        return Fitted(predict_next, f"SVR ({self.kernel}), {lags} lags, {settings}")

    def _rows(self, scores: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
        return lagged(scores[-self.most_rows - lags :], lags)

    @staticmethod
    def _rule_of_thumb(rows: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The rule-of-thumb C, gamma and epsilon of Cherkassky and Ma (2004), with the noise from a linear fit."""
        count, lags = rows.shape
        residuals = targets - rows @ np.linalg.solve(rows.T @ rows + 1e-3 * np.eye(lags), rows.T @ targets)
        noise = np.sqrt(residuals @ residuals / max(count - lags, 1))
        width = 0.3 ** (1 / lags) * max(np.ptp(rows), 1.0)
        penalty = max(abs(targets.mean()) + 3 * targets.std(), 0.1)
        return np.array([penalty, 0.5 / width**2, max(3 * noise * np.sqrt(np.log(count) / count), 0.01)])

    def _gram(self, left: np.ndarray, right: np.ndarray, gamma: float) -> np.ndarray:
        if self.kernel == "linear":
            return np.asarray(gamma * left @ right.T)
        return np.asarray(np.exp(-gamma * cdist(left, right, "sqeuclidean" if self.kernel == "rbf" else "cityblock")))
