"""Defects as negative-binomial counts: their level by size, a regression on top of it, and their spread."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from relmodels.ranking.models.samples import Sample

# Defects grow more slowly than size (Koru et al., 2009), and even an empty module can hold one.
_SIZE_EXPONENT, _EMPTY_LINES = 0.6, 20
FADING = 0.5
"""The weight of a release relative to the one after it."""
_METRIC_PRECISION = 150.0
_LEVEL_VARIANCE = 0.5
"""The variance of a release's defects for its size, relative to the level expected from earlier releases."""


def log_size(sample: Sample) -> np.ndarray:
    return _SIZE_EXPONENT * np.log(sample.lines + _EMPTY_LINES)


def faded(count: int) -> np.ndarray:
    return FADING ** np.arange(count)[::-1]


def at_expected_level(relative: np.ndarray, history: Sequence[Sample], current: Sample) -> np.ndarray:
    """Scale `relative` to the total that the current release's size implies at the recent releases' defect rate."""
    rates = [sample.defects.sum() / np.exp(log_size(sample)).sum() for sample in history]
    total = np.average(rates, weights=faded(len(rates))) * np.exp(log_size(current)).sum()
    return np.asarray(relative * total / relative.sum())


def by_size(sample: Sample) -> np.ndarray:
    """Share out a release's defects among its modules by size.

    Half a defect is added, so that the logarithm is finite for a release with none.
    """
    size = np.exp(log_size(sample))
    return np.asarray(size * (sample.defects.sum() + 0.5) / size.sum())


def regress(
    inputs: Sequence[np.ndarray], defects: Sequence[np.ndarray], baselines: Sequence[np.ndarray], precision: float
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Fit a negative-binomial regression, and return its log-linear slopes and the fitted means.

    The slopes have a normal prior at zero, and each release has its own intercept.
    """
    sizes = [len(counts) for counts in defects]
    design = np.hstack([np.repeat(np.eye(len(sizes)), sizes, axis=0), np.vstack(inputs)])
    counts, offset = np.concatenate(defects), np.log(np.concatenate(baselines))
    penalty = np.where(np.arange(design.shape[1]) < len(sizes), 0.1, precision)
    weights = np.zeros(design.shape[1])
    for _ in range(100):
        means = np.exp(offset + design @ weights)
        # A fixed shape of 2 keeps a few modules with very many defects from deciding the fit.
        damping = 1 + means / 2
        gradient = design.T @ ((counts - means) / damping) - penalty * weights
        curvature = (design.T * (means * (1 + counts / 2) / damping**2)) @ design + np.diag(penalty)
        step = np.linalg.solve(curvature, gradient)
        weights += step / max(1.0, np.abs(design @ step).max())
        if np.abs(step).max() < 1e-9:
            break
    return weights[len(sizes) :], np.split(np.exp(offset + design @ weights), np.cumsum(sizes)[:-1])


@dataclass(frozen=True, eq=False)
class MetricFit:
    slopes: np.ndarray
    means: list[np.ndarray]


def fit_metrics(history: Sequence[Sample]) -> MetricFit:
    """Regress the defects on the metrics, with size as the baseline."""
    scores, defects = [sample.scores for sample in history], [sample.defects for sample in history]
    return MetricFit(*regress(scores, defects, [by_size(sample) for sample in history], _METRIC_PRECISION))


def ranges(expected: np.ndarray, history: Sequence[Sample]) -> tuple[np.ndarray, np.ndarray]:
    """Return each module's 90% prediction interval, as the 5% and 95% quantiles.

    It covers the scatter between similar modules and the uncertainty about the level of the whole release.
    """
    counts = np.concatenate([sample.defects for sample in history])
    means = np.concatenate(fit_metrics(history).means)

    def misfit(log_shape: float) -> float:
        shape = np.exp(log_shape)
        return float(-stats.nbinom.logpmf(counts, shape, shape / (shape + means)).sum())

    scatter = np.exp(-optimize.minimize_scalar(misfit, bounds=(-2, 5), method="bounded").x)
    shape = 1 / ((1 + scatter) * (1 + _LEVEL_VARIANCE) - 1)
    low, high = stats.nbinom.ppf([[0.05], [0.95]], shape, shape / (shape + expected))
    return low.astype(int), high.astype(int)
