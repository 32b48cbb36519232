"""How fast reports of each age have been closed.

Teams close young defects quickly and old ones slowly, so most closing goes to defects that don't exist yet.
"""

from dataclasses import dataclass

import numpy as np

from relmodels.core.defect_dates import STILL_OPEN, DefectDates
from relmodels.core.history import FailureHistory
from relmodels.forecasting.backlog.lives import IMPORTED_AGE, Lives, window_edges
from relmodels.forecasting.criteria import DAYS
from relmodels.models.adjustment import activity_between

_BAND_WEEKS = np.array([0, 1, 2, 3, 5, 9, 17, 33, 65, 129])
_YOUNG_WEEKS = 5
_LATELY_WEEKS = 2
_SUSTAINED_WEEKS = 4


@dataclass(frozen=True)
class ClosingParameters:
    """Chosen across trackers; see benchmarks/fit_backlog.py. Times are in weeks, and spreads on the log scale."""

    young_half_life: float = 12.0
    old_half_life: float = 15.0
    """Of the weight of past windows in the hazards."""
    shrinkage: float = 2.0
    """In closings: the weight that a band gives to the band before it."""
    purge_ratio: float = 12.0
    """A window that closes this many times the expected number of old reports is a mass closure."""
    purge_chance: float = 0.008
    """For each week, on a tracker that we know nothing of."""
    young_sd: float = 0.12
    old_sd: float = 0.33
    """How far the pace is from its estimate now."""
    young_step_sd: float = 0.045
    old_step_sd: float = 0.13
    """How far it moves in a week."""
    momentum: float = 0.6
    """How much of the last few weeks' hurry or lull goes on into the next."""
    old_pace: float = 0.85
    """The typical pace on old reports, as a share of the mean pace so far, which a few spurts have raised."""
    headroom: float = 1.5
    """A team is never expected to close more than this many times what it did in its best month."""


SETTINGS = ClosingParameters()


@dataclass(frozen=True, eq=False)
class Closing:
    ages: np.ndarray
    """The first age of each band, in periods. Age 0 is the period in which a report is opened."""
    young: np.ndarray
    """Whether each band is young."""
    hazards: np.ndarray
    """For each band, minus the log of the chance to stay open for a period."""
    evidence: np.ndarray
    """The weighted number of closings behind the young and the old hazards."""
    paces: np.ndarray
    """Windows by young and old: each recent window's closings over those expected, less what chance alone adds."""
    purges: np.ndarray
    """The shares of the old reports that mass closures took."""
    purged: np.ndarray
    """For each window, whether it held a mass closure."""
    lately: np.ndarray
    """For young and old, the log of the last few weeks' closings over those expected."""
    stock: np.ndarray
    """The reports that are open now, by the band that they are in during the next period."""
    rejected_ratio: float
    """How many reports that will be rejected come with each defect."""
    capacity: float
    """The most closings that are expected of the team in a period."""


