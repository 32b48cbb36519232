"""The review of a release, which turns a forecast and a goal into all release answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from relmodels.core.caching import cached_property
from relmodels.core.errors import InputError, ModelError
from relmodels.core.options import describe_options
from relmodels.core.progress import working_on
from relmodels.core.quantiles import Range
from relmodels.diagnostics.trend import trend_test
from relmodels.forecasting.defects.sizes import TooManyDefects
from relmodels.forecasting.ending.tracker import has_an_ending
from relmodels.forecasting.result import Forecast, drawn_again, with_reach
from relmodels.models.adjustment import adjusted
from relmodels.models.effort.evidence import evidence_notes
from relmodels.models.growth.model import FittedCurves
from relmodels.release.accounting import account_of
from relmodels.release.answers import NOT_JUDGED, CriterionOutlook, ScenarioOutlook, TargetOutlook
from relmodels.release.checks import flaws_of
from relmodels.release.close_calls import Judge, Judgement
from relmodels.release.criteria.base import BacklogCriterion, Criterion, DefectCount, of_kind
from relmodels.release.cuts import Cuts
from relmodels.release.doubts import UNKNOWNS, doubts_on, without_the_explained
from relmodels.release.ending_answers import EndingOutlook
from relmodels.release.engines.choice import gate_for, gate_for_what_ifs
from relmodels.release.gate import Gate
from relmodels.release.goals import Goal
from relmodels.release.moments import Moment, deadline_time, moment_at, passed_deadline
from relmodels.release.named_defects import ids_of
from relmodels.release.promises import promise
from relmodels.release.readiness import Readiness, assess, reach
from relmodels.release.remedy import Remedy
from relmodels.release.requirements import absent_value_notes, check_requirements
from relmodels.release.schedule import schedule_notes, with_the_schedule_of
from relmodels.release.simulation.cut_list import top_priority_among
from relmodels.release.target import target_outlook, under_both_assumptions
from relmodels.release.totals import TotalPaths, failures_by
from relmodels.release.track_record import track_record
from relmodels.release.what_ifs import DeferRows, ScaleEffort, Scenario
from relmodels.series.defect_log import log_behind
from relmodels.series.flaws import Flaw


@dataclass(frozen=True, eq=False)
class Review:
    forecast: Forecast
    """The forecast that was reviewed. For a release, its backlog now knows the deadline and the earlier releases."""
    readiness: Readiness
    gate: Gate
    """The simulation behind the answers, for the report's charts and the comparison with the last run."""
    standing_flaws: Sequence[Flaw] = ()
    """The flaws of the data that put the gate in doubt, and that the user has not accepted."""

    @property
    def chance(self) -> float:
        return judged_chance(self.readiness, self.gate)


def judged_chance(answers: Readiness, gate: Gate) -> float:
    """The chance that all criteria hold on the day of the gate, on all the paths that were drawn for its verdict."""
    own = answers.target.chance_by_deadline if answers.target else None
    return gate.chance if own is None else own


def readiness(self: Forecast, *questions: Any, **named: Any) -> Readiness:
    """Answer a release's questions: whether its exit criteria will hold, and what stands in the way.

    Parameters
    ----------
    {options}

    Examples
    --------
    >>> import relmodels
    >>> result = relmodels.forecast(relmodels.read([9, 7, 8, 5, 6, 4, 4, 2, 3, 1], kind="counts"))
    >>> result.readiness(target=20, deadline=4).target.passed
    True
    """
    goal = Goal(*questions, **named).for_release(self.history.source.release)
    return review(self, goal).readiness


describe_options(readiness, Goal)


def review(forecast: Forecast, goal: Goal, more_flaws: Sequence[Flaw] = ()) -> Review:
    """Compute all release answers. `more_flaws` are flaws of the data that only a comparison of two runs can show."""
    return Reviewer(forecast, goal, more_flaws).complete()


