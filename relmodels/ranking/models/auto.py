"""The default ranking model for tables: size, adjusted by the metrics and by each module's past.

What holds in one release holds only in part in the next, so every adjustment is shrunk.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from relmodels.core.wording import counted
from relmodels.ranking.models.counts import at_expected_level, by_size, faded, fit_metrics, log_size, regress
from relmodels.ranking.models.samples import Estimate, Sample
from relmodels.ranking.releases import LINES

_REGRESSION_WEIGHT, _TREES_WEIGHT = 0.7, 0.25
_MOST_ROWS_A_TREE = 20_000
# The prior weights of a module's own record, its folder's record, the share of its metrics that changed, and being new.
_PAST_WEIGHTS, _PAST_PRECISION = np.array([0.5, 0.2, 0.5, 0.25]), 100.0
# A record is shrunk toward what the metrics explain, by a prior worth this many defects (gamma-Poisson).
_OWN_PRIOR, _FOLDER_PRIOR = 2.0, 5.0


def estimate(history: Sequence[Sample], current: Sample, seed: int) -> Estimate:
    fit = fit_metrics(history)
    past = _past(history, fit.means, current)
    size = log_size(current) - np.median(log_size(current))
    by_metrics = _REGRESSION_WEIGHT * fit.slopes * (current.scores - current.scores.mean(axis=0))
    by_past = past.signals * _past_weights(history, fit.means)
    logs = size + by_metrics.sum(axis=1) + by_past.sum(axis=1) + _TREES_WEIGHT * _by_trees(history, current, seed)

    by_metrics[:, current.given.columns == LINES] += size[:, None]
    # Leave a fact out of the explanation if removing the trend with size has flipped its sign.
    by_past[past.signals * past.directions <= 0] = 0
    return Estimate(at_expected_level(np.exp(logs), history, current), np.hstack([by_metrics, by_past]), past.words())


def _by_trees(history: Sequence[Sample], current: Sample, seed: int) -> np.ndarray:
    """Predict, with extra trees, the log ratio of each module's defects to those that its size explains.

    Trees find the thresholds that a regression misses.
    """
    from sklearn.ensemble import ExtraTreesRegressor

    if current.given.columns.empty:
        return np.zeros(len(current.lines))
    baseline = np.concatenate([by_size(sample) for sample in history])
    excess = np.concatenate([sample.defects for sample in history]) / baseline
    scores = np.vstack([sample.scores for sample in history])
    rows = np.sort(np.random.default_rng(seed).permutation(len(scores))[:_MOST_ROWS_A_TREE])
    trees = ExtraTreesRegressor(100, min_samples_leaf=12, max_features=1 / 3, random_state=seed)
    trees.fit(scores[rows], excess[rows], sample_weight=baseline[rows])
    return np.asarray(np.log(trees.predict(current.scores) + 0.2))


@dataclass(frozen=True, eq=False)
class _Past:
    signals: np.ndarray
    """A row for each module and a column for each of the four _PAST_WEIGHTS, relative to modules of the same size."""
    directions: np.ndarray
    own_defects: np.ndarray
    folder_defects: np.ndarray
    changed: np.ndarray

    def words(self) -> tuple[np.ndarray, ...]:
        return (
            np.array([f"{counted(count, 'earlier defect')}" for count in self.own_defects]),
            np.array([f"{counted(count, 'defect')} among its neighbours" for count in self.folder_defects]),
            np.array([f"changes in {counted(count, 'metric')}" if count else "no change" for count in self.changed]),
            np.full(len(self.changed), "being new"),
        )


def _past(history: Sequence[Sample], means: Sequence[np.ndarray], sample: Sample) -> _Past:
    own, folder = np.zeros((2, len(sample.lines), 3))
    for earlier, explained, weight in zip(history, means, faded(len(history)), strict=True):
        record = np.column_stack([weight * earlier.defects, weight * explained, earlier.defects])
        at = earlier.identities.get_indexer(sample.identities)
        own += np.where(at[:, None] >= 0, record[at], 0)
        totals = pd.DataFrame(record).groupby(earlier.folders).sum().reindex(sample.folders, fill_value=0)
        stayed = (at >= 0) & (earlier.folders[at] == sample.folders)
        folder += (totals.to_numpy() - np.where(stayed[:, None], record[at], 0)) * (sample.folders != "")[:, None]

    at = history[-1].identities.get_indexer(sample.identities)
    new = at < 0
    before, after = history[-1].given.to_numpy()[at], sample.given.to_numpy()
    # Exports round differently, which is no change.
    differs = (np.abs(after - before) > 1e-4 * np.abs(before)) & ~new[:, None]
    # Nor is a metric that moves in nearly every module, as age does.
    changed = differs[:, differs.sum(axis=0) < 0.95 * (~new).sum()].sum(axis=1)
    share = changed / max(1, after.shape[1])
    own_record = np.log((own[:, 0] + _OWN_PRIOR) / (own[:, 1] + _OWN_PRIOR))
    folder_record = np.log((folder[:, 0] + _FOLDER_PRIOR) / (folder[:, 1] + _FOLDER_PRIOR))

    # Large modules change more. Left in, that would count their size twice.
    signals = np.column_stack([own_record, folder_record, share, new])
    trend = np.column_stack([np.ones(len(signals)), log_size(sample)])
    signals -= trend @ np.linalg.lstsq(trend, signals)[0]
    directions = np.column_stack([own_record, folder_record, (share - share.mean()) * ~new, new & ~new.all()])
    return _Past(signals, directions, own[:, 2], folder[:, 2], changed)


def _past_weights(history: Sequence[Sample], means: Sequence[np.ndarray]) -> np.ndarray:
    """Return the prior weights, updated by how well the past predicted each release of this project."""
    later = range(1, len(history))
    if not later:
        return _PAST_WEIGHTS
    signals = [_past(history[:at], means[:at], history[at]).signals for at in later]
    baselines = [means[at] * np.exp(signals[at - 1] @ _PAST_WEIGHTS) for at in later]
    return _PAST_WEIGHTS + regress(signals, [history[at].defects for at in later], baselines, _PAST_PRECISION)[0]
