"""Release questions, answered from sample paths.

Time is counted from the end of the whole periods, in periods, for counts; and in the log's own unit for intervals.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.core.limits import MOST_HORIZON
from relmodels.core.quantiles import Range
from relmodels.diagnostics.trend import Trend
from relmodels.forecasting.allocation import Allocation, allocate, efforts_of
from relmodels.forecasting.backlog.effort import Effort, effort
from relmodels.forecasting.backlog.outlook import BacklogOutlook, open_at, outlook
from relmodels.forecasting.backlog.result import require_reports
from relmodels.forecasting.backlog.simulator import simulate_backlog
from relmodels.forecasting.goals import DAYS, Goal
from relmodels.models.base import Simulation

_USUAL_REACH = 100


@dataclass(frozen=True)
class Moment:
    after: float
    date: str | None
    """The last day of that period, where the history has dates."""


@dataclass(frozen=True)
class TargetOutlook:
    rate: float | None
    """None where the target is a backlog."""
    confidence: float
    likely: Moment | None
    """When the target is first more likely than not to be met. None: not within `looked`."""
    confident: Moment | None
    looked: Moment
    times: list[float]
    chances: list[float]
    """The chance that the rate or the backlog is at or under the target, at each of `times`."""
    chance_by_deadline: float | None
    passed: bool | None
    open: int | None
    when: dict[str, Moment | None]
    """When the chance first reaches 50%, 80% and 95%."""
    effort: Effort | None
    """For a backlog that is out of reach by `effort_by`: the deadline, or else the end of the horizon."""
    effort_by: Moment | None


@dataclass(frozen=True)
class Readiness:
    total: Range
    """Over the horizon: the failures expected, or for intervals the time that so many failures take."""
    rate: Range
    mtbf: Range
    trend: Trend
    mission: float
    chance_of_no_failure: float
    remaining: Range | None
    deadline: Moment | None
    failures_by_deadline: Range | None
    target: TargetOutlook | None
    as_of: str | None
    backlog: BacklogOutlook | None
    allocation: Allocation | None


def reach(history: FailureHistory, goal: Goal, horizon: int) -> int:
    """How many steps the goal needs simulated. It refuses a goal that doesn't fit this history."""
    if goal.most_open is not None:
        require_reports(history)
    elif goal.target is not None:
        _target_rate(history, goal)
    if goal.budget is not None:
        efforts_of(history, goal.budget)
    steps = horizon if goal.target is None else max(horizon, _USUAL_REACH)
    for name, time in (("deadline", _deadline(history, goal)), ("mission", _mission_end(history, goal))):
        if time is None:
            continue
        if history.kind == "intervals":
            time = 0 if name == "mission" else time / (history.values[-20:].mean() or math.inf)
        if time > MOST_HORIZON:
            unit = "failures" if history.kind == "intervals" else "periods"
            raise InputError(
                f"The {name} is over {MOST_HORIZON:,} {unit} ahead, too far to forecast. Give a nearer one."
            )
        steps = max(steps, math.ceil(time) if history.kind == "counts" else min(MOST_HORIZON, 30 + int(4 * time)))
    return steps


def assess(
    history: FailureHistory,
    simulation: Simulation,
    horizon: int,
    goal: Goal,
    trend: Trend,
    remaining: Range | None,
    seed: int,
) -> Readiness:
    """The paths run to the goal's reach, and their first `horizon` steps are shown.

    Every answer comes from them, but for the split of a budget, which asks what other effort would find.
    """
    counts, deadline = history.kind == "counts", _deadline(history, goal)
    rates = _rates(history, simulation)[:, 0]
    mission = goal.mission or (1.0 if counts else float(f"{1 / np.median(rates):.1g}"))
    backlog, target = None, None
    if history.reports:
        steps = None if goal.most_open is not None else max(horizon, math.ceil(deadline or 0))
        paths = simulate_backlog(history, simulation.paths[:, :steps], seed)
        backlog = outlook(history, paths, horizon, deadline)
    if (most := goal.most_open) is not None:
        times = np.array([history.elapsed, *range(1, simulation.paths.shape[1] + 1)])
        target = _target(history, goal, times, lambda time: float(np.mean(open_at(history, paths, time) <= most)))
        if target.passed is False or (deadline is None and target.confident is None):
            time = deadline or horizon
            needed = effort(history, paths, most, time, goal.confidence, seed)
            target = replace(target, effort=needed, effort_by=_moment(history, time))
    elif goal.target is not None:
        target = _rate_target(history, simulation, goal, deadline)
    total = Range.of(simulation.paths[:, :horizon].cumsum(axis=1)[:, -1])
    by_deadline = None if deadline is None else Range.of(_failures_by(history, simulation, deadline))
    # The growth curves may see an end in which the pool as a whole doesn't believe.
    expected = max(total.q50 if counts else 0, by_deadline.q50 if by_deadline else 0)
    if remaining and remaining.q50 + 1 < 0.9 * expected:
        remaining = None
    return Readiness(
        total=total,
        rate=Range.of(rates),
        mtbf=Range.of(1 / rates),
        trend=trend,
        mission=mission,
        chance_of_no_failure=_chance_of_no_failure(history, simulation, mission),
        remaining=remaining,
        deadline=None if deadline is None else _moment(history, deadline),
        failures_by_deadline=by_deadline,
        target=target,
        as_of=_as_of(history),
        backlog=backlog,
        allocation=None if goal.budget is None else allocate(history, goal.budget, seed),
    )


