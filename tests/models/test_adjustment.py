"""The turn of the year, on synthetic teams that file 50 defects a week."""

import numpy as np
import pandas as pd
import pytest
from samples import exported, tracker

import relmodels
from relmodels.models.adjustment import adjusted

WORKING = tracker(weeks=170, weekly_rate=50)
DAY_OF_YEAR = 100 * WORKING["Created"].dt.month + WORKING["Created"].dt.day
RESTING = WORKING[DAY_OF_YEAR.between(105, 1221) | (WORKING.index % 25 == 0)]
"""It files next to nothing from 22 December to 4 January."""


def forecast(rows, day, period="week", horizon=4):
    return relmodels.forecast(relmodels.read(rows, as_of=day, period=period), horizon)


@pytest.mark.parametrize("day", ["2024-01-04", "2026-01-04", "2025-12-31"])
@pytest.mark.parametrize(("period", "weeks"), [("week", 1), ("day", 1 / 7)])
def test_the_rate_in_early_january_is_that_of_a_working_week(day, period, weeks):
    assert forecast(RESTING, day, period).readiness().rate.q50 == pytest.approx(50 * weeks, rel=0.2)


def test_a_table_of_weekly_counts_is_adjusted_too():
    weeks = RESTING["Created"].dt.to_period("W").dt.start_time.value_counts().sort_index().asfreq("7D", fill_value=0)
    table = pd.DataFrame({"week": weeks.index, "failures": weeks.to_numpy()}).query("week < '2026-01-04'")
    assert relmodels.forecast(table).readiness().rate.q50 == pytest.approx(50, rel=0.2)


def test_the_lull_to_come_is_the_teams_own_and_mild_where_nothing_is_known():
    def christmas_week(rows, day, step):
        medians = forecast(rows, day).table["q50"]
        return medians[step - 1] / medians[0]

    assert christmas_week(RESTING, "2025-12-14", 2) < 0.4
    assert christmas_week(WORKING, "2025-12-14", 2) > 0.8
    assert christmas_week(RESTING, "2023-12-10", 3) == pytest.approx(0.55, abs=0.06)


def test_a_holiday_does_not_meet_a_target_for_the_rate():
    assert forecast(RESTING, "2025-12-14").readiness("30/week", deadline="2026-01-04").target.chance_by_deadline < 0.1


def test_a_real_stop_is_believed_once_the_holiday_is_over():
    assert forecast(WORKING[WORKING["Created"] < "2025-12-22"], "2026-02-01").readiness().rate.q50 < 8


def test_an_adjustment_stays_as_it_is_from_spring_on_so_that_stored_fits_serve_again():
    history = relmodels.read(RESTING, period="week")
    whole = adjusted(history).values
    for origin in (40, 65, 100, 120, 168):
        assert np.array_equal(adjusted(history.head(origin)).values, whole[:origin])
    assert (whole != history.values).sum() in range(6, 13)


@pytest.mark.parametrize(("day", "origin"), [("2024-12-15", 102), ("2025-01-05", 105)])
def test_the_backtest_around_the_holiday_is_the_forecast_of_that_day(day, origin):
    table = relmodels.backtest(relmodels.read(RESTING, period="week"), 4, [origin]).table
    then = forecast(exported(RESTING, day), day)
    for ours in (then.table, then.backlog.table):
        pd.testing.assert_frame_equal(table[ours.columns], ours, check_exact=True)
