"""The period under way. The synthetic tracker's week 53 runs from Monday 1 January 2024."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from outcomes import run_of
from samples import exported, tracker
from scipy import stats

import relmodels
from relmodels.forecasting.partial_period import given_the_days_seen, rhythm
from relmodels.models.base import PATHS, Simulation
from relmodels.runs.changes import SURGE

ROWS = tracker()[["Created"]]


def with_more(count, first="2024-01-02", last="2024-01-05 17:00"):
    return pd.concat([ROWS, pd.DataFrame({"Created": pd.date_range(first, last, count).round("s")})])


def test_the_history_keeps_the_days_since_its_last_whole_week():
    history = relmodels.read(ROWS, as_of="2024-01-03")
    seen = ROWS["Created"].between("2024-01-01", "2024-01-04").sum()
    assert (len(history), history.as_of, history.partial_period.count, history.elapsed) == (
        52,
        date(2024, 1, 3),
        seen,
        3 / 7,
    )
    assert history.head(52).partial_period is None
    assert history.head(52).digest == relmodels.read(ROWS, as_of="2023-12-31").digest


def test_an_export_saved_at_noon_has_seen_only_part_of_its_day():
    rows = pd.concat(
        [ROWS[ROWS["Created"] < "2024-01-03 12:30"], pd.DataFrame({"Created": [pd.Timestamp("2024-01-03 12:30")]})]
    )
    assert 2.05 < relmodels.read(rows).partial_period.days < 2.6
    assert 0.05 < relmodels.read(rows, period="day").partial_period.days < 0.6


def test_daily_counts_added_up_to_weeks_keep_their_last_days():
    days = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=45), "failures": 2})
    assert relmodels.read(days, period="week").partial_period.count == 6


def test_a_poisson_week_is_what_was_seen_plus_a_poisson_rest():
    history = relmodels.read(with_more(8, "2024-02-05", "2024-02-05 17:00"), as_of="2024-02-06")
    share, _ = rhythm(history, history.partial_period)
    assert share == pytest.approx(0.4, abs=0.03)
    means = np.full((PATHS, 2), 20.0)
    made = given_the_days_seen(history, Simulation(np.random.default_rng(0).poisson(means), means), 0)
    rest = made.paths[:, 0] - history.partial_period.count
    assert np.quantile(rest, [0.1, 0.5, 0.9]) == pytest.approx(stats.poisson.ppf([0.1, 0.5, 0.9], 12), abs=2)
    assert made.paths[:, 1].mean() == pytest.approx(20, rel=0.04)


def test_the_teams_own_rhythm_says_what_is_still_to_come():
    fridays = ROWS.assign(Created=ROWS["Created"] + pd.to_timedelta(4 - ROWS["Created"].dt.day_of_week, "D"))
    unhurried = relmodels.forecast(relmodels.read(fridays, since="2023-01-02", as_of="2024-02-08"), model="local-rate")
    assert unhurried.table["q50"][0] == pytest.approx(20, abs=3)
    done = relmodels.read(ROWS, as_of="2024-01-05")
    assert relmodels.forecast(done, model="local-rate").table["q75"][0] <= done.partial_period.count + 1


@pytest.mark.parametrize("model", ["auto", "trailing"])
def test_a_flood_shows_in_its_own_week_lifts_the_next_and_raises_the_alert_on_friday(model):
    calm, flooded = (run_of(relmodels.read(rows, as_of="2024-01-05"), model=model) for rows in (ROWS, with_more(150)))
    table = flooded.forecast.table
    assert 150 < flooded.forecast.history.partial_period.count <= table["q05"][0] <= table["q95"][0] < 230
    assert table["mean"][1] > 1.2 * calm.forecast.table["mean"][1]
    assert "by 2024-01-05" in flooded.change.alerts[SURGE]
    assert calm.change.alerts == {}


def test_ordinary_weeks_rarely_raise_the_alert():
    days = pd.date_range("2023-06-05", periods=150)
    histories = [relmodels.read(ROWS, as_of=str(day.date())) for day in days if day.day_of_week in (1, 4)]
    assert sum(relmodels.forecast(each, 1, "local-rate").details["under_way"]["surge"] for each in histories) <= 1


def test_nothing_after_the_day_of_the_answer_is_seen():
    rows = tracker()
    later = pd.concat([rows, with_more(500, "2024-01-04", "2024-01-07").tail(500)], ignore_index=True)
    later.loc[later["Resolved"] >= "2024-01-04", "Resolved"] = pd.Timestamp("2024-01-04 00:00:01")
    first, *others = (
        relmodels.forecast(relmodels.read(each, as_of="2024-01-03"), model="local-rate")
        for each in (exported(rows, "2024-01-03"), rows, later)
    )
    for other in others:
        pd.testing.assert_frame_equal(other.table, first.table, check_exact=True)
        pd.testing.assert_frame_equal(other.backlog.table, first.backlog.table, check_exact=True)
