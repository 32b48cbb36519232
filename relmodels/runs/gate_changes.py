"""How the outlook of a gate has changed since the previous run, and why."""

from dataclasses import dataclass, replace

import numpy as np

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.core.wording import amount, listed, percent
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.goals import Goal, texts
from relmodels.forecasting.moments import moment_at
from relmodels.forecasting.review.answers import NOT_JUDGED
from relmodels.forecasting.review.assessment import Review
from relmodels.runs.chance_moves import Cause, causes_of_move
from relmodels.runs.earlier import Earlier
from relmodels.runs.jobs import SeriesJob

_SLIPPED_BY = 0.2
"""The fall in the chance that raises an alert even if the verdict is unchanged."""


@dataclass(frozen=True)
class GateMove:
    """The chance of a gate in the previous run, and the causes of its change since."""

    as_of: str
    chance: float
    same_question: bool
    causes: tuple[Cause, ...]


def changed_settings(earlier: Earlier, job: SeriesJob, review: Review) -> list[str]:
    """Return sentences on how the targets, deadline, confidence and model differ from the last run's."""
    before, now, sentences = earlier.targets, texts(job.goal.target), []
    if not _same_targets(earlier, job.goal):
        dropped, added = ([each for each in own if each not in other] for own, other in ((before, now), (now, before)))
        parts = [f"{verb} {listed(each)}" for verb, each in (("drop", dropped), ("add", added)) if each]
        sentences.append(f"The targets now {' and '.join(parts)}.")
    deadline = review.readiness.deadline
    if earlier.deadline and deadline and earlier.deadline != deadline.date:
        why = ", since it is given as a number" * (earlier.setting("goal", "deadline") == job.goal.deadline)
        sentences.append(f"The deadline moved from {earlier.deadline} to {deadline.date}{why}.")
    if (asked := earlier.setting("goal", "confidence")) and before and now and asked != job.goal.confidence:
        sentences.append(f"The confidence asked went from {100 * asked:g}% to {100 * job.goal.confidence:g}%.")
    if _other_model(earlier, job):
        sentences.append("The model or its seed is not that of the last run.")
    return sentences


def gate_move(earlier: Earlier, job: SeriesJob, review: Review) -> GateMove | None:
    target, deadline = review.readiness.target, review.readiness.deadline
    if earlier.chance is None or target is None or target.judged_chance is None or deadline is None:
        return None
    same = _same_targets(earlier, job.goal) and earlier.deadline == deadline.date
    return GateMove(str(earlier.as_of), earlier.chance, same, tuple(_causes(earlier, job, review, same)))


def slip(earlier: Earlier, goal: Goal, review: Review, elapsed: float) -> str | None:
    """Return an alert message if the same target has become much less likely to be met by the same time."""
    readiness, history = review.readiness, review.gate.history
    before, now = earlier.manifest["readiness"]["target"], readiness.target
    if before is None or now is None or not _same_targets(earlier, goal):
        return None
    if NOT_JUDGED in (before.get("verdict"), now.verdict):
        return None
    if earlier.chance is not None and now.chance_by_deadline is not None:
        when, was, chance = "the deadline", earlier.chance, now.chance_by_deadline
        has_slipped = before["passed"] and not now.passed and chance < was
    elif before["likely"] and before.get("times") and before.get("chances"):
        # The date on which a nearly flat curve crosses a level jumps about, so the chances on one date are compared.
        horizon = review.gate.day.after if readiness.deadline is None else 0.0
        time = max(before["likely"]["after"] - elapsed, horizon)
        when, has_slipped = _time_in_words(history, time), False
        was, chance = (
            np.interp(time + elapsed, before["times"], before["chances"]),
            np.interp(time, now.times, now.chances),
        )
    else:
        return None
    if not has_slipped and was - chance < _SLIPPED_BY:
        return None
    return f"The target slipped: the chance of meeting it by {when} fell from {percent(was)} to {percent(chance)}."


def _time_in_words(history: FailureHistory, time: float) -> str:
    return moment_at(history, time).date or f"{amount(history, time)} from now"


def _same_targets(earlier: Earlier, goal: Goal) -> bool:
    return set(earlier.targets) == set(texts(goal.target))


def _other_model(earlier: Earlier, job: SeriesJob) -> bool:
    """Whether the model or the seed differs from the last run's.

    A switch between "auto" and "all" doesn't count, since the nightly run makes it by itself.
    """
    model, seed = (earlier.manifest["settings"].get(name, getattr(job, name)) for name in ("model", "seed"))
    return seed != job.seed or (model != job.model and {model, job.model} != {"auto", "all"})


def _causes(earlier: Earlier, job: SeriesJob, review: Review, same_question: bool) -> list[Cause]:
    """Return the causes of the change in the gate's chance.

    There are none unless both runs have a defect log and the last run's targets and deadline can still be evaluated.
    """
    gate, log = review.gate, earlier.tables.get("log")
    if log is None or gate.defects is None or earlier.chance is None or earlier.as_of > gate.defects.log.as_of:
        return []
    try:
        as_before = gate if same_question else gate.asking(map(Criterion.parse, earlier.targets), str(earlier.deadline))
        rate_factor = earlier.manifest["readiness"]["rate"]["q50"] / review.readiness.rate.q50
        *moves, time = causes_of_move(as_before, log, earlier.as_of, earlier.chance, rate_factor)
    except InputError:
        return []
    settings = Cause("settings", gate.chance - as_before.chance, {})
    if not time.counts["days"]:  # No time has passed, so what moved the estimates is the model or the largest change.
        largest = max(moves, key=lambda each: sum(each.counts.values()))
        blamed = settings if _other_model(earlier, job) else largest if any(largest.counts.values()) else time
        shifted = {time.name: 0.0} | {blamed.name: blamed.change + time.change * (blamed is not time)}
        return [replace(each, change=shifted.get(each.name, each.change)) for each in (*moves, time, settings)]
    return [*moves, time, settings]
