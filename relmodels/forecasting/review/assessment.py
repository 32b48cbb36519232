"""The review of a release, which turns a forecast and a goal into all release answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from relmodels.core.defect_log import DefectLog
from relmodels.core.flaws import Flaw
from relmodels.core.quantiles import Range
from relmodels.core.wording import quoted
from relmodels.diagnostics.trend import trend_test
from relmodels.forecasting.checks import flaws_of
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.defects.result import DefectForecast
from relmodels.forecasting.effort_changes import EffortReplay
from relmodels.forecasting.goals import Goal
from relmodels.forecasting.moments import Moment, deadline_time, moment_at
from relmodels.forecasting.readiness import Readiness, assess, failures_by, reach
from relmodels.forecasting.result import Forecast, carried_to, with_reach
from relmodels.forecasting.review.answers import (
    NOT_JUDGED,
    CriterionOutlook,
    ScenarioOutlook,
    TargetOutlook,
)
from relmodels.forecasting.review.doubts import doubts_on
from relmodels.forecasting.review.gate import Gate
from relmodels.forecasting.review.groups import group_outlooks
from relmodels.forecasting.review.open_defects import open_defects
from relmodels.forecasting.review.releases import past_releases
from relmodels.forecasting.review.remedies import effort_for, offers
from relmodels.forecasting.review.requirements import absent_value_notes
from relmodels.forecasting.review.target import target_outlook, under_both_assumptions
from relmodels.forecasting.totals import TotalPaths
from relmodels.forecasting.what_ifs import ScaleEffort, Scenario
from relmodels.models.adjustment import adjusted
from relmodels.models.effort.evidence import evidence_notes
from relmodels.models.growth.model import FittedCurves

ALL_OPEN = Criterion.parse("open=0")
_MOST_UNASKED = 20_000
"""The most open and expected defects to simulate one by one, where the totals alone could answer the goal."""


@dataclass(frozen=True, eq=False)
class Review:
    readiness: Readiness
    gate: Gate
    """The simulation behind the answers, for the report's charts and the comparison with the last run."""


def review(forecast: Forecast, goal: Goal, more_flaws: Sequence[Flaw] = ()) -> Review:
    """Compute all release answers. `more_flaws` are flaws of the data that only a comparison of two runs can show."""
    history, horizon = forecast.history, forecast.paths.shape[1]
    steps, deadline = reach(history, goal, horizon), deadline_time(history, goal)
    forecast, far = with_reach(forecast, steps)
    backlog_steps = steps if any(each.measure == "open" for each in goal.criteria) else math.ceil(deadline or 0)
    totals = TotalPaths(history, far, forecast._seed, max(horizon, backlog_steps))
    trend, curves = trend_test(adjusted(history)), forecast.find(FittedCurves)
    readiness = assess(
        totals, horizon, goal, trend, curves.remaining if curves and trend.verdict == "growing" else None
    )

    day = readiness.deadline or moment_at(history, horizon if history.kind == "counts" else readiness.total.q50)
    log = history.defect_log() if history.defect_log and goal.is_about_defects else None
    if log is not None and not len(log):  # New defects are like past ones, so a scope that has had none gets none.
        totals, log = replace(totals, simulation=replace(far, paths=0 * far.paths)), None
    gate = Gate(totals, None if log is None else _each_defect(log, forecast, goal, day), goal.criteria, day)
    flaws = [*flaws_of(history, goal.criteria), *more_flaws]
    doubts = doubts_on(gate, flaws, goal.confidence if gate.criteria and readiness.deadline else None, goal.accept)
    notes = [*absent_value_notes(history, goal), *(each.message for each in flaws)]
    readiness, blocked = replace(readiness, doubts=doubts), any(each.blocks for each in doubts)
    if gate.criteria:
        target = target_outlook(gate, goal)
        if blocked:
            target = replace(target, passed=False, verdict=NOT_JUDGED)
        readiness = replace(
            readiness,
            target=target,
            criteria=tuple(_criterion(gate, each, target) for each in gate.criteria),
            bottleneck=gate.bottleneck.text,
            assumptions=() if blocked else under_both_assumptions(forecast, gate, goal, target),
        )
    if goal.effort_changes:
        replay = EffortReplay(totals)
        readiness = replace(readiness, scenarios=tuple(_effort_scenario(gate, replay, text) for text in goal.what_if))
    if goal.effort_changes or goal.budget:
        notes += evidence_notes(history)
    if gate.defects:
        what_ifs, earliest = list(goal.what_if), gate.defects.log.as_of + timedelta(days=not history.partial_period)
        for text in goal.what_if:  # An unattended run must outlive the date in a what-if.
            if Scenario.parse([text]).deadline(gate.defects.deadline) < earliest:
                what_ifs.remove(text)
                notes.append(f"The what-if {quoted(text)} is left out, since its deadline has passed.")
        if readiness.target and readiness.target.passed is False and not goal.what_if and not blocked:
            what_ifs = offers(gate, readiness.target)
        readiness = replace(
            _counted_by_the_day(readiness, gate),
            scenarios=tuple(_scenario(gate.replay([text]), text, offered=not goal.what_if) for text in what_ifs),
            defects=open_defects(gate, goal.confidence, goal.omit),
            releases=past_releases(gate.defects.log, goal.shipping_days, gate.defects.deadline),
        )
    return Review(replace(readiness, breakdown=group_outlooks(gate, goal.breakdown), notes=tuple(notes)), gate)


