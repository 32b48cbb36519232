"""The simulation of a whole tracker: its invariants on seeded trackers, and its groups against known queues."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from samples import exported, grouped_tracker, tracker

import relmodels
from relmodels import InputError
from relmodels.forecasting.trackers import Trackers

QUICK = "local-rate"
SUNDAY = "2024-06-16"
EVERY_CHANGE = (
    "fixes=+3/week and inflow=+20% from 2024-07-01 and defer Component=Docs and pause 2024-07-08 to 2024-07-17"
)


def simulated(rows, day=SUNDAY, period="week", horizon=13, **options):
    log = relmodels.read_defects(rows, as_of=day, period=period)
    return relmodels.forecast_defects(log, horizon, QUICK, **options)


@cache
def plain():
    return simulated(grouped_tracker())


@pytest.fixture(
    scope="module",
    params=[
        (0, SUNDAY, "week", 6),
        (1, "2024-06-19", "week", 6),
        (2, "2024-06-12", "month", 10),
        (3, SUNDAY, "day", 35),
    ],
    ids=lambda case: f"{case[2]} {case[1]}",
)
def result(request):
    seed, *asked = request.param
    return simulated(grouped_tracker(seed), *asked, seed=seed)


@pytest.mark.parametrize("what_if", [(), EVERY_CHANGE, "fixes=-5/week"])
def test_the_slices_of_a_partition_sum_to_the_total_and_each_keeps_its_books(result, what_if):
    result, table = result.replay(what_if), result.log.table
    began = result.forecast.history.dates(len(result.forecast.history), 1)[0]
    open_then = (table["created"] < began) & ~(table["closed"] < began)
    total = [result.paths(measure) for measure in ("open", "new", "closed")]
    for column in ("Priority", "Shift"):
        sums = np.zeros_like(total)
        for value in table[column].unique():
            still, new, closed = parts = [
                result.paths(each, [f"{column}={value}"]) for each in ("open", "new", "closed")
            ]
            assert np.array_equal(np.diff(still, prepend=(open_then & (table[column] == value)).sum()), new - closed)
            assert np.min(parts) >= 0
            sums += parts
        assert np.array_equal(sums, total)
    both = [result.paths("open", f"Priority=Major and Component{sign}UI") for sign in ("=", "!=")]
    assert np.array_equal(sum(both), result.paths("open", "priority=major"))


def test_the_total_is_the_forecast_and_its_backlog(result):
    asked = result.log, result.paths("new").shape[1], QUICK, result.forecast._seed
    assert np.array_equal(result.paths("new"), relmodels.forecast(*asked).paths)
    backlog = relmodels.forecast_backlog(*asked)
    assert np.array_equal(result.paths("open"), backlog.paths)
    for step in (1, 4):
        assert result.still_open(step).sum() == pytest.approx(backlog.table["old_mean"][step - 1])


def test_the_whole_log_as_of_a_day_gives_the_answers_of_that_days_export():
    rows = grouped_tracker()
    then = exported(rows, SUNDAY)
    then = simulated(then.assign(Resolution=then["Resolution"].where(then["Resolved"].notna(), "")))
    later = relmodels.forecast_defects(relmodels.read_defects(rows, period="week").until(SUNDAY), 13, QUICK)
    for other in (plain(), later):
        assert np.array_equal(then.paths("open", "Component=UI"), other.paths("open", "Component=UI"))
        pd.testing.assert_series_equal(then.still_open(4), other.still_open(4))


@pytest.mark.parametrize(("period", "shorter", "longer"), [("week", 3, 40), ("day", 5, 9), ("month", 1, 2)])
def test_a_simulation_that_is_continued_is_the_one_that_is_made_at_once(period, shorter, longer):
    whole = simulated(grouped_tracker(), "2024-06-26", period, longer).tracker
    trackers = Trackers(whole.log, whole.history, whole.seed)
    first, continued = (trackers.on(whole.new[:, :steps]) for steps in (shorter, longer))
    assert continued.shorter is first
    assert all(map(np.array_equal, continued.futures, whole.futures))


def test_a_longer_horizon_begins_with_the_same_defects_and_another_seed_does_not():
    ours = plain().paths("open", "Priority=Minor")
    assert np.array_equal(simulated(grouped_tracker(), horizon=40).paths("open", "Priority=Minor")[:, :13], ours)
    assert not np.array_equal(simulated(grouped_tracker(), seed=1).paths("open", "Priority=Minor"), ours)


def test_series_that_are_forecast_apart_do_not_share_their_luck():
    early, late = (
        relmodels.forecast_defects(plain().log.where(f"Shift={each}"), 4, QUICK) for each in ("early", "late")
    )
    for measure in ("new", "open"):
        assert abs(np.corrcoef(early.paths(measure)[:, -1], late.paths(measure)[:, -1])[0, 1]) < 0.06


@pytest.mark.parametrize("column", ["Priority", "Team"])
@pytest.mark.parametrize(("small_life", "large_life"), [(10, 100), (100, 15)])
def test_each_group_follows_its_own_queue(column, small_life, large_life):
    """Each is an M/M/infinity queue, whose mean is the inflow times the mean life. A column needs no known role."""
    groups = {"small": (9, small_life), "large": (50, large_life)}
    rows = [tracker(104, *queue, seed).assign(**{column: name}) for seed, (name, queue) in enumerate(groups.items())]
    result = simulated(pd.concat(rows), "2024-11-24", horizon=4)
    table = result.log.table.set_index("id")
    for name, (rate, life) in groups.items():
        staying, chances = np.exp(-28 / life), result.still_open(4)
        chances = chances[table.loc[chances.index, column] == name]
        assert chances.mean() == pytest.approx(staying, abs=0.08)
        assert np.median(result.paths("new", f"{column}={name}").sum(axis=1)) == pytest.approx(4 * rate, rel=0.2)
        expected = len(chances) * staying + rate * life / 7 * (1 - staying)
        assert np.median(result.paths("open", f"{column}={name}")[:, -1]) == pytest.approx(expected, rel=0.2)


def test_a_large_group_speaks_for_itself():
    """One component falls from 30 a week to 10 and the other rises from 10 to 30, so the total shows nothing."""
    moved, rest = tracker(78, 20, seed=1), [tracker(78, 10, seed=seed) for seed in (2, 3)]
    moved["Component"] = np.where(moved["Created"] < "2024-04-22", "Old", "New")
    result = simulated(pd.concat([moved, rest[0].assign(Component="Old"), rest[1].assign(Component="New")]), horizon=2)
    assert np.median(result.paths("new", "Component=New").sum(axis=1)) == pytest.approx(60, rel=0.2)


def test_a_group_with_one_defect_or_none_has_an_answer():
    rows = grouped_tracker()
    rows.loc[1500, ["Component", "Resolved", "Resolution"]] = "Rare", pd.NaT, ""
    result = simulated(rows)
    assert 0 < result.paths("new", "Component=Rare").sum(axis=1).mean() < 1
    assert 0.1 < result.paths("open", "Component=Rare")[:, -1].mean() < 1.2
    assert not result.paths("open", "Component=Absent").any()
    assert result.replay(target="open=0 where Component=Absent").chance == 1


def test_a_new_defect_has_the_status_of_an_open_one():
    rows = exported(tracker(78, 30), SUNDAY)
    result = simulated(rows.assign(Status=np.where(rows["Resolved"].isna(), "Open", "Closed")))
    assert np.array_equal(result.paths("open", "Status=Open"), result.paths("open"))


def test_old_defects_that_nobody_touches_are_the_likeliest_to_stay():
    rows = tracker(78, 40, life_days=5)
    rows.loc[rows.index[::10], "Resolved"] = pd.NaT
    chances = simulated(rows).still_open(4)
    assert chances.index.name == "id" and len(chances) == exported(rows, SUNDAY)["Resolved"].isna().sum()
    assert chances[:100].min() > 0.95 and chances[-10:].max() < 0.5


def test_a_breakdown_sums_to_the_total_and_counts_a_defect_under_its_first_value():
    table = plain().breakdown("component").set_index("group")
    assert set(table.index) == {"API", "UI", "Docs", "(none)"}
    assert table["open"].sum() == pytest.approx(plain().paths("open")[:, -1].mean())
    assert table["open"].tolist() == pytest.approx((table["open_now"] + table["new"] - table["closed"]).tolist())
    only_ui = plain().paths("new", ["Component=UI", "Component!=API"]).sum(axis=1)
    assert table.loc["UI", "new"] == pytest.approx(only_ui.mean())


def test_criteria_are_tests_on_the_same_paths():
    targets = [
        "open=250",
        "open=4 where Priority=Blocker",
        "new=3/week for 2 weeks where Priority=Blocker and Shift=late",
    ]
    judged = plain().replay(target=targets, deadline=8)
    met = [
        plain().paths("open")[:, 7] <= 250,
        plain().paths("open", "Priority=Blocker")[:, 7] <= 4,
        plain().paths("new", ["Priority=Blocker", "Shift=late"])[:, 6:8].max(axis=1) <= 3,
    ]
    assert np.array_equal(judged.met.T, met) and list(judged.met) == targets
    assert 0 < judged.chance == np.all(met, axis=0).mean() < judged.met.mean().min()


def test_a_limit_on_new_defects_counts_the_weeks_that_have_passed():
    last_week = int(plain().forecast.history.values[-1])
    chances = [
        plain().replay(target=f"new={most}/week for 2 weeks", deadline=1).chance for most in (last_week - 1, last_week)
    ]
    assert chances == [0, np.mean(plain().paths("new")[:, 0] <= last_week)]


def test_an_export_without_closing_dates_has_new_defects_by_group():
    result = simulated(grouped_tracker()[["Created", "Priority"]], target="new=9/week where Priority=Blocker")
    lately = result.log.where("Priority=Blocker").history.values[-13:].mean()
    assert result.paths("new", "Priority=Blocker").mean() == pytest.approx(lately, rel=0.15) and result.chance > 0.9
    assert list(result.breakdown("Priority")) == ["group", "new", "new_q05", "new_q95"]
    for ask in (lambda: result.paths("open"), lambda: result.still_open(1), lambda: result.replay("fixes=+1/week")):
        with pytest.raises(InputError, match="closing dates"):
            ask()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda result: result.paths("opened"), "Choose from: open, new, closed"),
        (lambda result: result.paths("open", ["Team=A"]), "no column 'Team'.*'Priority', 'Component'"),
        (lambda result: result.paths("open", ["Blocker"]), "like Priority=Blocker"),
        (lambda result: result.paths("open", ["Priority>=Soon"]), "no priority with a known rank"),
        (lambda result: result.breakdown("Team"), "no column 'Team'.*'Priority'"),
        (lambda result: result.still_open(14), "from 1 to 13"),
        (lambda result: result.chance, "needs a target"),
        (lambda result: result.replay(target="open=few"), "like open=20"),
        (lambda result: result.replay(target="new=2/week for 10 days"), "like 'for 2 weeks'"),
        (lambda result: result.replay(target="open=0 where Team=A"), "no column 'Team'"),
        (lambda result: result.replay(deadline="2024-01-01"), "2024-01-01"),
        (lambda _: relmodels.forecast_defects([3, 1, 4, 1, 5, 9]), "not one defect a row"),
    ],
)
def test_bad_questions_get_a_message(ask, message):
    with pytest.raises(InputError, match=message):
        ask(plain())