@dataclass(frozen=True, eq=False)
class Reviewer:
    """A review that keeps its simulation, so that the verdict can come first and what-ifs can follow at once.

    Nothing is computed until it is asked for. Each step is told to `PROGRESS`, and if an exception from there ends a
    call, the next one takes up the steps that are left.
    """

    forecast: Forecast
    goal: Goal
    more_flaws: Sequence[Flaw] = ()

    def first_answers(self) -> Review:
        """The verdict, the ship dates, the doubts and the criteria's chances, with the figures of the complete review.

        It lacks the remedies, what-ifs, cut list, open defects, breakdown, earlier releases and track record.
        """
        return self._first.review

    def complete(self) -> Review:
        """All release answers."""
        return self._complete

    def what_if(self, scenario: Scenario) -> tuple[ScenarioOutlook, Gate]:
        """Judge a what-if, and return its outlook and the replayed gate. One that can't be played is refused."""
        check_requirements(self._first.review.forecast.history, replace(self.goal, what_if=(scenario,)))
        cuts = self._cuts_for(scenario)
        playable, notes = cuts.judge.gate.playable([scenario])
        if not playable:
            raise InputError(notes[0])
        return _played(cuts, scenario, self.goal, is_offered=False)

    @cached_property
    def _first(self) -> "_FirstAnswers":
        return _first_answers(with_the_schedule_of(self.goal, self.forecast), self.goal, self.more_flaws)

    @cached_property
    def _complete(self) -> Review:
        first = self._first
        goal = self.goal
        gate = first.review.gate
        with working_on("Searching for what it would take"):
            answers = _with_remedies(first.review.readiness, first.judgement, goal)
        with working_on("Listing the open defects"):
            answers = replace(
                answers,
                defects=gate.open_defects(goal.confidence, goal.omit),
                releases=gate.past_releases(),
                breakdown=gate.groups(goal.breakdown) if goal.breakdown else None,
            )
        with working_on("Searching for a cut list"):
            answers = first.cuts.added_to(answers)
        answers = self._with_what_ifs(answers) if goal.what_if else self._with_offers(answers)
        if not first.is_blocked:
            with working_on("Replaying earlier releases"):
                answers = replace(answers, track_record=track_record(first.review.forecast, goal, gate))
        return replace(first.review, readiness=answers)

    def _with_what_ifs(self, answers: Readiness) -> Readiness:
        scenarios = []
        notes = list(answers.notes)
        for each in self.goal.what_if:
            cuts = self._cuts_for(each)
            playable, left_out = cuts.judge.gate.playable([each])
            notes += left_out
            if playable:
                outlook, _ = _played(cuts, each, self.goal, is_offered=False)
                scenarios.append(outlook)
        return replace(answers, scenarios=tuple(scenarios), notes=tuple(notes))

    def _with_offers(self, answers: Readiness) -> Readiness:
        first = self._first
        if answers.target is None or answers.target.passed is not False or first.is_blocked:
            return answers
        with working_on("Searching for what would pass the gate"):
            offers = first.review.gate.offers(answers.target, first.judgement.bar, first.cuts.offer())
        outlooks = (_played(first.cuts, each, self.goal, is_offered=True)[0] for each in offers)
        return replace(answers, scenarios=tuple(outlooks))

    def _cuts_for(self, scenario: Scenario) -> Cuts:
        """The cuts, with their judge, of the gate on which a what-if is played."""
        return self._cuts_on_defects if scenario.without(ScaleEffort) else self._first.cuts

    @cached_property
    def _cuts_on_defects(self) -> Cuts:
        plan = self._first.review
        cuts = self._first.cuts
        gate = gate_for_what_ifs(plan.gate, plan.forecast, self.goal)
        if gate is plan.gate:
            return cuts
        return replace(cuts, judge=_judge_of(gate, plan.forecast, self.goal, for_what_ifs=True))


@dataclass(frozen=True, eq=False)
class _FirstAnswers:
    review: Review
    judgement: Judgement
    cuts: Cuts
    is_blocked: bool
    """Whether a doubt about the data keeps the gate from being judged."""


