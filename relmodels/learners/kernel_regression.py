"""Nadaraya-Watson regression, plain and with the PCA-weighted bandwidths of Wang et al. (2016)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

KEPT_VARIANCE = 0.95
_CHUNK_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class KernelRegression:
    """A fitted kernel regression, made by `nadaraya_watson` or `pca_inw`.

    Inputs are rows by columns, finite, and in any units.
    """

    centre: np.ndarray
    projection: np.ndarray
    """The matrix that maps centred inputs to the coordinates in which the kernel works."""
    bandwidths: np.ndarray
    inputs: np.ndarray
    targets: np.ndarray

    def weights(self, inputs: np.ndarray) -> np.ndarray:
        """Each training row's share in the conditional density at each row of `inputs`."""
        return np.concatenate([*self._chunks(inputs), np.empty((0, len(self.targets)))])

    def weights_among_others(self) -> np.ndarray:
        """The weights at each training row, with that row left out."""
        return np.concatenate(list(self._chunks(self.inputs, leave_out=True)))

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return np.concatenate([*(weights @ self.targets for weights in self._chunks(inputs)), np.empty(0)])

    def _chunks(self, inputs: np.ndarray, leave_out: bool = False) -> Iterator[np.ndarray]:
        points, queries = ((rows - self.centre) @ self.projection / self.bandwidths for rows in (self.inputs, inputs))
        half_norms = 0.5 * (points**2).sum(axis=1)
        size = max(1, _CHUNK_CELLS // len(points))
        for first in range(0, len(queries), size):
            # The query's own norm cancels. In logs, a far query takes its nearest rows instead of 0 / 0.
            logs = queries[first : first + size] @ points.T
            logs -= half_norms
            if leave_out:
                np.fill_diagonal(logs[:, first:], -np.inf)
            logs -= logs.max(axis=1, keepdims=True)
            weights = np.exp(np.maximum(logs, -700, out=logs), out=logs)
            weights /= weights.sum(axis=1, keepdims=True)
            yield weights


def normal_reference(rows: int, dimensions: int) -> float:
    """The bandwidth for unit variance that is best for normal data (Wang et al., equation 13)."""
    return float((4 / ((dimensions + 2) * rows)) ** (1 / (dimensions + 4)))


def nadaraya_watson(inputs: np.ndarray, targets: np.ndarray, bandwidth: float | None = None) -> KernelRegression:
    """Give each input the same bandwidth, in standard deviations. By default it is the normal reference."""
    centre, projection = _standardising(inputs)
    dimensions = projection.shape[1]
    bandwidths = np.full(dimensions, bandwidth or normal_reference(len(inputs), dimensions))
    return KernelRegression(centre, projection, bandwidths, inputs, targets)


def pca_inw(
    inputs: np.ndarray, targets: np.ndarray, bandwidth: float | None = None, share: float = KEPT_VARIANCE
) -> KernelRegression:
    """Keep the components that hold `share` of the variance, and multiply each bandwidth by its component's part."""
    centre, projection = _standardising(inputs)
    if projection.shape[1] == 0:
        return nadaraya_watson(inputs, targets)
    variances, axes = principal_components(inputs)
    # Rounding must neither keep a component that has no variance, nor put the whole of it out of reach.
    wanted = min(share, 1 - 1e-9) * variances.sum()
    kept = 1 + int(np.argmax(np.cumsum(variances) >= wanted))
    variances = variances[:kept]
    bandwidth = bandwidth or normal_reference(len(inputs), kept)
    bandwidths = np.sqrt(variances) * bandwidth * variances / variances.sum()
    return KernelRegression(centre, projection @ axes[:, :kept], bandwidths, inputs, targets)


def principal_components(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of the varying columns' correlation matrix, largest first, and its eigenvectors as columns."""
    centre, projection = _standardising(inputs)
    scores = (inputs - centre) @ projection
    variances, axes = np.linalg.eigh(scores.T @ scores / (len(inputs) - 1))
    return variances[::-1], axes[:, ::-1]


def varying_columns(inputs: np.ndarray) -> np.ndarray:
    return np.asarray(np.ptp(inputs, axis=0) > 1e-12 * np.abs(inputs).max(axis=0))


def _standardising(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre, and the matrix that gives z-scores and drops constant columns."""
    varying = varying_columns(inputs)
    spreads = inputs[:, varying].std(axis=0, ddof=1) if varying.any() else np.empty(0)
    return inputs.mean(axis=0), np.eye(inputs.shape[1])[:, varying] / spreads
