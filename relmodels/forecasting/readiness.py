"""Release questions, answered from sample paths.

Time is counted from the end of the history: in periods for counts, and in the log's own unit for intervals.
"""

import math
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.core.limits import MOST_HORIZON
from relmodels.diagnostics.trend import Trend
from relmodels.forecasting.goals import DAYS, Goal
from relmodels.models.base import Simulation

_USUAL_REACH = 100


@dataclass(frozen=True)
class Range:
    """A median and its 90% range."""

    q05: float
    q50: float
    q95: float

    @classmethod
    def of(cls, sample: np.ndarray) -> "Range":
        return cls(*np.quantile(sample, [0.05, 0.5, 0.95], method="inverted_cdf").tolist())


@dataclass(frozen=True)
class Moment:
    after: float
    date: str | None
    """The last day of that period, where the history has dates."""


@dataclass(frozen=True)
class TargetOutlook:
    rate: float
    confidence: float
    likely: Moment | None
    """When the rate is first more likely than not to be at or under the target. None: not within `looked`."""
    confident: Moment | None
    looked: Moment
    times: list[float]
    chances: list[float]
    """The chance that the rate is at or under the target, at each of `times`."""
    chance_by_deadline: float | None
    passed: bool | None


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


def reach(history: FailureHistory, goal: Goal, horizon: int) -> int:
    """How many steps the goal needs simulated. It refuses a goal that doesn't fit this history."""
    if goal.target is not None:
        _target_rate(history, goal)
    steps = horizon if goal.target is None else max(horizon, _USUAL_REACH)
    for name, time in (("deadline", _deadline(history, goal)), ("mission", goal.mission)):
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
    history: FailureHistory, near: Simulation, far: Simulation, goal: Goal, trend: Trend, remaining: Range | None
) -> Readiness:
    """`near` is the forecast shown, and `far` runs to the goal's reach."""
    counts, deadline = history.kind == "counts", _deadline(history, goal)
    rates = _rates(history, near)[:, 0]
    mission = goal.mission or (1.0 if counts else float(f"{1 / np.median(rates):.1g}"))
    return Readiness(
        total=Range.of(near.paths.sum(axis=1)),
        rate=Range.of(rates),
        mtbf=Range.of(1 / rates),
        trend=trend,
        mission=mission,
        chance_of_no_failure=_chance_of_no_failure(history, far if counts and mission > 1 else near, mission),
        remaining=remaining,
        deadline=None if deadline is None else _moment(history, deadline),
        failures_by_deadline=None if deadline is None else Range.of(_failures_by(history, far, deadline)),
        target=None if goal.target is None else _outlook(history, far, goal, deadline),
    )


def _rates(history: FailureHistory, simulation: Simulation) -> np.ndarray:
    means = np.maximum(simulation.means, 1e-12)
    return means if history.kind == "counts" else 1 / means


def _shares(time: float) -> np.ndarray:
    """How much of each period lies before `time`."""
    return np.minimum(time - np.arange(math.ceil(time)), 1.0)


def _chance_of_no_failure(history: FailureHistory, simulation: Simulation, time: float) -> float:
    if history.kind == "intervals":
        return float(np.mean(simulation.paths[:, 0] > time))
    shares = _shares(time)
    return float(np.mean(np.prod((1 - shares) ** simulation.paths[:, : len(shares)], axis=1)))


def _failures_by(history: FailureHistory, simulation: Simulation, time: float) -> np.ndarray:
    if history.kind == "counts":
        shares = _shares(time)
        return np.asarray(np.rint(simulation.paths[:, : len(shares)] @ shares))
    times = simulation.paths.cumsum(axis=1)
    # A path that ends too soon goes on at its last rate.
    beyond = np.maximum(time - times[:, -1], 0) * _rates(history, simulation)[:, -1]
    return np.asarray((times <= time).sum(axis=1) + np.rint(beyond))


def _outlook(history: FailureHistory, far: Simulation, goal: Goal, deadline: float | None) -> TargetOutlook:
    target, steps = _target_rate(history, goal), far.paths.shape[1]
    met, ends = _rates(history, far) <= target, far.paths.cumsum(axis=1)

    def chance(time: float) -> float:
        if history.kind == "counts":
            return float(met[:, max(math.ceil(time) - 1, 0)].mean())
        return float(met[np.arange(len(met)), np.minimum((ends < time).sum(axis=1), steps - 1)].mean())

    if history.kind == "counts":
        times = np.array([0.0, *range(2, steps + 1)])
    else:
        times = np.linspace(0, max(float(np.quantile(ends[:, -1], 0.25)), deadline or 0), 201)
    chances = np.array([chance(time) for time in times])

    def first(level: float) -> Moment | None:
        return _moment(history, times[np.argmax(chances >= level)]) if chances.max() >= level else None

    by_deadline = None if deadline is None else chance(deadline)
    return TargetOutlook(
        rate=target,
        confidence=goal.confidence,
        likely=first(0.5),
        confident=first(goal.confidence),
        looked=_moment(history, times[-1]),
        times=times.tolist(),
        chances=chances.tolist(),
        chance_by_deadline=by_deadline,
        passed=None if by_deadline is None else by_deadline >= goal.confidence,
    )


def _target_rate(history: FailureHistory, goal: Goal) -> float:
    rate, per = goal.rate_and_period()
    if per is None:
        return rate
    if history.period is None:
        raise InputError(f"The target is per {per}, but {history.name} has no dates. Give it as a plain number.")
    return rate * DAYS[history.period] / DAYS[per]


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
