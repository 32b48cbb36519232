"""A team's habits at the end of a release: the prior, moved by its signs and by any moves and slips that were seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.special import expit, ndtri

from relmodels.forecasting.ending.earlier import EVE_DAYS, LAST_DAYS, EarlierEnding, Moves
from relmodels.forecasting.ending.prior import MOST_SDS, SLIP_CHANCE, SLIP_DAYS, Prior
from relmodels.forecasting.ending.signs import Signs

_PRIOR_RELEASES = 3.0
"""How many of the team's own releases the prior is worth, against their moves and slips."""
_GRACE_DAYS = 2
_ON_TIME_WEIGHT = 0.5
"""The weight of a release that kept its date, since that may have been edited to the day of shipping."""
_FORETOLD_SHARE = 0.12
"""The share of its open defects that a release's own past foretells to be fixed in four weeks."""
_NORMALS = ndtri((np.arange(64) + 0.5) / 64).clip(-MOST_SDS, MOST_SDS)
_SHIFTS = np.linspace(-6, 6, 49)


@dataclass(frozen=True)
class Habits:
    """The typical ending of this team's release. The rates are as in `Prior`, and the chances are plain."""

    fixing: float
    push: float
    moving_out: float
    moving_in: float
    size: float
    """The number of defects by which the rate of moves in is multiplied."""
    sweep_chance: float
    late_sweep_chance: float
    slip_chance: float = SLIP_CHANCE
    slip_days: float = SLIP_DAYS


def habits_from(signs: Signs, prior: Prior) -> Habits:
    """The habits that the signs alone point to."""
    pace = prior.fixing_by_reach * signs.reach + prior.fixing_by_untidiness * signs.untidiness
    pace += prior.fixing_by_age * signs.age
    sweeping = prior.sweep_by_reach * signs.reach + prior.sweep_by_untidiness * signs.untidiness
    return Habits(
        fixing=prior.fixing + pace,
        push=prior.push + pace,
        moving_out=prior.moving_out + prior.moving_out_by_reach * signs.reach,
        moving_in=prior.moving_in,
        size=_size(signs.open_now, signs, prior),
        sweep_chance=(1 - signs.abandoned) * expit(prior.sweep + sweeping),
        late_sweep_chance=(1 - signs.abandoned) * expit(prior.late_sweep + sweeping),
    )


def _size(open_defects: int, signs: Signs, prior: Prior) -> float:
    """The `size` of one of the team's releases. Even an empty one is filled, by a share of what the team clears."""
    return cast(float, open_defects + np.exp(prior.filling) * signs.cleared)


def learn_habits(signs: Signs, earlier: Sequence[EarlierEnding], prior: Prior) -> Habits:
    habits = _with_moves(signs, [each.moves for each in earlier if each.moves], prior)
    return _with_slips(habits, [each.slip_days for each in earlier if each.slip_days is not None])


def _with_moves(signs: Signs, moves: Sequence[Moves], prior: Prior) -> Habits:
    habits = habits_from(signs, prior)
    weeks = LAST_DAYS / 7
    fixes = [(max(each.fixed - _FORETOLD_SHARE * each.open_before, 0), each.open_before) for each in moves]
    fixes = [(fixed / (1 - _FORETOLD_SHARE), among) for fixed, among in fixes]
    steady = weeks * np.exp(habits.fixing + prior.fixing_sd * _NORMALS)
    pace = _shift(np.add.outer(steady, np.exp(habits.push + prior.push_sd * _NORMALS)).ravel(), fixes)

    weeks = (LAST_DAYS - EVE_DAYS) / 7
    moved_out = [(each.moved_out, each.open_before - each.fixed) for each in moves]
    # Moves in have no upper bound, so their rate is turned into a share in the way in which `_shift` turns a hazard.
    sizes = [_size(each.open_before, signs, prior) for each in moves]
    moved_in = [(-size * np.expm1(-each.moved_in / size), size) for each, size in zip(moves, sizes, strict=True)]
    out_hazards = weeks * np.exp(habits.moving_out + prior.moving_out_sd * _NORMALS)
    in_hazards = weeks * np.exp(habits.moving_in + prior.moving_in_sd * _NORMALS)
    return replace(
        habits,
        fixing=habits.fixing + pace,
        push=habits.push + pace,
        moving_out=habits.moving_out + _shift(out_hazards, moved_out),
        moving_in=habits.moving_in + _shift(in_hazards, moved_in),
        sweep_chance=_shrunk(habits.sweep_chance, [(each.swept, each.unfixed) for each in moves]),
        late_sweep_chance=_shrunk(habits.late_sweep_chance, [(each.swept_late, each.left) for each in moves]),
    )


def _with_slips(habits: Habits, slips: Sequence[int]) -> Habits:
    delays = [days for days in slips if days > _GRACE_DAYS]
    releases = _PRIOR_RELEASES + len(delays) + _ON_TIME_WEIGHT * (len(slips) - len(delays))
    log_days = (_PRIOR_RELEASES * np.log(habits.slip_days) + np.log(delays).sum()) / (_PRIOR_RELEASES + len(delays))
    chance = (_PRIOR_RELEASES * habits.slip_chance + len(delays)) / releases
    return replace(habits, slip_chance=chance, slip_days=float(np.exp(log_days)))


def _shrunk(expected: float, counts: Sequence[tuple[float, float]]) -> float:
    """The mean of the releases' shares, shrunk toward the expected one. Each count is a part and its whole."""
    parts, wholes = np.array(counts, float).reshape(-1, 2).T
    # A release weighs a half with one defect, and nearly one with many.
    seen = np.sum(parts / (wholes + 1))
    return float((_PRIOR_RELEASES * expected + seen) / (_PRIOR_RELEASES + np.sum(wholes / (wholes + 1))))


def _shift(hazards: np.ndarray, counts: Sequence[tuple[float, float]]) -> float:
    """The log of the factor on equally likely hazards that makes them hit the share of defects that was learned."""
    if not counts:
        return 0.0
    shares = -np.expm1(-np.outer(np.exp(_SHIFTS), hazards)).mean(axis=1)
    expected = float(np.interp(0, _SHIFTS, shares))
    return float(np.interp(_shrunk(expected, counts), shares, _SHIFTS))
