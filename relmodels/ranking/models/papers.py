"""The papers' regressors as ranking models. They use only the metrics."""

from collections.abc import Sequence

import numpy as np

from relmodels.learners.kernel_regression import KEPT_VARIANCE, pca_inw
from relmodels.ranking.models.counts import at_expected_level, by_size, log_size
from relmodels.ranking.models.samples import Estimate, Sample

_MOST_KERNEL_ROWS = 10_000


def bp_network(history: Sequence[Sample], current: Sample, seed: int, *, pca: bool = False) -> Estimate:
    from relmodels.learners.bp_network import train_committee

    (inputs, defects), queries = _pooled(history), current.scores
    if pca:
        variances, axes = np.linalg.eigh(inputs.T @ inputs)
        kept = 1 + int(np.argmax(np.cumsum(variances[::-1]) >= KEPT_VARIANCE * variances.sum()))
        inputs, queries = inputs @ axes[:, -kept:], queries @ axes[:, -kept:]
    # Least squares on raw counts would fit the few worst modules and little else.
    committee = train_committee(inputs, np.log1p(defects), seed)
    outputs = np.expm1(committee.predict(queries))
    # A linear output can fall below zero. This bends it above, and keeps the order.
    bend = 0.05 * defects.mean()
    note = f"The networks have {inputs.shape[1]} inputs and {committee.hidden} hidden units."
    return _estimate((outputs + np.hypot(outputs, 2 * bend)) / 2, history, current, (note,))


def kernel(history: Sequence[Sample], current: Sample, seed: int) -> Estimate:
    inputs, defects = _pooled(history)
    rows = np.random.default_rng(seed).permutation(len(inputs))[:_MOST_KERNEL_ROWS]
    # The paper's bandwidths leave a module about one neighbour, so the kernel only adjusts what size implies.
    excess = (defects + 1) / (np.concatenate([by_size(sample) for sample in history]) + 1)
    outputs = pca_inw(inputs[rows], excess[rows]).predict(current.scores)
    return _estimate(outputs * np.exp(log_size(current)), history, current, ())


def _pooled(history: Sequence[Sample]) -> tuple[np.ndarray, np.ndarray]:
    return np.vstack([sample.scores for sample in history]), np.concatenate([sample.defects for sample in history])


def _estimate(relative: np.ndarray, history: Sequence[Sample], current: Sample, notes: tuple[str, ...]) -> Estimate:
    """Build an Estimate from a model's relative predictions.

    These models have no coefficients to show, so a ridge fit to their predictions says which metrics mattered.
    """
    scores = current.scores - current.scores.mean(axis=0)
    ridge = scores.T @ scores + 0.1 * len(scores) * np.eye(scores.shape[1])
    slopes = np.linalg.solve(ridge, scores.T @ np.log(relative))
    return Estimate(at_expected_level(relative, history, current), scores * slopes, notes=notes)