def _first_answers(forecast: Forecast, goal: Goal, more_flaws: Sequence[Flaw]) -> _FirstAnswers:
    history = forecast.history
    horizon = forecast.paths.shape[1]
    with working_on("Simulating what is to come"):
        forecast, totals = _totals(forecast, goal)
        trend = trend_test(adjusted(history))
        curves = forecast.find(FittedCurves)
        remaining = curves.remaining if curves and trend.verdict == "growing" else None
        answers = assess(totals, horizon, goal, trend, remaining)
        day = answers.deadline or moment_at(history, horizon if history.kind == "counts" else answers.total.q50)
        gate = gate_for(forecast, totals, goal, day)
        judge = _judge_of(gate, forecast, goal)
        judgement = judge.judge()
        answers = gate.counted_by_the_day(answers)

    with working_on("Checking the data"):
        flaws = without_the_explained([*flaws_of(history, gate.criteria, passed_deadline(history, goal)), *more_flaws])
        doubts = doubts_on(gate, flaws, judgement.bar if judge.draw else None, goal.accept)
    is_blocked = any(each.blocks for each in doubts.values())
    unaccepted = [each for each in flaws if each.name not in goal.accept]

    with working_on("Searching for the ship dates"):
        if gate.criteria:
            answers = _with_verdict(answers, forecast, judgement, goal, unaccepted, is_blocked)
        ending = _ending(judgement, answers.target)
    answers = replace(answers, doubts=tuple(doubts.values()), ending=ending, notes=_notes(gate, goal, flaws))
    standing_flaws = [flaw for flaw, doubt in doubts.items() if not doubt.accepted]
    cuts = Cuts(judge, unaccepted, is_needed=bool(gate.criteria) and not judgement.passed and not is_blocked)
    return _FirstAnswers(Review(forecast, answers, gate, standing_flaws), judgement, cuts, is_blocked)


def _notes(gate: Gate, goal: Goal, flaws: Sequence[Flaw]) -> tuple[str, ...]:
    history = gate.history
    # The account of each criterion tells of the unknown reports, and the absent values have warnings of their own.
    notes = [*absent_value_notes(history, goal), *(each.message for each in flaws if each.name not in UNKNOWNS)]
    if not gate.criteria and (deadline := passed_deadline(history, goal)):
        notes.append(f"The deadline {deadline} has passed, so it is left out.")
    if goal.effort_changes or goal.budget:
        notes += evidence_notes(history)
    return (*notes, *schedule_notes(log_behind(history), goal))


def _totals(forecast: Forecast, goal: Goal) -> tuple[Forecast, TotalPaths]:
    """Simulate as far as the goal needs. The forecast that is returned keeps that simulation."""
    history = forecast.history
    horizon = forecast.paths.shape[1]
    steps = reach(history, goal, horizon)
    forecast, far = with_reach(forecast, steps)
    backlog_steps = math.ceil(deadline_time(history, goal) or 0)
    log = log_behind(history)
    totals_may_suffice = not log or all(each.totals_suffice for each in goal.target)
    if of_kind(goal.target, BacklogCriterion) and totals_may_suffice and not has_an_ending(log):
        backlog_steps = steps  # The search for a date then goes by the totals.
    totals = TotalPaths(history, far, forecast._seed, max(horizon, backlog_steps), trackers=forecast._trackers)
    return forecast, totals


def _judge_of(gate: Gate, forecast: Forecast, goal: Goal, for_what_ifs: bool = False) -> Judge:
    has_verdict = bool(gate.criteria) and goal.deadline is not None
    draw = partial(_drawn_again, forecast, goal, gate.day, for_what_ifs)
    return Judge(gate, goal.confidence, draw if has_verdict else None)


def _drawn_again(forecast: Forecast, goal: Goal, day: Moment, for_what_ifs: bool, draw: int) -> Gate | None:
    """The same gate on other sample paths, or None if their random numbers give no answer or too many defects."""
    try:
        other, totals = _totals(drawn_again(forecast, draw), goal)
        gate = gate_for(other, totals, goal, day)
        return gate_for_what_ifs(gate, other, goal) if for_what_ifs else gate
    except (ModelError, TooManyDefects):
        return None


