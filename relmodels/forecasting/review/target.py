"""The outlook of all criteria together: their chance over time, and the same under a second assumption."""

import math
from dataclasses import replace

import numpy as np

from relmodels.core.errors import ModelError
from relmodels.core.limits import MOST_SIMULATED_DEFECTS
from relmodels.forecasting.criteria import DAYS
from relmodels.forecasting.goals import Goal
from relmodels.forecasting.moments import Moment, moments_at
from relmodels.forecasting.result import Forecast, with_model
from relmodels.forecasting.review.answers import AssumptionOutlook, TargetOutlook, verdict_for
from relmodels.forecasting.review.gate import Gate
from relmodels.forecasting.review.remedies import effort_for
from relmodels.models.growth.curves import CURVES

_FREE_DEFECTS = 2_000
"""The number of new defects that is always cheap enough to simulate one by one."""
_ASSUMPTIONS = (
    ("growth", "faults go on being removed as so far"),
    ("drift", "the present rate may drift either way"),
)


def target_outlook(gate: Gate, goal: Goal) -> TargetOutlook:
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


def under_both_assumptions(
    forecast: Forecast, gate: Gate, goal: Goal, own: TargetOutlook
) -> tuple[AssumptionOutlook, ...]:
    """Answer a failure log's target rate twice: by the growth curves, and by a model that lets the rate drift.

    One of the two is the forecast itself. A tracker's code goes on changing, and growth curves know no plan of effort,
    so neither gets a second answer.
    """
    history, is_growth = forecast.history, forecast.model in ("growth", *CURVES)
    if history.meaning or history.planned is not None or any(each.measure != "rate" for each in gate.criteria):
        return ()
    other = "auto" if is_growth else "growth"
    try:
        simulation = with_model(forecast, other, gate.totals.simulation.paths.shape[1])
    except ModelError:
        return ()
    theirs = target_outlook(replace(gate, totals=replace(gate.totals, simulation=simulation)), goal)
    answers = [(forecast.model, own), (other, theirs)]
    return tuple(
        AssumptionOutlook(
            name, text, model, each is own, each.likely, each.confident, each.looked, each.chance_by_deadline
        )
        for (name, text), (model, each) in zip(_ASSUMPTIONS, answers if is_growth else answers[::-1], strict=True)
    )


def _chances_over_time(gate: Gate, has_deadline: bool, look_further: bool) -> tuple[list[Moment], np.ndarray]:
    """The chance that all criteria hold: now, at the end of each step, and on the deadline."""
    history, totals, day = gate.history, gate.totals, gate.day
    # At the end of a step the totals give the same backlog, and cost the same however far they go.
    quick = gate.defects is None or all(each.limits_the_backlog or each.measure == "rate" for each in gate.criteria)
    if history.kind == "intervals":
        last = max(float(np.quantile(totals.failure_times[:, -1], 0.25)), day.after * has_deadline)
        # Growth curves may take ages over their last failures, so the nearer times get a grid of their own.
        near = min(last, 2 * (history.values.sum() + history.tail))
        far = np.linspace(0, last, 201)
        times = np.union1d(np.linspace(0, near, 201), far[far > near])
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
    """The steps for which to simulate each defect in the search for a date: a year or twice the deadline, if cheap."""
    expected, needed = gate.totals.simulation.paths.mean(axis=0).cumsum(), math.ceil(gate.day.after)
    room = MOST_SIMULATED_DEFECTS / 3 - (gate.history.reports.open_now if gate.history.reports else 0)
    cheap = np.searchsorted(expected, min(max(_FREE_DEFECTS, 2 * expected[needed - 1]), room))
    return max(needed, min(int(cheap), max(2 * needed, round(365 / DAYS[gate.history.period or "week"]))))
