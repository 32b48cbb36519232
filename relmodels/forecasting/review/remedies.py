"""The smallest changes that would pass a gate, each found by replaying the simulation with it."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain, islice

import numpy as np

from relmodels.core.filters import items
from relmodels.core.limits import MOST_EXTRA_FIXES
from relmodels.core.priorities import MINOR, most_urgent_first, urgency
from relmodels.forecasting.backlog.effort import Effort, effort, least
from relmodels.forecasting.moments import moment_at
from relmodels.forecasting.review.answers import TargetOutlook
from relmodels.forecasting.review.gate import Gate
from relmodels.forecasting.what_ifs import Fixes, Inflow, Scenario

_MOST_OFFERS = 3
_FEWEST_WORKING_WEEKS = 0.1
"""The least working time that must be left for extra fixes to be advised, which is half a day."""
_MOST_CUT = 0.5
"""The largest cut in new defects that is still offered as a small change."""
_USUAL_DELAY_WEEKS, _MOST_DELAY_WEEKS = 4, 26


def effort_for(gate: Gate, confidence: float) -> Effort | None:
    """Find how many more fixes a week would pass the gate, or else how many fewer new defects."""
    history, limits = gate.history, [each for each in gate.criteria if each.measure == "open"]
    if gate.defects is None:
        if len(gate.criteria) != 1 or not limits:
            return None
        return effort(history, gate.totals.backlog, int(limits[0].limit), gate.day.after, confidence, gate.totals.seed)
    periods = gate.day.after - history.elapsed
    usual = float(np.median(gate.defects.flows_of(limits)[1])) / periods if limits and periods > 0 else 0.0
    fixes, cut = _extra_fixes(gate, [], confidence), _inflow_cut(gate, [], confidence)
    return Effort.of(history, fixes, cut, usual, gate.defects.working_weeks)


def offers(gate: Gate, outlook: TargetOutlook) -> list[str]:
    """Propose up to three small what-ifs of different kinds, each of which passes the gate."""
    assert outlook.effort is not None
    fixes, cut, confidence = outlook.effort.extra_fixes, outlook.effort.inflow_cut, outlook.confidence

    plainest = [_more(fixes)] if fixes else _completed(gate, [], confidence)

    def candidates() -> Iterator[list[str] | None]:
        yield (delay := _delay(gate, outlook))
        yield _deferral(gate, confidence)
        yield [_fewer(round(100 * cut))] if cut is not None and cut <= _MOST_CUT else None
        yield None if delay else _completed(gate, [_later(_USUAL_DELAY_WEEKS)], confidence)

    others = (each for each in candidates() if each and not (plainest and np.all(_size(each) >= _size(plainest))))
    return [" and ".join(each) for each in islice(chain([plainest] if plainest else [], others), _MOST_OFFERS)]


def _size(changes: Sequence[str]) -> np.ndarray:
    """Measure an offer by its extra fixes and its cut in new defects, so that a dominated one can be dropped."""
    scenario = Scenario.parse(changes)
    fixes, cuts = (
        (each.weekly for each in scenario.of_kind(Fixes)),
        (1 - each.factor for each in scenario.of_kind(Inflow)),
    )
    return np.array([sum(fixes), sum(cuts)])


def _more(fixes: int) -> str:
    return f"fixes=+{fixes}/week"


def _fewer(percent: int) -> str:
    return f"inflow=-{percent}%"


def _later(weeks: int) -> str:
    return f"deadline=+{weeks} week{'s' * (weeks != 1)}"


def _extra_fixes(gate: Gate, given: Sequence[str], confidence: float) -> int | None:
    """The fewest extra fixes a week that pass the gate, on top of the given changes."""
    start = gate.replay(given) if given else gate
    assert start.defects is not None
    weeks, others = start.defects.working_weeks, [each for each in gate.criteria if each.measure != "open"]
    if weeks < _FEWEST_WORKING_WEEKS or start.chance_of(others) < confidence or len(others) == len(gate.criteria):
        return None
    worst = np.max([start.shortfall(each) for each in gate.criteria if each.measure == "open"], axis=0)
    guess = math.ceil(np.quantile(worst, confidence) / weeks)
    return least(lambda fixes: gate.replay([*given, _more(fixes)]).chance >= confidence, MOST_EXTRA_FIXES, guess)


def _inflow_cut(gate: Gate, given: Sequence[str], confidence: float) -> int | None:
    """The least cut in new defects, in percent, that passes the gate on top of the given changes."""

    def enough(percent: int) -> bool:
        return gate.replay([*given, _fewer(percent)]).chance >= confidence

    return least(enough, 100, 50) if enough(100) else None


def _completed(gate: Gate, given: list[str], confidence: float) -> list[str] | None:
    """Add to the given changes the cut in new defects and the extra fixes that the gate still needs."""
    start, others = gate.replay(given), [each for each in gate.criteria if each.measure != "open"]
    if start.chance_of(others) < confidence:  # No fix helps a limit on new defects.
        if (cut := _inflow_cut(gate.asking(others), given, confidence)) is None:
            return None
        start = gate.replay(given := [*given, _fewer(cut)])
    if start.chance >= confidence:
        return given
    fixes = _extra_fixes(gate, given, confidence)
    return None if fixes is None else [*given, _more(fixes)]


def _delay(gate: Gate, outlook: TargetOutlook) -> list[str] | None:
    """The fewest whole weeks by which a later deadline alone would pass the gate."""
    curve = zip(outlook.times, outlook.chances, strict=True)
    time = next((time for time, chance in curve if time > gate.day.after and chance >= outlook.confidence), None)
    if time is None or gate.defects is None:
        return None
    days = (date.fromisoformat(str(moment_at(gate.history, time).date)) - gate.defects.deadline).days
    for weeks in range(max(1, days // 7), min(days // 7 + 3, _MOST_DELAY_WEEKS + 1)):
        if gate.replay([_later(weeks)]).chance >= outlook.confidence:
            return [_later(weeks)]
    return None


def _deferral(gate: Gate, confidence: float) -> list[str] | None:
    """Propose deferring the minor priorities: alone if that passes the gate, or else with what it still needs."""
    assert gate.defects is not None
    log, whole_backlog = gate.defects.log, [each for each in gate.criteria if each.limits_the_backlog]
    if (column := log.priority_column) is None or gate.chance_of(whole_backlog) > 0.99:
        return None
    values = items(log.rows.table.rows(log.events["closed"].isna().to_numpy()), column).unique()
    minor = [each for each in most_urgent_first(sorted(values)) if (urgency(each) or 0) >= MINOR]
    if not 0 < len(minor) < len(values):
        return None
    deferrals = [[f"defer {column}={','.join(minor[-count:])}"] for count in range(1, len(minor) + 1)]
    enough = next((each for each in deferrals if gate.replay(each).chance >= confidence), None)
    return enough or _completed(gate, deferrals[-1], confidence)