def _counted_by_the_day(readiness: Readiness, gate: Gate) -> Readiness:
    """Replace the totals on the deadline, which were interpolated within a period, by the gate's counts by the day."""
    if readiness.deadline is None or gate.defects is None:
        return readiness
    seen, backlog = gate.history.partial_period.count if gate.history.partial_period else 0.0, readiness.backlog
    if backlog:
        backlog = replace(backlog, open_by_deadline=Range.of(gate.figures(ALL_OPEN, [gate.day])[:, 0]))
    return replace(
        readiness, backlog=backlog, failures_by_deadline=Range.of(seen + gate.defects.flows_of([ALL_OPEN])[0])
    )


def _each_defect(log: DefectLog, forecast: Forecast, goal: Goal, day: Moment) -> DefectForecast | None:
    """Return the simulation of each defect, or None if that is costly and the totals can answer."""
    history, expected = forecast.history, carried_to(forecast, math.ceil(day.after)).paths.sum(axis=1).mean()
    totals_can_answer = not goal.needs_each_defect and all(each.measure != "new" for each in goal.criteria)
    if totals_can_answer and expected + (history.reports.open_now if history.reports else 0) > _MOST_UNASKED:
        return None
    deadline = max(date.fromisoformat(str(day.date)), log.as_of)
    return DefectForecast.of(log, forecast, [each.text for each in goal.criteria if each.measure != "rate"], deadline)


def _criterion(gate: Gate, criterion: Criterion, target: TargetOutlook) -> CriterionOutlook:
    chance, effort = gate.chance_of([criterion]), target.effort
    if len(gate.criteria) > 1:
        effort = effort_for(gate.asking([criterion]), target.confidence) if chance < target.confidence else None
    return CriterionOutlook(
        target=criterion.text,
        now=gate.figure_now(criterion),
        expected=Range.of(gate.on_the_day[criterion]),
        limit=gate.limit(criterion),
        chance=chance,
        chance_without=gate.chance_without(criterion),
        effort=effort,
    )


def _effort_scenario(plain: Gate, replay: EffortReplay, what_if: str) -> ScenarioOutlook:
    gate = replace(plain, totals=replay.changed(Scenario.parse([what_if]).of_kind(ScaleEffort)))
    return replace(_scenario(gate, what_if, False), found=Range.of(failures_by(gate.totals, gate.day.after)))


def _scenario(gate: Gate, what_if: str, offered: bool) -> ScenarioOutlook:
    """Describe the outlook of a gate that has been replayed under a what-if."""
    return ScenarioOutlook(
        what_if=what_if,
        assumption=gate.defects.assumption if gate.defects else Scenario.parse([what_if]).assumption,
        offered=offered,
        deadline=gate.day.date,
        chance=gate.chance if gate.criteria else None,
        chances={each.text: gate.chance_of([each]) for each in gate.criteria},
        bottleneck=gate.bottleneck.text if gate.criteria else None,
        open=Range.of(gate.figures(ALL_OPEN, [gate.day])[:, 0]) if gate.history.reports else None,
    )
