"""The mean ranks of models over several series, with the tests that Demšar (2006) recommends for them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from relmodels.evaluation.comparison import SIGNIFICANCE, Comparison


@dataclass(frozen=True)
class MeanRank:
    model: str
    mean_rank: float
    firsts: int
    """On how many series it was first, alone or tied."""
    failures: int
    loss: float | None
    """The geometric mean of its relative losses."""


@dataclass(frozen=True)
class MeanRanks:
    series: int
    models: list[MeanRank]
    """The best first."""
    friedman_p: float | None
    """The p-value of Friedman's test that all models are equally good. None if every series ties them all."""
    critical_difference: float | None
    """The gap between two mean ranks beyond which Nemenyi's test takes it for real."""


def mean_ranks(comparisons: Sequence[Comparison]) -> MeanRanks:
    """Rank the same models on each series by their loss. Those that failed share the last places."""
    products = pd.DataFrame([_loss_products(each) for each in comparisons])
    relative = pd.DataFrame(
        [{each.model: each.scores["relative_loss"] for each in result.ranked} for result in comparisons],
        columns=products.columns,
        dtype=float,
    )
    with np.errstate(divide="ignore"):
        mean_losses = np.exp(np.log(relative).mean())
    ranks = products.rank(axis=1)
    has_failed = np.isinf(products)
    is_first = ranks.eq(ranks.min(axis=1), axis=0) & ~has_failed
    models = [
        MeanRank(
            name,
            float(mean_rank),
            int(is_first[name].sum()),
            int(has_failed[name].sum()),
            None if np.isnan(mean_losses[name]) else float(mean_losses[name]),
        )
        for name, mean_rank in ranks.mean().sort_values(kind="stable").items()
    ]
    return MeanRanks(len(comparisons), models, *friedman_and_nemenyi(ranks.to_numpy()))


def friedman_and_nemenyi(ranks: np.ndarray) -> tuple[float | None, float | None]:
    """Friedman's p-value, corrected for ties, and Nemenyi's critical difference. `ranks` are series by models."""
    from scipy.stats import studentized_range

    series, models = ranks.shape
    deviations = ranks - (models + 1) / 2
    if not deviations.any():
        return None, None
    statistic = (models - 1) * np.sum(deviations.sum(axis=0) ** 2) / np.sum(deviations**2)
    spread = np.sqrt(models * (models + 1) / (12 * series))
    return float(chdtrc(models - 1, statistic)), float(studentized_range.ppf(1 - SIGNIFICANCE, models, np.inf) * spread)


def _loss_products(result: Comparison) -> dict[str, float]:
    """A number for each model that is in the order of its relative loss, even where the baseline had no loss."""
    ranked = {each.model: each.scores["pinball_next"] * each.scores["pinball_total"] for each in result.ranked}
    return ranked | {each.model: np.inf for each in result.failures}