def _rates(history: FailureHistory, simulation: Simulation) -> np.ndarray:
    means = np.maximum(simulation.means, 1e-12)
    return means if history.kind == "counts" else 1 / means


def _mission_end(history: FailureHistory, goal: Goal) -> float | None:
    """A mission starts now, which may be part of the way through a period."""
    return history.elapsed + (goal.mission or 1.0) if history.kind == "counts" else goal.mission


def _still_to_come(history: FailureHistory, simulation: Simulation, time: float) -> tuple[np.ndarray, np.ndarray]:
    """The failures of each step that haven't been seen yet, and how much of that part lies before `time`."""
    starts = np.arange(math.ceil(time), dtype=float)
    counts, ends = simulation.paths[:, : len(starts)].copy(), starts + 1
    if history.under_way:
        counts[:, 0], starts[0] = counts[:, 0] - history.under_way.count, history.elapsed
    return counts, np.clip((time - starts) / (ends - starts), 0, 1)


def _chance_of_no_failure(history: FailureHistory, simulation: Simulation, time: float) -> float:
    if history.kind == "intervals":
        return float(np.mean(simulation.paths[:, 0] > time))
    counts, shares = _still_to_come(history, simulation, history.elapsed + time)
    return float(np.mean(np.prod((1 - shares) ** counts, axis=1)))


def _failures_by(history: FailureHistory, simulation: Simulation, time: float) -> np.ndarray:
    if history.kind == "counts":
        counts, shares = _still_to_come(history, simulation, time)
        return np.asarray(np.rint(counts @ shares) + (history.under_way.count if history.under_way else 0))
    times = simulation.paths.cumsum(axis=1)
    # A path that ends too soon goes on at its last rate.
    beyond = np.maximum(time - times[:, -1], 0) * _rates(history, simulation)[:, -1]
    return np.asarray((times <= time).sum(axis=1) + np.rint(beyond))


def _rate_target(history: FailureHistory, simulation: Simulation, goal: Goal, deadline: float | None) -> TargetOutlook:
    rate, steps = _target_rate(history, goal), simulation.paths.shape[1]
    met, ends = _rates(history, simulation) <= rate, simulation.paths.cumsum(axis=1)

    def chance(time: float) -> float:
        if history.kind == "counts":
            return float(met[:, max(math.ceil(time) - 1, 0)].mean())
        return float(met[np.arange(len(met)), np.minimum((ends < time).sum(axis=1), steps - 1)].mean())

    if history.kind == "counts":
        times = np.array([history.elapsed, *range(2, steps + 1)])
    else:
        times = np.linspace(0, max(float(np.quantile(ends[:, -1], 0.25)), deadline or 0), 201)
    return replace(_target(history, goal, times, chance), rate=rate)


def _target(history: FailureHistory, goal: Goal, times: np.ndarray, chance: Callable[[float], float]) -> TargetOutlook:
    deadline = _deadline(history, goal)
    if deadline is not None and deadline > times[0]:  # So that no date can disagree with the verdict on the deadline.
        times = np.union1d(times, [deadline])
    chances = np.array([chance(time) for time in times])

    def first(level: float) -> Moment | None:
        if chances.max() < level:
            return None
        place = np.argmax(chances >= level)
        return _moment(history, times[place]) if place else Moment(0.0, _as_of(history))

    by_deadline = None if deadline is None else chance(deadline)
    return TargetOutlook(
        rate=None,
        confidence=goal.confidence,
        likely=first(0.5),
        confident=first(goal.confidence),
        looked=_moment(history, times[-1]),
        times=times.tolist(),
        chances=chances.tolist(),
        chance_by_deadline=by_deadline,
        passed=None if by_deadline is None else by_deadline >= goal.confidence,
        open=goal.most_open,
        when={f"{level:.0%}": first(level) for level in (0.5, 0.8, 0.95)},
        effort=None,
        effort_by=None,
    )


def _target_rate(history: FailureHistory, goal: Goal) -> float:
    rate, per = goal.rate_and_period()
    if per is None:
        return rate
    if history.period is None:
        raise InputError(f"The target is per {per}, but {history.name} has no dates. Give it as a plain number.")
    return rate * DAYS[history.period] / DAYS[per]


def deadline_of(history: FailureHistory, goal: Goal) -> Moment:
    """The goal's deadline, which it must have and which must be near enough to forecast."""
    reach(history, goal, 1)
    time = _deadline(history, goal)
    assert time is not None
    return _moment(history, time)


def _deadline(history: FailureHistory, goal: Goal) -> float | None:
    if (day := goal.deadline_date) is None:
        return None if goal.deadline is None else float(goal.deadline)  # type: ignore[arg-type]
    if (starts := history.dates(len(history), MOST_HORIZON + 2)) is None:
        raise InputError(f"The deadline is a date, but {history.name} has none. Give it as a number instead.")
    days = (day - starts[0].date()).days + 1
    if days <= 0:
        last = starts[0].date() - timedelta(days=1)
        raise InputError(f"The deadline {day} is not after the history, which ends on {last}. Give a later one.")
    return float(np.interp(days, (starts - starts[0]).days, np.arange(len(starts))))


def _moment(history: FailureHistory, time: float) -> Moment:
    starts = history.dates(len(history), math.ceil(time) + 1) if history.kind == "counts" else None
    if starts is None:
        return Moment(float(time), None)
    days = round(float(np.interp(time, np.arange(len(starts)), (starts - starts[0]).days)))
    return Moment(float(time), str(starts[0].date() + timedelta(days=days - 1)))


def _as_of(history: FailureHistory) -> str | None:
    return history.as_of.isoformat() if history.as_of else None
