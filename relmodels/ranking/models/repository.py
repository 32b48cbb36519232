"""The default ranking of a repository: what holds in repositories in general, adjusted to this one's own cuts."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from relmodels.ranking.models.counts import regress
from relmodels.ranking.releases import LINES, YEAR_DAYS, Release

# Of the columns of `signals`. `benchmarks/ranking_repositories.py --fit` gives them.
WEIGHTS = np.array([0.21, 0.12, 0.18, 0.36, 0.07, 0.46])
_PRECISION = 1000.0
"""Of the prior on those weights. It takes many hundreds of fixes to move them."""
_USUAL_FIXES_A_LINE_AND_YEAR, _USUAL_WEIGHT_IN_YEARS = 0.0034, 0.1
_CARRIED_ON = 0.9
"""The next year's fixes, as a share of those at the past rate."""
_SHAPE = 1.2
"""Of the negative binomial that a file's fixes follow."""


def signals(release: Release) -> np.ndarray:
    """Files by the terms of the logarithm of their share in the fixes to come."""
    metrics = release.metrics
    size = (metrics[LINES] / metrics[LINES].sum()).to_numpy()

    def record(column: str, doubt: float) -> np.ndarray:
        """Drawn toward the file's share of the lines, which is all there is to go by without a history."""
        return np.asarray(np.log(metrics[column] + doubt * size * (metrics[column].sum() + 1)))

    return np.column_stack(
        [
            np.log1p(metrics[LINES]),
            np.log1p(metrics.branches),
            record("faded_fixes", 0.3),
            record("faded_commits", 0.1),
            record("fresh_commits", 0.1),
            np.exp(-metrics.age_days / YEAR_DAYS),
        ]
    )


def shares(history: Sequence[Release], current: Release) -> np.ndarray:
    """Each file's share in the fixes to come."""
    weights, teachers = WEIGHTS, [release for release in history if release.defects.sum()]
    if teachers:
        inputs, defects = [signals(release) for release in teachers], [release.defects for release in teachers]
        baselines = [_shares(each, WEIGHTS) * counts.sum() for each, counts in zip(inputs, defects, strict=True)]
        weights = WEIGHTS + regress([each - each.mean(axis=0) for each in inputs], defects, baselines, _PRECISION)[0]
    return _shares(signals(current), weights)


def fixes_next_year(release: Release) -> float:
    """Over all files. It is the faded rate of the past, with a few weeks' worth of what is usual for the size."""
    assert release.timeline is not None
    years = (1 - 0.5 ** (release.timeline.days / YEAR_DAYS)) / math.log(2)
    usual = _USUAL_FIXES_A_LINE_AND_YEAR * release.metrics[LINES].sum() * _USUAL_WEIGHT_IN_YEARS
    return float(_CARRIED_ON * (release.metrics.faded_fixes.sum() + usual) / (years + _USUAL_WEIGHT_IN_YEARS))


def ranges(expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = stats.nbinom.ppf([[0.05], [0.95]], _SHAPE, _SHAPE / (_SHAPE + expected))
    return low.astype(int), high.astype(int)


def _shares(inputs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    relative = np.exp((logs := inputs @ weights) - logs.max())
    return np.asarray(relative / relative.sum())
