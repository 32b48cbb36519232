"""The decision on which flaws of the data could turn a gate, so that it can't be judged."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from relmodels.core.filters import satisfying_all
from relmodels.core.flaws import Flaw
from relmodels.core.text_table import TextTable
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.review.answers import Doubt, verdict_for
from relmodels.forecasting.review.gate import Gate


def doubts_on(
    gate: Gate, flaws: Sequence[Flaw], confidence: float | None, accepted: Collection[str]
) -> tuple[Doubt, ...]:
    """List the flaws that could turn the gate or hide any number of defects from it. A gate needs a deadline."""
    turning = [] if confidence is None else _turning(gate, flaws, confidence)
    # An accepted flaw must not help to block, so the others are weighed again without it.
    others = [each for each in flaws if each.name not in accepted]
    blocking = _turning(gate, others, confidence) if confidence is not None and len(others) < len(flaws) else turning
    return tuple(
        Doubt(each.name, each.message, each.reason, each.remedy, each in blocking, each.name in accepted)
        for each in flaws
        if each in turning or _is_unbounded(gate, each)
    )


def _turning(gate: Gate, flaws: Sequence[Flaw], confidence: float) -> list[Flaw]:
    """Return the flaws that could turn the gate alone, or else all that could do so together."""
    if gate.chance < confidence:
        # Hidden defects can't mend a gate that is off track, but "at risk" would hold out a hope that may be false.
        is_at_risk = verdict_for(gate.chance, passed=False) == "at risk"
        return [
            each
            for each in flaws
            if (is_at_risk and _is_unbounded(gate, each))
            or (each.maybe_closed and _best_chance(gate, each.maybe_closed) >= confidence)
        ]
    alone = [each for each in flaws if _worst_chance(gate, [each]) < confidence]
    if alone or _worst_chance(gate, flaws) >= confidence:
        return alone
    return [each for each in flaws if any(np.any(_hidden(gate, each, criterion)) for criterion in gate.criteria)]


def _is_unbounded(gate: Gate, flaw: Flaw) -> bool:
    measures = {each.measure for each in gate.criteria} or {"new"}
    return not measures.isdisjoint(flaw.hides) or math.inf in flaw.hidden.values()


def _worst_chance(gate: Gate, flaws: Sequence[Flaw]) -> float:
    figures = {each: gate.on_the_day[each] + sum(_hidden(gate, flaw, each) for flaw in flaws) for each in gate.criteria}
    return gate.chance_with(figures)


def _best_chance(gate: Gate, closed: TextTable) -> float:
    """Return the gate's chance if these reports count as closed, and as large a share of the coming ones too."""
    figures = dict(gate.on_the_day)
    for each in (each for each in gate.criteria if each.measure == "open"):
        figures[each] = np.round(
            figures[each] * (1 - _counted(gate, closed, each).sum() / max(gate.figure_now(each), 1))
        )
    return gate.chance_with(figures)


def _hidden(gate: Gate, flaw: Flaw, criterion: Criterion) -> np.ndarray | float:
    """Return, for each path, how much higher the criterion's count may truly be because of this flaw."""
    if criterion.measure in flaw.hides:
        return math.inf
    hidden = flaw.hidden.get(criterion.text, 0)
    if flaw.maybe_open is None or criterion.measure != "open":
        return hidden
    rows = flaw.maybe_open.cells.index[_counted(gate, flaw.maybe_open, criterion)]
    if gate.defects is None:
        return hidden + len(rows)
    futures = gate.defects.tracker.futures
    simulated = futures.stock_closed[:, gate.defects.log.events.index[futures.stock].isin(rows)]
    return np.asarray(hidden + len(rows) - (simulated > gate.defects.last_day).sum(axis=1))


def _counted(gate: Gate, reports: TextTable, criterion: Criterion) -> np.ndarray:
    """Mark those of the whole source's reports that the criterion would count while they are open."""
    assert gate.history.defect_log is not None
    log = gate.history.defect_log()
    return satisfying_all(
        reports, (each for each in log.conditions(criterion.where) if each.column not in log.outcome_columns)
    )
