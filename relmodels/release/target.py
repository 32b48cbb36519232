"""The outlook of all criteria together: their chance over time, and the same under a second assumption."""

from dataclasses import replace

import numpy as np

from relmodels.core.errors import ModelError
from relmodels.forecasting.result import Forecast, with_model
from relmodels.models.registry import GROWTH_MODELS
from relmodels.release.answers import AssumptionOutlook, TargetOutlook, verdict_for
from relmodels.release.close_calls import Judgement
from relmodels.release.criteria.base import of_kind
from relmodels.release.criteria.failure_rate import RateLimit
from relmodels.release.criteria.open_defects import backlog_limits
from relmodels.release.gate import Gate
from relmodels.release.goals import Goal
from relmodels.release.moments import Moment, moments_at, passed_deadline
from relmodels.release.ship_dates import LEVELS, lasting_from

_ASSUMPTIONS = (
    ("growth", "faults go on being removed as so far"),
    ("drift", "the present rate may drift either way"),
)


def target_outlook(judgement: Judgement, goal: Goal) -> TargetOutlook:
    """Give the verdict and the dates. What it would take is searched for later."""
    gate = judgement.gates[0]
    history = gate.history
    has_deadline = goal.deadline is not None
    judged_on = passed_deadline(history, goal)
    passed = judgement.passed if has_deadline else None
    if judged_on:
        moments, chances = [gate.day], np.array([judgement.chance])
    else:
        look_further = not passed or judgement.chance < max(LEVELS)
        moments, chances = _chances_over_time(judgement, has_deadline, look_further)

    def moment(place: int) -> Moment:
        return moments[place] if place or judged_on else Moment(0.0, str(history.as_of) if history.as_of else None)

    def first(level: float) -> Moment | None:
        return None if chances.max() < level else moment(int(np.argmax(chances >= level)))

    def lasting(level: float) -> Moment | None:
        place = lasting_from(history, moments, chances >= level, gate.day, has_deadline)
        return None if place is None or judged_on else moment(place)

    return TargetOutlook(
        rate=min((gate.limit(each) for each in of_kind(gate.criteria, RateLimit)), default=None),
        confidence=goal.confidence,
        likely=first(0.5),
        confident=first(goal.confidence),
        looked=moments[-1],
        times=[each.after for each in moments],
        chances=chances.tolist(),
        chance_by_deadline=judgement.chance if has_deadline else None,
        passed=passed,
        open=min((int(each.limit) for each in backlog_limits(gate.criteria)), default=None),
        when={f"{level:.0%}": first(level) for level in LEVELS},
        effort=None,
        effort_by=None,
        verdict=None if passed is None else verdict_for(judgement.chance, passed),
        paths=judgement.paths,
        too_close=passed is False and judgement.chance >= goal.confidence,
        judged_on=str(judged_on) if judged_on else None,
        ship_dates={f"{level:.0%}": lasting(level) for level in LEVELS},
        confident_from=lasting(goal.confidence),
    )


def under_both_assumptions(
    forecast: Forecast, gate: Gate, goal: Goal, own: TargetOutlook
) -> tuple[AssumptionOutlook, ...]:
    """Answer a failure log's target rate twice: by the growth curves, and by a model that lets the rate drift.

    One of the two is the forecast itself. A tracker's code goes on changing, and growth curves know no plan of effort,
    so neither gets a second answer.
    """
    history = forecast.history
    is_growth = forecast.model in ("growth", *GROWTH_MODELS)
    if (
        own.judged_on
        or history.source.meaning
        or history.planned is not None
        or not all(isinstance(each, RateLimit) for each in gate.criteria)
    ):
        return ()
    other = "auto" if is_growth else "growth"
    try:
        simulation = with_model(forecast, other, gate.totals.simulation.paths.shape[1])
    except ModelError:
        return ()
    other_gate = replace(gate, totals=replace(gate.totals, simulation=simulation))
    theirs = target_outlook(Judgement([other_gate], goal.confidence), goal)
    answers = [(forecast.model, own), (other, theirs)]
    return tuple(
        AssumptionOutlook(
            name, text, model, each is own, each.likely, each.confident, each.looked, each.chance_by_deadline
        )
        for (name, text), (model, each) in zip(_ASSUMPTIONS, answers if is_growth else answers[::-1], strict=True)
    )


def _chances_over_time(judgement: Judgement, has_deadline: bool, look_further: bool) -> tuple[list[Moment], np.ndarray]:
    """The chance that all criteria hold: now, at the end of each step, and on the deadline."""
    gate = judgement.gates[0]
    history = gate.history
    totals = gate.totals
    day = gate.day
    if history.kind == "intervals":
        last = max(float(np.quantile(totals.failure_times[:, -1], 0.25)), day.after if has_deadline else 0.0)
        # Growth curves may take ages over their last failures, so the nearer times get a grid of their own.
        near = min(last, 2 * (history.values.sum() + history.tail))
        far = np.linspace(0, last, 201)
        times = np.union1d(np.linspace(0, near, 201), far[far > near])
    else:
        times = np.array([history.elapsed, *range(1, gate.steps_to_search(look_further) + 1)])
    if has_deadline and day.after > times[0]:  # So that no date can disagree with the verdict on the deadline.
        times = np.union1d(times, [day.after])
    moments = moments_at(history, times)
    return moments, np.where(times == day.after, judgement.chance, gate.chances(moments))
