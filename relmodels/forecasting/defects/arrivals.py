"""Which kinds of defect come next. Each new one is a copy of a past one, so it has a value in every column.

Recent defects are copied most. Each group's own forecast then raises or lowers its share of the total.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from relmodels.core.kernel_types import Reals, ShortRealTable, WholeTable
from relmodels.core.kernels import kernel
from relmodels.core.progress import still_working
from relmodels.forecasting.backlog.lives import window_edges
from relmodels.forecasting.defects.kinds import Kinds
from relmodels.forecasting.defects.settings import GroupSettings
from relmodels.models.adjustment import activity_between, imports_of
from relmodels.models.base import generator, in_proportion
from relmodels.models.network.inputs import WINDOW
from relmodels.models.network.model import outlook
from relmodels.series.defect_log import DefectLog
from relmodels.series.history import FailureHistory

DRAWS = 1000
"""How many trajectories of the groups' shares are drawn. The paths cycle through them."""
_MOST_FORECASTS = 40
"""How many of a column's busiest groups get a forecast of their own."""
_SMALL_GROUP_SD = 0.6
_LONG_MEMORY = 0.03
"""The share of the weight that is spread over all past defects alike, so that no group is ruled out."""
_ENTRIES_A_ROW = 8
_RAKING_ROUNDS = 3
_RAKED_IN_PARTS = 20
"""The raking can be cancelled between two parts."""


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The forecast mix of new defects by kind, and the past defects that they are copied from."""

    shares: np.ndarray
    """Each kind's recent share of the new defects."""
    factors: np.ndarray
    """The factor on each group's share, as draws by steps by groups."""
    patterns: np.ndarray
    """The log rows to copy, ordered by kind. Each is repeated in proportion to its weight."""
    starts: np.ndarray
    """The offset at which each kind's patterns begin, and then the end of the last."""


def learn_arrivals(
    log: DefectLog, history: FailureHistory, kinds: Kinds, steps: range, seed: int, settings: GroupSettings
) -> Arrivals:
    opened = log.days_opened
    usable = log.is_defect & (opened >= 0) & ~np.isin(opened, imports_of(history))
    usable = usable if usable.any() else np.ones(len(log), bool)
    recency = usable * 0.5 ** ((opened[usable].max() - opened).clip(0) / 7 / settings.mix_half_life)
    weights = (1 - _LONG_MEMORY) * recency / recency.sum() + _LONG_MEMORY * usable / usable.sum()

    order = np.argsort(kinds.of_rows, kind="stable")
    shares = np.bincount(kinds.of_rows, weights)
    ends = np.bincount(kinds.of_rows).cumsum()
    by_kind = [rows[usable[rows]] for rows in np.split(order, ends[:-1])]
    patterns = [
        rows[in_proportion(weights[rows], _ENTRIES_A_ROW * len(rows))] if len(rows) else rows for rows in by_kind
    ]

    factors = np.ones((DRAWS, len(steps), kinds.group_count), np.float32)
    blank, windows = _windows(history, opened[usable])
    for column, groups in zip(kinds.columns, kinds.by_column(), strict=True):
        own, groups = np.unique(groups[usable], return_inverse=True)
        recent = np.bincount(groups, recency[usable])
        group_shares = np.bincount(groups, weights[usable])
        counts = np.zeros((len(own), len(blank)))
        np.add.at(counts, (groups[windows >= 0], windows[windows >= 0]), 1)
        rng = generator(seed, f"groups of {column}")
        factors[..., own] = _share_factors(blank, counts, recent, group_shares, steps, rng, settings)
    for some in np.array_split(factors, _RAKED_IN_PARTS):
        still_working()
        _rake(some.reshape(len(some) * len(steps), kinds.group_count), shares, kinds.groups)
    starts = np.cumsum([0, *map(len, patterns)])
    return Arrivals(shares, factors, np.concatenate(patterns).astype(np.int32), starts)


