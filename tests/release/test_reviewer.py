"""A review in steps: the verdict first, then what-ifs and the rest, in any order."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from unittest.mock import Mock

import pytest
from release_samples import COMING, DEADLINE, DEFERRERS
from samples import exported, grouped_tracker

import relmodels
from relmodels import InputError
from relmodels.core.progress import PROGRESS, Progress
from relmodels.forecasting.defects import sizes, tracker
from relmodels.release.engines import choice
from relmodels.release.goals import Goal
from relmodels.release.review import Reviewer, review
from relmodels.release.what_ifs import Scenario
from relmodels.report import review_charts
from relmodels.report.findings import Findings
from relmodels.report.sections import criteria, verdict

TODAY = "2024-06-30"
GOAL = Goal(("open=3 where Priority=Blocker", "open=230"), "2024-08-22")
WHAT_IFS = ("fixes=+5/week", "deadline=+9 weeks", "defer cut-list", "inflow=-30% and deadline=+1 week")


class Cancelled(Exception):
    pass


@cache
def forecast():
    history = relmodels.read(exported(grouped_tracker(), TODAY), as_of=TODAY, period="week")
    return relmodels.forecast(history, 8, "local-rate")


@cache
def whole():
    return review(forecast(), GOAL).readiness


@cache
def reviewer():
    return Reviewer(forecast(), GOAL)


@contextmanager
def telling(say):
    token = PROGRESS.set(Progress(say))
    try:
        yield
    finally:
        PROGRESS.reset(token)


def test_the_first_answers_are_the_whole_reviews_without_what_it_would_take():
    first = reviewer().first_answers()
    assert whole().target.effort and whole().scenarios
    assert first.readiness.target == replace(whole().target, effort=None, effort_by=None)
    assert first.readiness.criteria == tuple(replace(each, effort=None) for each in whole().criteria)
    assert (first.readiness.backlog, first.readiness.scenarios) == (whole().backlog, ())
    findings = Findings(first.forecast, first.readiness, first.gate, GOAL, ())
    assert "Off track" in str(verdict.verdict(findings))
    assert "The bottleneck" in str(criteria.criteria(findings))


def test_a_what_if_has_the_figures_of_a_review_that_is_given_it_whatever_was_asked_before():
    given = review(forecast(), replace(GOAL, what_if=WHAT_IFS)).readiness
    for text, expected in reversed(list(zip(WHAT_IFS, given.scenarios, strict=True))):
        outlook, gate = reviewer().what_if(Scenario.parse(text))
        assert outlook == expected
        assert review_charts.course(gate, gate.bottleneck, 190).marks
    assert reviewer().complete().readiness == whole() == replace(given, scenarios=whole().scenarios)


def test_what_ifs_can_be_asked_while_another_thread_completes_the_review():
    own = Reviewer(forecast(), GOAL)
    scenarios = [Scenario.parse(text) for text in (*WHAT_IFS, "deadline=+60 weeks")]
    with ThreadPoolExecutor(3) as pool:
        completed = pool.submit(own.complete)
        outlooks = [outlook for outlook, _ in pool.map(own.what_if, scenarios)]
    assert completed.result().readiness == whole()
    assert outlooks == [reviewer().what_if(each)[0] for each in scenarios]


def test_a_fix_time_has_the_same_chance_whichever_simulation_answers():
    near, far = map(Scenario.parse, ("deadline=+9 weeks", "deadline=+20 weeks"))
    own = Reviewer(forecast(), Goal("fix-time=7d for 1%", 2))
    (before,), _, (after,) = (own.what_if(each)[1].on_the_day.values() for each in (near, far, near))
    assert before.std() > 0 and (before == after).all()


def test_a_what_if_with_too_many_defects_is_refused_and_spoils_no_other(monkeypatch):
    most = forecast().history.reports.open_now + 400
    monkeypatch.setattr(sizes, "MOST_SIMULATED_DEFECTS", most)
    own = Reviewer(forecast(), Goal("open=2000", GOAL.deadline))
    for text in ("deadline=+50 weeks", "inflow=+400%"):
        with pytest.raises(InputError, match=f"at most {most:,} can be followed one by one. Narrow it"):
            own.what_if(Scenario.parse(text))
    assert own.what_if(Scenario.parse("deadline=+1 week"))[0].passed


def test_a_release_is_simulated_once_for_its_gate_and_its_backlog(monkeypatch):
    simulate = Mock(wraps=tracker.simulate_defects)
    monkeypatch.setattr(tracker, "simulate_defects", simulate)
    plain = relmodels.forecast(DEFERRERS.log(release=COMING), 6, "local-rate")
    first = Reviewer(plain, Goal("open=500", DEADLINE)).first_answers()
    assert first.readiness.ending and first.forecast.backlog.paths.shape[1] == 6
    assert simulate.call_count == 1


def test_a_what_if_leaves_a_plan_that_goes_by_the_totals_as_it_is(monkeypatch):
    monkeypatch.setattr(choice, "MOST_UNASKED_DEFECTS", 10)
    goal = Goal("open=230", GOAL.deadline)
    given = review(forecast(), replace(goal, what_if="fixes=+5/week")).readiness
    assert replace(given, scenarios=()) == review(forecast(), goal).readiness
    assert given.scenarios[0].chance > given.target.chance_by_deadline


@pytest.mark.parametrize(
    ("text", "message"),
    [("defer Colour=red", "Colour"), ("effort=+50%", "effort"), ("deadline=2024-01-01", "its deadline has passed")],
)
def test_a_what_if_that_can_not_be_played_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        reviewer().what_if(Scenario.parse(text))


def test_a_review_that_is_cancelled_in_each_step_ends_with_the_same_answers():
    cancelled = []
    last = [None]

    def say(step):
        is_under_way, last[0] = step == last[0], step
        if is_under_way and step not in cancelled:
            cancelled.append(step)
            raise Cancelled

    own = Reviewer(forecast(), GOAL)
    answers = None
    with telling(say):
        while answers is None:
            try:
                answers = own.complete().readiness
            except Cancelled:
                last[0] = None
    assert {"Simulating what is to come", "Searching for what it would take"} <= set(cancelled)
    assert answers == whole()
