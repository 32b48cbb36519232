"""Experiments on whether two published figures that we don't reproduce are attainable at all."""

from itertools import product

import numpy as np
from scipy.linalg import helmert

from relmodels.evaluation.scores import point_errors
from relmodels.learners.kernel_regression import nadaraya_watson, pca_inw

SVR_SETTINGS = list(product((1, 2, 3, 5, 8), (False, True), (0.3, 3, 30, 300), (0.01, 0.1, 1, 10), (0.01, 0.1)))
"""The SVR grid: lags, whether the failure's number is an input, and C, gamma and epsilon on standardised values."""

# Wang et al., table 1 and section 4.
_EIGENVALUES = np.array([5.5766, 0.5573, 0.4713, 0.2018, 0.1161, 0.0520, 0.0248])
_ROWS, _TEST_ROWS = 182, 10


def best_svr_in_hindsight(values: np.ndarray, trained_until: int, scored: np.ndarray) -> float:
    """Return the lowest RMSE at the positions `scored` over all SVR_SETTINGS.

    The best setting is picked on the test values, so no honest search of this grid can do better.
    """
    from sklearn.svm import SVR

    scores, numbers, errors = (values - values.mean()) / values.std(), np.linspace(-2, 2, len(values)), []
    for lags, numbered, penalty, gamma, epsilon in SVR_SETTINGS:
        rows = np.column_stack([np.roll(scores, lag) for lag in range(1, lags + 1)] + [numbers] * numbered)
        fitted = SVR(C=penalty, gamma=gamma, epsilon=epsilon).fit(rows[lags:trained_until], scores[lags:trained_until])
        errors.append(point_errors(scores[scored], fitted.predict(rows[scored])).rmse)
    return float(min(errors) * values.std())


def synthetic_versions(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Generate seven metrics and a defect count that all drift from version to version.

    The metrics have Wang et al.'s eigenvalues, and the defects are independent of them.
    """
    walks = rng.standard_normal((_ROWS, len(_EIGENVALUES))).cumsum(axis=0)
    components = np.linalg.svd(walks - walks.mean(axis=0), full_matrices=False)[0]
    metrics = components * np.sqrt(_EIGENVALUES) @ helmert(len(_EIGENVALUES), full=True)
    return metrics, 100 * np.exp(rng.normal(0, 0.08, _ROWS).cumsum())


def errors_over_nw(metrics: np.ndarray, defects: np.ndarray) -> dict[str, float]:
    """Return each model's AE on the last ten rows, divided by that of plain Nadaraya-Watson.

    This follows Wang et al.'s protocol.
    """
    past, test = slice(-_TEST_ROWS), slice(-_TEST_ROWS, None)
    predictions = {
        "nw": nadaraya_watson(metrics[past], defects[past]).predict(metrics[test]),
        "pca-inw": pca_inw(metrics[past], defects[past]).predict(metrics[test]),
        "last value": np.full(_TEST_ROWS, defects[past][-1]),
    }
    errors = {name: point_errors(defects[test], each).ae for name, each in predictions.items()}
    plain = errors.pop("nw")
    return {name: error / plain for name, error in errors.items()}
