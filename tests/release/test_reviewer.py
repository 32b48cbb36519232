"""A review in steps: the verdict first, then what-ifs and the rest, in any order."""

from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import pytest
from samples import exported, grouped_tracker

import relmodels
from relmodels import InputError
from relmodels.core.progress import PROGRESS, Progress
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
