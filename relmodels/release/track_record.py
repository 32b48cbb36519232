"""The track record of a gate: what it would have said of the team's earlier releases, and what happened."""

import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from relmodels.core.errors import InputError, ModelError
from relmodels.core.quantiles import Range
from relmodels.core.threads import CORES, in_threads
from relmodels.core.wording import one_line
from relmodels.forecasting.defects.tracker import SimulatedTracker
from relmodels.forecasting.result import Forecast, run_forecast
from relmodels.reading import read
from relmodels.release.answers import NOT_JUDGED, Verdict, verdict_for
from relmodels.release.checks import flaws_of
from relmodels.release.close_calls import Judgement
from relmodels.release.criteria.base import DefectCount, of_kind
from relmodels.release.doubts import doubts_on, without_the_explained
from relmodels.release.ending_answers import ReplayedCriterion, ReplayedGate
from relmodels.release.engines.choice import gate_for
from relmodels.release.gate import Gate
from relmodels.release.goals import Goal
from relmodels.release.readiness import deadline_of
from relmodels.release.totals import TotalPaths
from relmodels.series.defect_log import DefectLog
from relmodels.series.releases import rows_of_release, scope_of_release, shipped_releases
from relmodels.series.sources import ChosenRelease

_MOST_RELEASES = 4


def track_record(forecast: Forecast, goal: Goal, gate: Gate) -> tuple[ReplayedGate, ...]:
    """Replay a gate on defects for the last few releases, oldest first. One with too little before it is left out."""
    log = gate.log
    counts_defects = gate.criteria and len(of_kind(gate.criteria, DefectCount)) == len(gate.criteria)
    if log is None or not counts_defects or goal.deadline is None:
        return ()
    lead = date.fromisoformat(str(gate.day.date)) - log.as_of
    if lead <= timedelta(0):
        return ()
    by_day: dict[date, str] = {}
    # Of the releases of one day, the largest stands for all.
    sizes = {name: int(rows_of_release(log, name).sum()) for name in list(shipped_releases(log))[-5 * _MOST_RELEASES :]}
    for name in sorted(filter(sizes.get, sizes), key=sizes.__getitem__):
        by_day[log.shipped[name]] = name

    def replayed(day: date) -> ReplayedGate | None:
        try:
            return _replayed(forecast, replace(goal, deadline=day), log, by_day[day], day - lead)
        except (InputError, ModelError):
            return None

    return tuple(filter(None, in_threads(replayed, sorted(by_day)[-_MOST_RELEASES:], CORES)))


def _replayed(forecast: Forecast, goal: Goal, log: DefectLog, release: str, asked_on: date) -> ReplayedGate:
    shipped = log.shipped[release]
    before = _as_of(log, release, asked_on)
    after = _as_of(log, release, shipped)
    gate = _gate_on(before, forecast, goal, shipped)
    happened = SimulatedTracker(after, after.history, np.empty((0, 0)), 0)
    criteria = tuple(
        ReplayedCriterion(
            target=each.text,
            then=gate.figure_now(each),
            expected=Range.of(gate.as_tracked.on_the_day[each]),
            actual=float(each.in_log(happened, np.array([0]))[0]),
        )
        for each in of_kind(gate.criteria, DefectCount)
    )
    return ReplayedGate(
        release=one_line(release),
        asked_on=str(asked_on),
        shipped=str(shipped),
        days_before=(shipped - asked_on).days,
        verdict=_verdict(gate, goal),
        chance=gate.chance,
        chance_as_tracked=gate.as_tracked.chance,
        held=all(own.actual <= gate.limit(each) for own, each in zip(criteria, gate.criteria, strict=True)),
        moved_out=_moved_out(log, before, after),
        criteria=criteria,
    )


def _as_of(log: DefectLog, release: str, day: date) -> DefectLog:
    """The log's scope as it was at the end of a day, for that release in place of its own."""
    then = log.whole.until(day).where(scope_of_release(log, release))
    return replace(then, release=log.release and ChosenRelease(release, log.shipped[release]))


def _gate_on(log: DefectLog, like: Forecast, goal: Goal, deadline: date) -> Gate:
    history = read(log)
    day = deadline_of(history, deadline)
    steps = math.ceil(day.after)
    forecast = run_forecast(history, like._model, steps, steps, like._seed, {})
    return gate_for(forecast, TotalPaths(history, forecast._simulation, like._seed, steps), goal, day)


def _verdict(gate: Gate, goal: Goal) -> Verdict:
    judgement = Judgement([gate], goal.confidence)
    flaws = without_the_explained(flaws_of(gate.history, gate.criteria, None))
    if any(each.blocks for each in doubts_on(gate, flaws, judgement.bar, goal.accept).values()):
        return NOT_JUDGED
    return verdict_for(judgement.chance, judgement.passed)


def _moved_out(log: DefectLog, before: DefectLog, after: DefectLog) -> int | None:
    moves = log.whole.moves
    if not log.is_chosen_by_release or moves is None or not moves.knows(before.as_of):
        return None
    were_open, are_open, are_open_anywhere = (
        set(each.events.index[each.events["closed"].isna()]) for each in (before, after, after.whole)
    )
    return len(were_open & are_open_anywhere - are_open)
