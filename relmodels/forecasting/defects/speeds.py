"""How much faster or slower each group's defects are closed than others of the same age."""

from dataclasses import dataclass

import numpy as np

from relmodels.forecasting.backlog.closing import Closing, Lives
from relmodels.forecasting.defects.kinds import Kinds
from relmodels.forecasting.defects.settings import GroupSettings

_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Speeds:
    logs: np.ndarray
    """Young and old by groups: the log of the factor on the closing hazard."""
    doubt: np.ndarray
    """For each group, the standard deviation of those logs."""


def closings_by_row(lives: Lives, closing: Closing, half_life: float) -> tuple[np.ndarray, np.ndarray]:
    """Young and old by rows: each report's closing, and its share of those that were made among reports of its age.

    Recent windows weigh most, and mass closures nothing. `half_life` is in windows.
    """
    at_risk, closings = lives.by_window_and_band(closing.ages)
    weights = 0.5 ** (np.arange(lives.count)[::-1] / half_life) * ~closing.purged
    running = np.cumsum(np.pad(weights[:, None] * closings / np.maximum(at_risk, 1), ((1, 0), (0, 0))), axis=0)
    closed, expected = np.zeros((2, 2, len(lives.born)))
    sides = (~closing.young).astype(int)
    for band, (enters, leaves) in enumerate(lives.spells(closing.ages)):
        expected[sides[band]] += running[leaves, band] - running[enters, band]
    rows = np.flatnonzero(lives.seen_to_close)
    closed[sides[lives.last_band(closing.ages)[rows]], rows] = weights[lives.closed[rows]]
    return closed, expected


def learn_speeds(kinds: Kinds, closed: np.ndarray, expected: np.ndarray, settings: GroupSettings) -> Speeds:
    """Proportional hazards with a gamma prior on each factor: first for all ages, then for young and old apart."""
    closed, expected = (np.array([np.bincount(kinds.of_rows, side) for side in each]) for each in (closed, expected))
    both = _factors(kinds, closed.sum(axis=0), expected.sum(axis=0), settings.speed_shrinkage)
    expected = expected * both[kinds.groups].prod(axis=1)
    sides = [_factors(kinds, *pair, settings.side_shrinkage) for pair in zip(closed, expected, strict=True)]
    evidence = np.bincount(kinds.groups.ravel(), closed.sum(axis=0).repeat(len(kinds.columns)), kinds.group_count)
    doubt = np.sqrt(settings.speed_sd**2 + 1 / (evidence + settings.speed_shrinkage))
    return Speeds(np.log(both * np.array(sides)), doubt)


def _factors(kinds: Kinds, closed: np.ndarray, expected: np.ndarray, shrinkage: float) -> np.ndarray:
    """Each group's factor, from each kind's closings. The columns take turns, each given the others."""
    factors = np.ones(kinds.group_count)
    for groups in list(kinds.groups.T) * _ROUNDS:
        others = expected * factors[kinds.groups].prod(axis=1) / factors[groups]
        done, due = (np.bincount(groups, each, kinds.group_count) + shrinkage for each in (closed, others))
        factors[groups] = (done / due)[groups]
    return factors
