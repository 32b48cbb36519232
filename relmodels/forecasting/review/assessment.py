"""From a forecast and a goal to all release answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from relmodels.core.defect_log import DefectLog
from relmodels.core.flaws import Flaw
from relmodels.core.limits import MOST_SIMULATED_DEFECTS
from relmodels.core.quantiles import Range
from relmodels.core.wording import quoted
from relmodels.diagnostics.trend import trend_test
from relmodels.forecasting.checks import flaws_of
from relmodels.forecasting.criteria import DAYS, Criterion
from relmodels.forecasting.defects.result import DefectForecast
from relmodels.forecasting.goals import Goal
from relmodels.forecasting.moments import Moment, deadline_time, moment_at, moments_at
from relmodels.forecasting.readiness import Readiness, assess, reach
from relmodels.forecasting.result import Forecast, carried_to, with_reach
from relmodels.forecasting.review.answers import (
    NOT_JUDGED,
    CriterionOutlook,
    ScenarioOutlook,
    TargetOutlook,
    verdict_for,
)
from relmodels.forecasting.review.doubts import doubts_on
from relmodels.forecasting.review.gate import Gate
from relmodels.forecasting.review.groups import group_outlooks
from relmodels.forecasting.review.open_defects import open_defects
from relmodels.forecasting.review.releases import past_releases
from relmodels.forecasting.review.remedies import effort_for, offers
from relmodels.forecasting.review.requirements import absent_value_notes
from relmodels.forecasting.totals import TotalPaths
from relmodels.forecasting.what_ifs import Scenario
from relmodels.models.adjustment import adjusted
from relmodels.models.growth.model import FittedCurves

ALL_OPEN = Criterion.parse("open=0")
_MOST_UNASKED = 20_000
"""Where the totals can answer, a tracker with more defects open or expected is not followed defect by defect."""
_FREE_DEFECTS = 2_000
"""So many new defects cost little to simulate."""


@dataclass(frozen=True, eq=False)
class Review:
    readiness: Readiness
    gate: Gate
    """The simulation behind the answers, for the report's charts and the comparison with the last run."""


def review(forecast: Forecast, goal: Goal, more_flaws: Sequence[Flaw] = ()) -> Review:
    """All release answers. `more_flaws` are those of the data that only a comparison with another run can show."""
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
        target = _target(gate, goal)
        if blocked:
            target = replace(target, passed=False, verdict=NOT_JUDGED)
        readiness = replace(
            readiness,
            target=target,
            criteria=tuple(_criterion(gate, each, target) for each in gate.criteria),
            bottleneck=gate.bottleneck.text,
        )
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
            scenarios=tuple(_scenario(gate, text, offered=not goal.what_if) for text in what_ifs),
            defects=open_defects(gate, goal.confidence, goal.omit),
            releases=past_releases(gate.defects.log, goal.shipping_days, gate.defects.deadline),
        )
    return Review(replace(readiness, breakdown=group_outlooks(gate, goal.breakdown), notes=tuple(notes)), gate)


def _counted_by_the_day(readiness: Readiness, gate: Gate) -> Readiness:
    """The answers with the gate's own totals on the deadline, since the others only interpolate within a period."""
    if readiness.deadline is None or gate.defects is None:
        return readiness
    seen, backlog = gate.history.partial_period.count if gate.history.partial_period else 0.0, readiness.backlog
    if backlog:
        backlog = replace(backlog, open_by_deadline=Range.of(gate.figures(ALL_OPEN, [gate.day])[:, 0]))
    return replace(
        readiness, backlog=backlog, failures_by_deadline=Range.of(seen + gate.defects.flows_of([ALL_OPEN])[0])
    )


def _each_defect(log: DefectLog, forecast: Forecast, goal: Goal, day: Moment) -> DefectForecast | None:
    """The simulation of each defect, unless that is costly and the totals can answer."""
    history, expected = forecast.history, carried_to(forecast, math.ceil(day.after)).paths.sum(axis=1).mean()
    totals_can_answer = not goal.needs_each_defect and all(each.measure != "new" for each in goal.criteria)
    if totals_can_answer and expected + (history.reports.open_now if history.reports else 0) > _MOST_UNASKED:
        return None
    deadline = max(date.fromisoformat(str(day.date)), log.as_of)
    return DefectForecast.of(log, forecast, [each.text for each in goal.criteria if each.measure != "rate"], deadline)