def _windows(history: FailureHistory, opened: np.ndarray) -> tuple[FailureHistory, np.ndarray]:
    """An empty history whose periods are counted back from today, and the period of each of these days in it."""
    assert history.start is not None
    count = min(len(history), WINDOW)
    edges = window_edges(history, count)
    start = history.start + pd.Timedelta(days=int(edges[0]))
    activity = activity_between(history, edges)
    blank = FailureHistory("counts", np.zeros(count), exposure=activity, period=history.period, start=start)
    return blank, np.minimum(np.searchsorted(edges, opened, "right") - 1, count - 1)


def _share_factors(
    blank: FailureHistory,
    counts: np.ndarray,
    recent: np.ndarray,
    shares: np.ndarray,
    steps: range,
    rng: np.random.Generator,
    settings: GroupSettings,
) -> np.ndarray:
    """Draw the factors on the shares of one column's groups, as draws by steps by groups.

    They come from each group's counts per period, recent defects and current share.
    """
    together, *streams = rng.spawn(_MOST_FORECASTS + 1)
    lasting = np.exp(rng.normal(-(_SMALL_GROUP_SD**2) / 2, _SMALL_GROUP_SD, (DRAWS, 1, len(shares))))
    factors = np.repeat(lasting, len(steps), axis=1)

    def forecast(values: np.ndarray, stream: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        still_working()
        means, shapes = outlook(replace(blank, values=values), steps.stop, int(stream.integers(2**32)), DRAWS)
        return means[:, steps.start :], shapes

    busiest = np.argsort(-recent, kind="stable")[:_MOST_FORECASTS]
    rates = np.zeros((len(steps), len(shares)))
    for group, stream in zip(busiest, streams, strict=False):
        means, shapes = forecast(counts[group], stream)
        rates[:, group] = means.mean(axis=0)
        bursts = np.sqrt(np.log1p(1 / shapes)) * stream.standard_normal((steps.stop, DRAWS))[steps.start :].T
        spread = settings.own_spread * np.log(means / rates[:, group]) + settings.bursts * bursts
        factors[..., group] = np.exp(spread - np.log(np.exp(spread).mean(axis=0)))
    rates = np.where(rates > 0, rates, shares * rates.sum(axis=1, keepdims=True) / shares[busiest].sum())
    # Forecasts of sparse groups each allow for a rise and add up to too much, so scale them to a forecast of their sum.
    if np.sum(small := shares < settings.small_share) > 1:
        pooled = forecast(counts[small].sum(axis=0), together)[0].mean(axis=0)
        rates[:, small] *= (pooled / rates[:, small].sum(axis=1))[:, None]
    own_weight = recent / (recent + settings.mix_shrinkage)
    factors *= (rates / rates.sum(axis=1, keepdims=True) / shares) ** own_weight
    return np.asarray(factors)


@kernel
def _rake(factors: ShortRealTable, shares: Reals, groups: WholeTable) -> None:
    """Adjust `factors` in place by iterative proportional fitting, so each group keeps the share its column gave it.

    Without it, a rise of one component would raise the priorities that are common there a second time.
    """
    present = np.zeros(factors.shape[1])
    columns = groups.shape[1]
    for kind in range(len(shares)):
        for column in range(columns):
            present[groups[kind, column]] += shares[kind]
    by_column = groups.T.astype(np.uint32).copy()
    found = np.zeros(len(present))
    for own in factors:
        wanted = present * own
        mix = shares.copy()
        own[:] = 1
        for turn in range(_RAKING_ROUNDS * columns):
            ours = by_column[turn % columns]
            found[:] = 0
            for kind in range(len(mix)):
                found[ours[kind]] += mix[kind]
            for group in range(len(own)):
                found[group] = wanted[group] / found[group] if found[group] else 1.0
                own[group] *= found[group]
            for kind in range(len(mix)):
                mix[kind] *= found[ours[kind]]
