"""Support vector regression on lagged values, tuned as in Sun et al. (2019)."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from relmodels.core.errors import InputError
from relmodels.learners.base import Fitted, Tuning, lagged, lags_by_final_prediction_error, standardised

# Multiples of the rule-of-thumb C, gamma and epsilon, the rule itself first so that it wins ties.
_GRID = list(product((1.0, 0.2, 5.0), (1.0, 0.25), (1.0, 0.3)))
_KERNELS = ("rbf", "laplacian", "linear")


@dataclass(frozen=True)
class SVR:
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
        rule = self._rule_of_thumb(rows[:split], targets[:split])
        errors = []
        for factors in _GRID:
            machine = self._machine(rows[:split], targets[:split], rule * factors)
            errors.append(np.float32(np.mean((machine(rows[split:]) - targets[split:]) ** 2)))
        return {"lags": lags, "factors": _GRID[int(np.argmin(errors))]}

    def fit(self, values: np.ndarray, tuning: Tuning, seed: int) -> Fitted:
        scores, centre, spread = standardised(values)
        lags = min(tuning["lags"], len(values) // 2)
        rows, targets = self._rows(scores, lags)
        penalty, gamma, epsilon = settings = self._rule_of_thumb(rows, targets) * tuning["factors"]
        machine = self._machine(rows, targets, settings)
        return Fitted(
            lambda past: centre + spread * float(machine((past[None, -lags:] - centre) / spread)[0]),
            f"SVR ({self.kernel}), {lags} lags, C {penalty:.3g}, gamma {gamma:.3g}, epsilon {epsilon:.3g}",
        )

    def _rows(self, scores: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
        return lagged(scores[-self.most_rows - lags :], lags)

    @staticmethod
    def _rule_of_thumb(rows: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Cherkassky and Ma (2004), with the noise taken from a linear fit."""
        count, lags = rows.shape
        residuals = targets - rows @ np.linalg.solve(rows.T @ rows + 1e-3 * np.eye(lags), rows.T @ targets)
        noise = np.sqrt(residuals @ residuals / max(count - lags, 1))
        width = 0.3 ** (1 / lags) * max(np.ptp(rows), 1.0)
        penalty = max(abs(targets.mean()) + 3 * targets.std(), 0.1)
        return np.array([penalty, 0.5 / width**2, max(3 * noise * np.sqrt(np.log(count) / count), 0.01)])

    def _machine(self, rows: np.ndarray, targets: np.ndarray, settings: np.ndarray) -> Any:
        """Predicts straight from the dual coefficients: scikit-learn's checks cost more than the prediction."""
        from sklearn import config_context, svm

        penalty, gamma, epsilon = settings
        with config_context(assume_finite=True, skip_parameter_validation=True):
            fit = svm.SVR(kernel="precomputed", C=penalty, epsilon=epsilon, tol=0.01)
            fit.fit(self._gram(rows, rows, gamma), targets)
        support, weights, intercept = rows[fit.support_], fit.dual_coef_[0], fit.intercept_[0]
        return lambda inputs: self._gram(inputs, support, gamma) @ weights + intercept

    def _gram(self, left: np.ndarray, right: np.ndarray, gamma: float) -> np.ndarray:
        from scipy.spatial.distance import cdist

        if self.kernel == "linear":
            return np.asarray(gamma * left @ right.T)
        return np.asarray(np.exp(-gamma * cdist(left, right, "sqeuclidean" if self.kernel == "rbf" else "cityblock")))