def _target(gate: Gate, goal: Goal) -> TargetOutlook:
    history, has_deadline = gate.history, goal.deadline is not None
    passed = gate.chance >= goal.confidence if has_deadline else None
    moments, chances = _chances_over_time(gate, has_deadline, look_further=not passed)

    def first(level: float) -> Moment | None:
        if chances.max() < level:
            return None
        place = int(np.argmax(chances >= level))
        return moments[place] if place else Moment(0.0, str(history.as_of) if history.as_of else None)

    out_of_reach = passed is False or (not has_deadline and first(goal.confidence) is None)
    effort = effort_for(gate, goal.confidence) if out_of_reach else None
    return TargetOutlook(
        rate=min((gate.limit(each) for each in gate.criteria if each.measure == "rate"), default=None),
        confidence=goal.confidence,
        likely=first(0.5),
        confident=first(goal.confidence),
        looked=moments[-1],
        times=[each.after for each in moments],
        chances=chances.tolist(),
        chance_by_deadline=gate.chance if has_deadline else None,
        passed=passed,
        open=min((int(each.limit) for each in gate.criteria if each.limits_the_backlog), default=None),
        when={f"{level:.0%}": first(level) for level in (0.5, 0.8, 0.95)},
        effort=effort,
        effort_by=gate.day if effort else None,
        verdict=None if passed is None else verdict_for(gate.chance, passed),
    )


def _chances_over_time(gate: Gate, has_deadline: bool, look_further: bool) -> tuple[list[Moment], np.ndarray]:
    """The chance that all criteria hold: now, at the end of each step, and on the deadline."""
    history, totals, day = gate.history, gate.totals, gate.day
    # At the end of a step the totals give the same backlog, and cost the same however far they go.
    quick = gate.defects is None or all(each.limits_the_backlog or each.measure == "rate" for each in gate.criteria)
    if history.kind == "intervals":
        last = max(float(np.quantile(totals.failure_times[:, -1], 0.25)), day.after * has_deadline)
        times = np.linspace(0, last, 201)
    else:
        steps = totals.simulation.paths.shape[1]
        if not quick:
            steps = _affordable_steps(gate) if look_further else math.ceil(day.after)
        times = np.array([history.elapsed, *range(1, steps + 1)])
    if has_deadline and day.after > times[0]:  # So that no date can disagree with the verdict on the deadline.
        times = np.union1d(times, [day.after])
    moments = moments_at(history, times)
    chances = (replace(gate, defects=None) if quick else gate).chances(moments)
    return moments, np.where(times == day.after, gate.chance, chances)


def _affordable_steps(gate: Gate) -> int:
    """How far each defect is simulated in the search for a date: a year, or twice as far as the day, if cheap."""
    expected, needed = gate.totals.simulation.paths.mean(axis=0).cumsum(), math.ceil(gate.day.after)
    room = MOST_SIMULATED_DEFECTS / 3 - (gate.history.reports.open_now if gate.history.reports else 0)
    cheap = np.searchsorted(expected, min(max(_FREE_DEFECTS, 2 * expected[needed - 1]), room))
    return max(needed, min(int(cheap), max(2 * needed, round(365 / DAYS[gate.history.period or "week"]))))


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


def _scenario(plain: Gate, what_if: str, offered: bool) -> ScenarioOutlook:
    gate = plain.replay([what_if])
    assert gate.defects is not None
    return ScenarioOutlook(
        what_if=what_if,
        assumption=gate.defects.assumption,
        offered=offered,
        deadline=gate.day.date,
        chance=gate.chance if gate.criteria else None,
        chances={each.text: gate.chance_of([each]) for each in gate.criteria},
        bottleneck=gate.bottleneck.text if gate.criteria else None,
        open=Range.of(gate.figures(ALL_OPEN, [gate.day])[:, 0]) if gate.history.reports else None,
    )