def learn_closing(history: FailureHistory, settings: ClosingParameters = SETTINGS) -> Closing:
    reports, length = history.reports, DAYS[history.period or "week"]
    assert isinstance(reports, DefectDates)
    ages = np.ceil(np.append(_BAND_WEEKS * 7 / length, [1, 2, 4] if length < 7 else []))
    ages = np.unique(np.append(ages, IMPORTED_AGE).astype(int))
    lives = Lives.of(history, reports.opened, reports.closed, np.ones(len(reports.opened), bool))
    young, count = ages * length < 7 * _YOUNG_WEEKS, lives.count
    at_risk, closings = lives.by_window_and_band(ages)
    at_risk *= exposure(ages, activity_between(history, window_edges(history, count))[:, None])
    weeks_ago = np.arange(count)[::-1, None] * length / 7
    weights = 0.5 ** (weeks_ago / np.where(young, settings.young_half_life, settings.old_half_life))

    purged = lives.closed_in_bulk
    for _ in range(3):  # Mass closures hide behind the hazards that they inflate, so they come out a few at a time.
        usual = np.sqrt(weights) * ~purged[:, None]
        expected = at_risk * _chances(at_risk, closings, usual, ages, length, settings)
        old_closed, old_expected = closings[:, ~young].sum(axis=1), expected[:, ~young].sum(axis=1)
        purged = lives.closed_in_bulk | (old_closed > settings.purge_ratio * old_expected + 8)
    kept = np.where(purged[:, None], np.minimum(expected, closings), closings)
    chances = _chances(at_risk, kept, weights, ages, length, settings)

    recent = slice(-max(12, round(364 / length)), None)
    paces = [_paces(kept[recent, side].sum(axis=1), expected[recent, side].sum(axis=1)) for side in (young, ~young)]
    done, due = (np.sum(0.5 ** (weeks_ago / _LATELY_WEEKS) * each, axis=0) for each in (kept, at_risk * chances))
    return Closing(
        ages=ages,
        young=young,
        hazards=-np.log1p(-chances),
        evidence=np.array([np.sum((weights * kept)[:, side]) for side in (young, ~young)]),
        paces=np.column_stack(paces),
        purges=(np.maximum(old_closed - old_expected, 0) / np.maximum(at_risk[:, ~young].sum(axis=1), 1))[purged],
        purged=purged,
        lately=np.log([(done[side].sum() + 3) / (due[side].sum() + 3) for side in (young, ~young)]),
        stock=np.bincount(lives.last_band(ages)[reports.closed == STILL_OPEN], minlength=len(ages)).astype(float),
        rejected_ratio=_rejected_ratio(history, reports, length),
        capacity=settings.headroom * _best_sustained(kept.sum(axis=1), length),
    )


def exposure(ages: np.ndarray, share: np.ndarray | float) -> np.ndarray:
    """For each band, how much of a period's closing is done in this share of its working time.

    Reports that are closed within their first period are mostly closed at once, so they lose less.
    """
    return np.where(ages == 0, np.sqrt(share), share)


def _best_sustained(closings: np.ndarray, length: float) -> float:
    """The most closings per window that were kept up for a month. One more a month is never out of reach."""
    span = min(len(closings), max(1, round(7 * _SUSTAINED_WEEKS / length)))
    return float((np.convolve(closings, np.ones(span), "valid").max() + 1) / span)


def _rejected_ratio(history: FailureHistory, reports: DefectDates, length: float) -> float:
    """The newest periods weigh most, as in a forecast, since their counts hold reports that are yet to be rejected."""
    filed = np.diff(np.searchsorted(reports.opened, history.first_days(len(history) + 1)))
    weights = 0.5 ** (np.arange(len(history))[::-1] * length / 7 / _LATELY_WEEKS)
    return max(0.0, float((weights @ filed + 1) / (weights @ history.values + 1) - 1))


def _chances(
    at_risk: np.ndarray,
    closings: np.ndarray,
    weights: np.ndarray,
    ages: np.ndarray,
    length: float,
    settings: ClosingParameters,
) -> np.ndarray:
    """Each band's chance of closing in a period, drawn toward a little less than that of the band before it."""
    chances, prior = np.empty(len(ages)), 0.25 * (length / 7) ** 0.4
    for band, (done, could) in enumerate(
        zip((weights * closings).sum(axis=0), (weights * at_risk).sum(axis=0), strict=True)
    ):
        weight = settings.shrinkage if band else 0.5
        chances[band] = np.clip((done + weight) / (could + weight / prior), 1e-5, 0.98)
        prior = 0.65 * chances[band]
    return chances


def _paces(closed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Ratios with a mean of one, shrunk as far as Poisson chance explains their scatter."""
    expected = expected * (closed.sum() + 1) / (expected.sum() + 1)
    variance = (np.sum((closed - expected) ** 2 - expected) + 1) / (np.sum(expected**2) + 4)
    kept = np.sqrt(expected / (expected + 1 / max(variance, 0.01)))
    paces = 1 + kept * (closed / np.maximum(expected, 1e-9) - 1)
    return np.asarray(paces / paces.mean())