def _with_verdict(
    answers: Readiness, forecast: Forecast, judgement: Judgement, goal: Goal, flaws: Sequence[Flaw], is_blocked: bool
) -> Readiness:
    gate = judgement.gates[0]
    target = target_outlook(judgement, goal)
    if is_blocked:
        no_dates = dict.fromkeys(target.ship_dates)
        target = replace(target, passed=False, verdict=NOT_JUDGED, ship_dates=no_dates, confident_from=None)
    return replace(
        answers,
        target=target,
        criteria=tuple(_criterion(judgement, each, flaws) for each in gate.criteria),
        bottleneck=gate.bottleneck.text,
        assumptions=() if is_blocked else under_both_assumptions(forecast, gate, goal, target),
    )


def _criterion(judgement: Judgement, criterion: Criterion, flaws: Sequence[Flaw]) -> CriterionOutlook:
    gate = judgement.gates[0]
    outlook = CriterionOutlook(
        target=criterion.text,
        now=gate.figure_now(criterion),
        expected=Range.of(gate.as_tracked.on_the_day[criterion]),
        limit=gate.limit(criterion),
        chance=judgement.as_tracked.chance_of([criterion]),
        chance_by_fixing=judgement.chance_of([criterion]),
        chance_without=judgement.chance_of(gate.other_than(criterion)),
        effort=None,
        name=criterion.title(gate.history),
        promise=promise(judgement, criterion, flaws),
    )
    if gate.log is None or not isinstance(criterion, DefectCount):
        return outlook
    account = account_of(gate.log, criterion)
    return replace(outlook, counted=account.counted, left_out=account.left_out, matched=account.matched)


def _with_remedies(answers: Readiness, judgement: Judgement, goal: Goal) -> Readiness:
    """Add what it would take to meet all criteria, and each that falls short alone."""
    if (target := answers.target) is None:
        return answers
    gate = judgement.gates[0]
    is_out_of_reach = target.confident is None if goal.deadline is None else not judgement.passed
    for_all = gate.remedy(judgement.bar) if is_out_of_reach else None

    def for_one(criterion: Criterion) -> Remedy | None:
        if len(gate.criteria) == 1:
            return for_all
        is_short = max(judgement.chance_of([criterion]), gate.chance_of([criterion])) < goal.confidence
        return gate.asking([criterion]).remedy(goal.confidence) if is_short else None

    pairs = zip(answers.criteria, gate.criteria, strict=True)
    return replace(
        answers,
        target=replace(target, effort=for_all, effort_by=gate.day if for_all else None),
        criteria=tuple(replace(outlook, effort=for_one(criterion)) for outlook, criterion in pairs),
    )


def _ending(judgement: Judgement, target: TargetOutlook | None) -> EndingOutlook | None:
    gate = judgement.gates[0]
    ending = gate.ending(judgement.bar if gate.criteria else judgement.confidence, target)
    return replace(ending, chance_as_tracked=judgement.as_tracked.chance) if ending and gate.criteria else ending


def _played(cuts: Cuts, scenario: Scenario, goal: Goal, is_offered: bool) -> tuple[ScenarioOutlook, Gate]:
    with working_on("Playing a what-if"):
        played = cuts.played(scenario)
        judgement = cuts.judge.judge(played)
        return _scenario(judgement, played, goal, is_offered), judgement.gates[0]


def _scenario(judgement: Judgement, scenario: Scenario, goal: Goal, is_offered: bool) -> ScenarioOutlook:
    """Describe the outlook of a gate that has been replayed under a what-if."""
    gate = judgement.gates[0]
    outlook = ScenarioOutlook(
        what_if=scenario.text,
        assumption=scenario.assumption,
        offered=is_offered,
        deadline=gate.day.date,
        chance=judgement.chance if gate.criteria else None,
        chances={each.text: judgement.chance_of([each]) for each in gate.criteria},
        passed=judgement.passed if gate.criteria and goal.deadline is not None else None,
        bottleneck=gate.bottleneck.text if gate.criteria else None,
        open=gate.backlog_on_the_day if gate.history.reports else None,
        found=Range.of(failures_by(gate.totals, gate.day.after)) if scenario.of_kind(ScaleEffort) else None,
    )
    rows = list(dict.fromkeys(row for each in scenario.of_kind(DeferRows) for row in each.rows))
    if gate.log is None or not rows:
        return outlook
    return replace(outlook, deferred=ids_of(gate.log, rows), deferred_top_priority=top_priority_among(gate.log, rows))
