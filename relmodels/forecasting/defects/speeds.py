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
    """Stages of life by groups: the log of the factor on the closing hazard."""
    doubt: np.ndarray
    """For each group, the standard deviation of those logs."""


def life_stages(closing: Closing) -> np.ndarray:
    """The first band of each stage of life in which a group has a speed of its own.

    The stages are a defect's first period, the rest of its first month, the next three months, and all after. Severe
    defects, say, are no more often closed at once than others, but few of them outlive their first month.
    """
    return np.array([0, 1, closing.young.sum(), closing.young.sum() + 2])


def closings_by_row(lives: Lives, closing: Closing, half_life: float) -> tuple[np.ndarray, np.ndarray]:
    """Stages by rows: each report's closing, and its share of those that were made among reports of its age.

    Recent windows weigh most, and mass closures nothing. `half_life` is in windows.
    """
    at_risk, closings = lives.by_window_and_band(closing.ages)
    weights = 0.5 ** (np.arange(lives.count)[::-1] / half_life) * ~closing.purged
    # A report that is closed in a window was open for about half of it.
    hazards = weights[:, None] * closings / np.maximum(at_risk - closings / 2, 0.5)
    running, firsts = np.pad(hazards, ((1, 0), (0, 0))).cumsum(axis=0), life_stages(closing)
    closed, expected = np.zeros((2, len(firsts), len(lives.born)))
    stages = np.searchsorted(firsts, np.arange(len(closing.ages)), "right") - 1
    for band, (enters, leaves) in enumerate(lives.spells(closing.ages)):
        expected[stages[band]] += running[leaves, band] - running[enters, band]
    rows = np.flatnonzero(lives.seen_to_close)
    windows, bands = lives.closed[rows], lives.last_band(closing.ages)[rows]
    closed[stages[bands], rows] = weights[windows]
    expected[stages[bands], rows] -= hazards[windows, bands] / 2
    return closed, expected


def learn_speeds(kinds: Kinds, closed: np.ndarray, expected: np.ndarray, settings: GroupSettings) -> Speeds:
    """Proportional hazards with a gamma prior on each factor: first for all ages, then for each stage of life."""
    closed, expected = (np.array([np.bincount(kinds.of_rows, row) for row in each]) for each in (closed, expected))
    overall = _factors(kinds, closed.sum(axis=0), expected.sum(axis=0), settings.speed_shrinkage)
    expected = expected * overall[kinds.groups].prod(axis=1)
    stages = [_factors(kinds, *pair, settings.stage_shrinkage) for pair in zip(closed, expected, strict=True)]
    evidence = np.bincount(kinds.groups.ravel(), closed.sum(axis=0).repeat(len(kinds.columns)), kinds.group_count)
    doubt = np.sqrt(settings.speed_sd**2 + 1 / (evidence + settings.speed_shrinkage))
    return Speeds(np.log(overall * np.array(stages)), doubt)


def _factors(kinds: Kinds, closed: np.ndarray, expected: np.ndarray, shrinkage: float) -> np.ndarray:
    """Each group's factor, from each kind's closings. The columns take turns, each given the others."""
    factors = np.ones(kinds.group_count)
    for groups in list(kinds.groups.T) * _ROUNDS:
        others = expected * factors[kinds.groups].prod(axis=1) / factors[groups]
        done, due = (np.bincount(groups, each, kinds.group_count) + shrinkage for each in (closed, others))
        factors[groups] = (done / due)[groups]
    return factors
