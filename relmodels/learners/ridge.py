"""Ridge regression, which several learners use as a cheap refit on features that a slow search found."""

import numpy as np

_PENALTIES = np.geomspace(1e-9, 100, 34)[:, None]


def ridge(features: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, float]:
    """Weights and intercept, with the penalty that generalised cross-validation chooses."""
    count, centre, spread = len(targets), features.mean(axis=0), features.std(axis=0)
    spread = np.where(spread > 1e-9 * np.abs(centre), spread, np.inf)
    left, singular, right = np.linalg.svd((features - centre) / spread, full_matrices=False)
    deviations = targets - targets.mean()
    projected = left.T @ deviations
    kept = singular**2 / (singular**2 + count * _PENALTIES)
    errors = max(deviations @ deviations - projected @ projected, 0) + ((1 - kept) ** 2) @ projected**2
    # Counting each degree of freedom as 1.4 curbs the criterion's tendency to overfit (Kim and Gu, 2004).
    freedom = count - 1 - 1.4 * kept.sum(axis=1)
    penalty = count * _PENALTIES[np.argmin(np.where(freedom > 0, errors / np.maximum(freedom, 1e-9) ** 2, np.inf))]
    weights = right.T @ (singular * projected / (singular**2 + penalty)) / spread
    return weights, float(targets.mean() - centre @ weights)
