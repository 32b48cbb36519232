"""Several exit criteria judged together, and what stands in their way."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from samples import MUSA, exported, grouped_tracker, weekly
from scipy import stats

import relmodels
from relmodels import InputError
from relmodels.release.criteria.failure_rate import RateLimit
from relmodels.release.criteria.kinds import parse_criterion
from relmodels.release.criteria.new_defects import NewLimit
from relmodels.release.criteria.open_defects import OpenLimit
from relmodels.release.goals import Goal
from relmodels.release.remedy import least, least_round

TODAY, DEADLINE, QUICK = "2024-06-30", "2024-08-25", "local-rate"
ROWS = exported(grouped_tracker(), TODAY)
OPEN = ROWS[ROWS["Resolved"].isna()]
BLOCKERS, ALL, NEW = "open=3 where Priority=Blocker", "open=230", "new=5/week for 2 weeks where Priority=Blocker"
TARGETS = (BLOCKERS, ALL, NEW)


def forecast_of(rows, **reading):
    return relmodels.forecast(relmodels.read(rows, **{"as_of": TODAY, "period": "week"} | reading), 8, QUICK)


@cache
def plain():
    return forecast_of(ROWS)


@cache
def reviewed():
    return plain().readiness(TARGETS, DEADLINE, breakdown="Component")


@cache
def simulated():
    return relmodels.forecast_defects(relmodels.read_defects(ROWS, as_of=TODAY, period="week"), 8, QUICK)


def test_the_chances_are_those_of_the_simulations_own_paths():
    paths, answers = simulated().paths, reviewed()
    blockers = paths("open", "Priority=Blocker")[:, -1]
    met = np.array([blockers <= 3, paths("open")[:, -1] <= 230, paths("new", "Priority=Blocker")[:, -2:].max(1) <= 5])
    assert [each.chance for each in answers.criteria] == met.mean(axis=1).tolist()
    assert 0.05 < answers.target.chance_by_deadline == met.all(axis=0).mean() < met.mean(axis=1).min()
    without = [np.delete(met, place, axis=0).all(axis=0).mean() for place in range(3)]
    assert answers.bottleneck == TARGETS[np.argmax(without)]
    assert [each.now for each in answers.criteria[:2]] == [(OPEN["Priority"] == "Blocker").sum(), len(OPEN)]
    assert answers.criteria[0].expected.q50 == np.median(blockers)
    assert (answers.target.passed, answers.target.verdict) == (False, "off track")


def test_of_hopeless_criteria_the_bottleneck_is_the_least_likely_and_then_the_furthest_off():
    assert plain().readiness([BLOCKERS, "open=0 where Priority=Minor", "open=1"], DEADLINE).bottleneck == "open=1"


@pytest.mark.parametrize("as_log", [True, False])
def test_a_limit_on_new_defects_has_the_chance_of_a_poisson_process(as_log):
    rows = grouped_tracker(weeks=93).assign(Resolution="Fixed")
    history = relmodels.read(rows, as_of="2024-10-13", period="week")
    history = history if as_log else weekly(history.values)
    answers = relmodels.forecast(history, model=QUICK).readiness("new=34/week for 2 weeks", deadline=4)
    assert answers.target.chance_by_deadline == pytest.approx(stats.poisson.cdf(34, answers.rate.q50) ** 2, abs=0.08)
    assert answers.criteria[0].now == history.values[-2:].max()


def test_a_week_that_is_over_the_limit_already_fails_the_criterion():
    last_week = int(plain().history.values[-1])
    answers = plain().readiness(f"new={last_week - 1}/week for 2 weeks", "2024-07-07")
    assert (answers.target.chance_by_deadline, answers.target.effort.inflow_cut) == (0, None)


def test_a_rate_is_judged_on_the_same_paths_as_the_backlog():
    rate = round(plain().readiness().rate.q50, 1)
    both = plain().readiness([rate, ALL], DEADLINE, what_if=["inflow=-50%"])
    alone = [plain().readiness(each, DEADLINE).target.chance_by_deadline for each in (rate, ALL)]
    assert [each.chance for each in both.criteria] == alone
    assert both.target.chance_by_deadline > alone[0] * alone[1] and both.scenarios[0].chance > 0.99


@pytest.mark.parametrize("targets", [(BLOCKERS, "open=215", NEW), (BLOCKERS, ALL), ("open=200",)])
@pytest.mark.long
def test_each_offer_passes_and_no_smaller_effort_does(targets):
    answers = plain().readiness(targets, DEADLINE)
    offers = [each.what_if for each in answers.scenarios]
    assert 2 <= len(offers) <= 3 and all(each.offered for each in answers.scenarios)
    typed = plain().readiness(targets, DEADLINE, what_if=offers).scenarios
    assert [each.chance for each in typed] == [each.chance for each in answers.scenarios]
    assert min(each.chance for each in typed) >= 0.9
    for each in answers.criteria[:2]:
        fixes = [f"fixes=+{each.effort.extra_fixes - less}/week" for less in (1, 0)]
        fewer, enough = plain().readiness(each.target, DEADLINE, what_if=fixes).scenarios
        assert fewer.chance < 0.9 <= enough.chance


def test_a_falling_backlog_is_offered_a_later_date_and_a_safe_release_nothing():
    falling = forecast_of(ROWS[(ROWS["Created"] < "2024-06-01") | (ROWS.index % 10 == 0)])
    answers = falling.readiness(["open=110", "open=6 where Priority=Blocker"], "2024-07-14")
    (later,) = (each for each in answers.scenarios if each.what_if.startswith("deadline"))
    assert " and " not in later.what_if and later.deadline == answers.target.confident.date
    assert falling.readiness(["open=700", "open=30 where Priority=Blocker"], DEADLINE).scenarios == ()


def test_a_what_if_that_changes_nothing_has_the_chance_of_the_plan():
    what_ifs = ["fixes=+0/week", "inflow=+0%", "deadline=+0 weeks", "deadline=2020-01-01"]
    answers = plain().readiness(TARGETS, DEADLINE, what_if=what_ifs)
    assert [each.chance for each in answers.scenarios] == [reviewed().target.chance_by_deadline] * 3
    assert "'deadline=2020-01-01' is left out" in answers.notes[0]


def test_the_defects_are_the_open_ones_that_the_criteria_count_with_the_narrowest_first():
    defects = pd.DataFrame(reviewed().defects).set_index("id")
    rows = OPEN.set_index("Key").loc[defects.index]
    assert len(defects) == len(OPEN)
    assert (defects["age_days"] == (pd.Timestamp(TODAY) - rows["Created"].dt.normalize()).dt.days).all()
    assert defects["chance_open"].to_dict() == simulated().still_open(8).to_dict()
    assert defects["target"].tolist() == sorted(np.where(rows["Priority"] == "Blocker", BLOCKERS, ALL), reverse=True)
    assert {each.priority for each in plain().readiness(BLOCKERS, DEADLINE).defects} == {"Blocker"}
    # Lives are exponential with a mean of 60 days, so nine in ten of the closed ones ended within 100 to 140.
    majors = defects[defects["priority"] == "Major"].groupby("stuck")["age_days"]
    assert majors.max()[False] < 140 and majors.min()[True] > 100


def test_users_text_is_cleaned_and_can_be_left_out():
    links = np.resize(["https://bugs.example/1?a=(b)", "javascript://alert(1)", "ftp://bugs.example"], len(ROWS))
    result = forecast_of(ROWS.assign(Summary="a\x1b[2J\n\u202eb " + ROWS["Key"], Assignee="team\ta", URL=links))
    defects = result.readiness(ALL, DEADLINE).defects
    assert {each.link for each in defects} == {"https://bugs.example/1?a=(b)", None}
    assert all(each.title == f"a [2J b {each.id}" and each.assignee == "team a" for each in defects)
    hidden = result.readiness(ALL, DEADLINE, omit="titles,assignee").defects
    assert {(each.title, each.assignee) for each in hidden} == {(None, None)}
    with pytest.raises(InputError, match="would show what omit leaves out"):
        result.readiness(breakdown="Assignee", omit=["assignee"])


def test_the_groups_sum_to_the_total_and_share_the_shortfall():
    groups, paths = pd.DataFrame(reviewed().breakdown).set_index("group"), simulated().paths
    assert groups["open_now"].sum() == len(OPEN)
    assert groups.loc["API", "open_now"] == OPEN["Component"].str.startswith("API").sum()
    assert groups["open"].sum() == pytest.approx(paths("open")[:, -1].mean())
    assert groups["shortfall_share"].sum() == pytest.approx(1)
    for target in ("open=0 where Component=Docs", "new=0/week where Component=Docs"):
        only_docs = plain().readiness(target, DEADLINE, breakdown="Component").breakdown
        assert (only_docs[0].group, only_docs[0].shortfall_share) == ("Docs", 1)


def test_each_group_has_its_count_for_each_criterion():
    targets = (*TARGETS, "open=5% where age>30d", "fix-time=30d for 90%")
    answers = plain().readiness(targets, DEADLINE, breakdown="Component")
    now, then = (
        pd.DataFrame({each.group: getattr(each, name) for each in answers.breakdown})
        for name in ("counted_now", "counted_then")
    )
    assert now.sum(axis=1).tolist()[:3] == [each.now for each in answers.criteria[:3]]
    ages = (pd.Timestamp(TODAY) - OPEN["Created"].dt.normalize()).dt.days
    own = OPEN["Component"] == "UI"
    assert now.loc[BLOCKERS, "UI"] == (own & (OPEN["Priority"] == "Blocker")).sum()
    assert 0 < now.loc[targets[3], "UI"] == (own & (ages > 30)).sum() < now.loc[targets[4], "UI"]
    paths = simulated().paths
    assert then.loc[BLOCKERS, "Docs"] == paths("open", "Priority=Blocker and Component=Docs")[:, -1].mean()
    assert then.loc[NEW].sum() == pytest.approx(paths("new", "Priority=Blocker")[:, -2:].max(axis=1).mean())


def test_earlier_releases_are_counted_around_their_days_and_in_their_own_scope():
    rows = ROWS.assign(Milestone=np.where(ROWS["Created"] < "2024-03-01", "1.0", "2.0"))
    real = rows[(rows["Resolution"] == "Fixed") | rows["Resolved"].isna()]
    shipped = {"1.0": "2024-02-15", "0.1": "2019-01-01", "3.0": "2025-01-01"}
    for where, own in (((), rows), ("Milestone=2.0", rows[rows["Milestone"] == "1.0"])):
        (release,) = forecast_of(rows, where=where).readiness(ALL, DEADLINE, shipped=shipped).releases
        assert release.open_before[0:3:2] == [
            exported(own, day)["Resolved"].isna().sum() for day in ("2024-02-15", "2024-02-01")
        ]
        # Half of the four weeks after it carry the next release's name.
        assert (release.name, release.new_after) == ("1.0", real["Created"].between("2024-02-16", "2024-03-15").sum())


def test_a_scope_with_no_defect_is_on_track_and_its_value_is_named():
    scoped = forecast_of(ROWS, where="Priority=Critical", since="2024-04-01")
    by_filter = scoped.readiness("open=0", "2024-12-31", what_if=["fixes=+1/week"], breakdown="Component")
    by_target = plain().readiness("open=0 where Priority=Critical", DEADLINE)
    assert by_filter.target.passed and by_target.target.passed
    assert "No row has the Priority 'Critical'" in scoped.history.warnings[0] == by_target.notes[0]


@pytest.mark.parametrize(
    ("values", "asked", "meant"),
    [
        (["Blocker", "Critical"], "Blocker,Critcal", "Critical"),
        (["Blocker", "Critical"], "Crit", "Critical"),
        (["Blocker", "Critical"], "Blockers", "Blocker"),
        (["1 - Critical", "2 - High"], "1 - Critcal", "1 - Critical"),
        (["High", "Low"], "Highest", None),
        (["P1", "P2"], "P0", None),
        (["Release 2.1", "Release 2.2"], "Release 2.3", None),
    ],
)
def test_a_value_that_looks_like_a_slip_is_refused(values, asked, meant):
    rows = ROWS.assign(Priority=np.resize(values, len(ROWS)))
    if meant is None:
        assert f"No row has the Priority {asked!r}" in relmodels.read(rows, where=f"Priority={asked}").warnings[0]
        return
    for ask in (
        lambda: relmodels.read(rows, where=f"Priority={asked}"),
        lambda: forecast_of(rows).readiness(f"open=0 where Priority={asked}"),
    ):
        with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
            ask()


def test_a_value_that_only_other_groups_have_is_no_slip():
    rows = ROWS.assign(Area=np.where(ROWS["Shift"] == "early", "Backend-A", "Backend-B"))
    answers = forecast_of(rows, where="Shift=early").readiness("open=0 where Area=Backend-B", DEADLINE)
    assert answers.target.passed and not answers.notes


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("OPEN <= 5", (OpenLimit, 5, (), 1)),
        ("open<5 where a=b and c!=d", (OpenLimit, 4, ("a=b", "c!=d"), 1)),
        ("new<3/week for 14 days where a=b", (NewLimit, 2, ("a=b",), 2)),
        ("new=2/week where a=b for 2 weeks", (NewLimit, 2, ("a=b",), 2)),
        ("mtbf=4", (RateLimit, 0.25, (), 1)),
    ],
)
def test_criteria_are_read_as_people_write_them(text, parts):
    criterion = parse_criterion(text)
    where = tuple(map(str, criterion.where))
    assert (type(criterion), criterion.limit, where, getattr(criterion, "spans", 1)) == parts


@pytest.mark.parametrize(
    ("data", "goal", "message"),
    [
        (ROWS, {"target": [ALL, "open=0 Priority=Blocker"]}, "like open=20 or 'open=0 where Priority=Blocker'"),
        (ROWS, {"target": "new=2"}, "like 'new=2/week for 2 weeks'"),
        (ROWS, {"target": "open<0"}, "not understood"),
        (ROWS, {"target": "open=0 where Team=a"}, "no column 'Team'"),
        (ROWS, {"breakdown": "Team"}, "no column 'Team' for --breakdown"),
        (ROWS, {"shipped": ["2.1"]}, "like 2.1=2026-03-31"),
        (ROWS, {"omit": ["age"]}, "title, assignee, link"),
        (ROWS[["Created", "Priority"]], {"target": BLOCKERS}, "closing dates.*like 'new=2/week for 2 weeks'"),
        (ROWS[["Created"]], {"what_if": ["fixes=+1/week"]}, "closing dates.*like inflow=-30%"),
        (MUSA / "sys1.csv", {"what_if": ["inflow=-30%"]}, "a what-if on defects or the deadline needs single"),
        (weekly(np.arange(9)), {"target": "new=1/day"}, "like 'new=2/week for 2 weeks'"),
    ],
)
def test_a_question_that_cannot_be_asked_gets_one_message_with_an_example(data, goal, message):
    with pytest.raises(InputError, match=message):
        relmodels.forecast(data, model="trailing").readiness(**goal)


def test_a_releases_name_may_be_a_bare_dotted_key_of_toml():
    assert Goal(shipped={"2": {"1": "2024-03-01"}}).plain()["shipped"] == ["2.1=2024-03-01"]


@pytest.mark.parametrize(
    ("needed", "most", "found"),
    [(1, 1, 1), (199, 5000, 199), (201, 5000, 210), (4321, 5000, 4400), (4321, 4350, 4350), (4321, 4320, None)],
)
def test_a_large_number_of_fixes_is_rounded_up_but_never_past_the_most(needed, most, found):
    assert {least_round(lambda tried: tried >= needed, most, guess) for guess in (0, 300, 10**6)} == {found}


def test_the_search_for_the_least_effort_finds_it_from_any_guess():
    rng = np.random.default_rng(0)
    for answer, guess in rng.integers(1, 130, (300, 2)):
        assert least(lambda tried: tried >= answer, 100, guess) == (answer if answer <= 100 else None)  # noqa: B023
