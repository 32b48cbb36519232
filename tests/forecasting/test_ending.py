"""How a release ends: what is learned from earlier ones, and how that changes the simulation."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from release_samples import COMING, DEADLINE, DEFERRERS, FIXERS, LABELLERS, QUICK, SHIPPED, TODAY

import relmodels
from relmodels.forecasting.defects.futures import Futures
from relmodels.forecasting.ending import edits
from relmodels.forecasting.ending.earlier import EarlierEnding, Moves, earlier_endings
from relmodels.forecasting.ending.habits import habits_from, learn_habits
from relmodels.forecasting.ending.paths import draw_endings
from relmodels.forecasting.ending.prior import PRIOR, SLIP_CHANCE
from relmodels.forecasting.ending.signs import Signs, signs_of
from relmodels.forecasting.trackers import tracked_backlog
from relmodels.release.goals import Goal
from relmodels.release.schedule import scheduled

PATHS, DAYS, NEVER = 2000, 57, 255
WORK = np.append(0, np.full(DAYS - 1, 1 / 7))


def log_of(team, shipped=SHIPPED, **options):
    return scheduled(team.log(**options), Goal(shipped=shipped).shipped, date.fromisoformat(DEADLINE))


def habits_of(team, **options):
    log = log_of(team, **options)
    earlier = earlier_endings(log)
    return learn_habits(signs_of(log, earlier), earlier, PRIOR)


def never_closed():
    """On each path, ten defects that are open today and one that is filed on day 28."""
    new = np.zeros(PATHS, np.int32), np.full(PATHS, 28, np.uint8), np.full(PATHS, NEVER, np.uint8)
    return Futures(np.arange(10), np.full((PATHS, 10), NEVER, np.uint8), np.arange(PATHS + 1), *new)


def test_an_earlier_release_is_counted_by_todays_names_and_by_its_moves():
    own = DEFERRERS.defects().query("Milestone == '1.6'")
    swept = own["swept_on"].notna().sum()
    pushed = (own["Resolved"] > pd.Timestamp(SHIPPED["1.6"]) - pd.Timedelta(days=7)).sum()
    plain, known = (earlier_endings(log_of(DEFERRERS, with_moves=each)) for each in (False, True))
    assert [each.name for each in plain] == ["1.2", "1.3", "1.4", "1.5", "1.6"]
    assert (plain[-1].cleared, plain[-1].open_on_the_day, plain[-1].moves) == (pushed, 0, None)
    assert replace(known[-1], moves=None) == plain[-1]
    moves = known[-1].moves
    assert (moves.open_before, moves.fixed, moves.unfixed, moves.swept) == (pushed + swept, pushed, swept, swept)
    assert (moves.moved_out, moves.moved_in, moves.left) == (0, 0, 0)


def test_a_release_that_ships_after_today_teaches_nothing():
    assert habits_of(FIXERS, shipped=SHIPPED | {"later": "2030-01-01", COMING: DEADLINE}) == habits_of(FIXERS)


def test_what_is_left_open_under_earlier_releases_tells_a_label_from_a_plan():
    typical = habits_of(LABELLERS, shipped={})
    one = habits_of(LABELLERS, shipped={"1.6": SHIPPED["1.6"]})
    five = habits_of(LABELLERS)
    managed = habits_of(FIXERS)
    assert five.sweep_chance < 0.1 and five.sweep_chance < one.sweep_chance < typical.sweep_chance
    assert five.push < one.push < typical.push < managed.push


def test_only_the_moves_tell_a_team_that_fixes_from_one_that_defers():
    fixers, deferrers = (habits_of(each, with_moves=True) for each in (FIXERS, DEFERRERS))
    assert fixers.push > habits_of(FIXERS).push and deferrers.push < habits_of(DEFERRERS).push
    assert deferrers.sweep_chance > max(0.7, habits_of(DEFERRERS).sweep_chance)
    assert deferrers.moving_in < PRIOR.moving_in


@pytest.mark.parametrize("open_before", [0, 10, 100])
def test_a_team_whose_moves_in_are_those_that_the_prior_draws_keeps_the_priors_rate(open_before):
    signs = Signs(open_now=open_before, cleared=20.0, untidiness=0.0, abandoned=0.0, age=0.0)
    weekly = draw_endings(habits_from(signs, PRIOR), PRIOR, 2000, 0).in_rate

    def learned(factor):
        counts = np.random.default_rng(0).poisson(factor * weekly * 25 / 7)
        moves = (Moves(open_before, 0, 0, count, 0, 0, 0, 0) for count in counts)
        earlier = [EarlierEnding("1.0", open_before, 0, 0, 0, None, each) for each in moves]
        return learn_habits(signs, earlier, PRIOR).moving_in - PRIOR.moving_in

    assert learned(1) == pytest.approx(0, abs=0.1)
    assert learned(3) == pytest.approx(np.log(3), abs=0.15)


def test_slips_are_learned_from_planned_dates_and_a_kept_date_counts_half():
    def planned(days_earlier):
        early = {name: (pd.Timestamp(day) - pd.Timedelta(days=days_earlier)).date() for name, day in SHIPPED.items()}
        return habits_of(FIXERS, shipped=[f"{name}={day} due {early[name]}" for name, day in SHIPPED.items()])

    assert habits_of(FIXERS).slip_chance == pytest.approx(SLIP_CHANCE)
    assert planned(0).slip_chance == pytest.approx(3 * SLIP_CHANCE / 5.5)
    assert planned(60).slip_chance == pytest.approx((3 * SLIP_CHANCE + 5) / 8)
    assert planned(0).slip_days < planned(60).slip_days < 60


def test_defects_leave_steadily_with_exponential_lives():
    edited = edits.leaving_steadily(never_closed(), np.full(PATHS, 0.2), WORK, 0, "fixes")
    assert np.mean(edited.stock_closed > 35) == pytest.approx(np.exp(-1), abs=0.015)
    assert np.mean(edited.closed > 56) == pytest.approx(np.exp(-0.8), abs=0.04)
    assert edited.stock_closed.min() == 1 and edited.closed.min() == 29


@pytest.mark.parametrize("ship_day", [3, 30])
def test_a_push_fixes_its_share_in_the_days_that_are_left(ship_day):
    leads = edits.push_leads(never_closed(), np.full(PATHS, 0.6), 5.0, 0)
    edited = edits.pushed(never_closed(), leads, np.full(PATHS, ship_day))
    assert np.mean(edited.stock_closed <= ship_day) == pytest.approx(0.6 * -np.expm1(-ship_day / 5), abs=0.015)
    assert set(np.unique(edited.stock_closed)) <= {*range(1, ship_day + 1), NEVER} and edited.closed.min() >= 28


def test_a_sweep_takes_its_share_on_the_day_and_later_defects_as_they_come():
    edited = edits.swept(never_closed(), np.tile([1.0, 0.0], PATHS // 2), np.full(PATHS, 14), 0)
    assert (edited.stock_closed[::2] == 14).all() and (edited.closed[::2] == 28).all()
    assert (edited.stock_closed[1::2] == NEVER).all()


def test_defects_are_moved_in_as_a_poisson_process_and_in_order():
    edited = edits.with_arrivals(never_closed(), np.full(PATHS, 0.5), WORK, np.array([3, 4]), 0)
    counts = np.diff(edited.starts) - 1
    assert (counts.mean(), counts.var()) == pytest.approx((4, 4), rel=0.1)
    assert all((np.diff(own.astype(int)) >= 0).all() for own in np.split(edited.filed, edited.starts[1:-1]))
    assert (edited.filed[edited.rows == 0] == 28).all() and set(edited.rows) == {0, 3, 4}


@cache
def simulated(horizon=6):
    return relmodels.forecast_defects(log_of(DEFERRERS), horizon, QUICK)


def test_one_simulation_gives_the_backlog_the_groups_and_each_defect():
    result = simulated()
    assert str(result.deadline) == DEADLINE
    still_open, new, closed = map(result.paths, ("open", "new", "closed"))
    backlog = relmodels.forecast(log_of(DEFERRERS), 6, QUICK).backlog
    assert (still_open == backlog.paths).all()
    assert (still_open == backlog.open_now + (new - closed).cumsum(axis=1)).all()
    assert (sum(result.paths("open", f"Component={name}") for name in ("API", "UI")) == still_open).all()
    assert result.still_open().sum() == pytest.approx(backlog.table["old_mean"][3])
    assert result.breakdown("Priority")["open"].sum() == pytest.approx(still_open[:, 3].mean())


def test_a_longer_horizon_begins_in_the_same_way():
    assert (simulated(40).paths("open")[:, :6] == simulated().paths("open")).all()


def test_the_open_count_has_two_humps_and_falls_with_the_deadline():
    counts = simulated().paths("open")
    share = counts[:, 3] / len(simulated().still_open())
    assert np.mean(share <= 0.1) > 0.15 > np.mean((share > 0.1) & (share <= 0.3)) and np.mean(share > 0.7) > 0.25
    later = simulated().replay(deadline=20).paths("open")
    assert np.mean(later[:, 3] == 0) < np.mean(counts[:, 3] == 0) / 2


def test_a_release_that_has_shipped_has_no_ending():
    shipped = log_of(LABELLERS, release="1.6")
    as_a_filter = relmodels.read_defects(LABELLERS.export(), as_of=TODAY, period="week", where="Milestone=1.6")
    one, other = (relmodels.forecast(each, 2, QUICK).backlog.paths for each in (shipped, as_a_filter))
    assert (one == other).all()


def test_too_many_defects_to_follow_still_get_a_backlog():
    history = log_of(FIXERS).history
    assert tracked_backlog(history, np.full((50, 2), 60_000), 0).open.min() > 20_000
