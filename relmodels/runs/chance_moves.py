"""Attributing the change in a gate's chance since the last run to its causes.

The two defect logs are compared by id, and each kind of change is undone on today's sample paths. The difference that
remains when all are undone is attributed to the passing of time.
"""

from dataclasses import dataclass
from datetime import date
from itertools import permutations, product
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from relmodels.core.defect_dates import STILL_OPEN
from relmodels.core.defect_log import DefectLog
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.review.gate import Gate
from relmodels.models.base import generator
from relmodels.runs.stored_log import COUNTED, log_table

_MOST_RATE_FACTOR = 6.0


@dataclass(frozen=True)
class Cause:
    name: Literal["filed", "closed", "edited", "time", "settings"]
    change: float
    """This cause's part of the change in the chance. The parts sum to the whole change."""
    counts: dict[str, int]
    """The number of defects, or days, behind this cause."""


class _Applied(NamedTuple):
    """Which of the changes since the last run are left in place."""

    filed: bool
    closed: bool
    edited: bool


def causes_of_move(gate: Gate, log: pd.DataFrame, as_of: date, chance: float, rate_factor: float) -> list[Cause]:
    """Split the change from the last run's `chance` to that of `gate` into its causes.

    `gate` must have the last run's targets and deadline. `log` and `as_of` are the last run's, and `rate_factor` is its
    rate of new defects divided by today's.
    """
    assert gate.defects is not None
    moves, quieter = _Moves(gate, log, as_of), [f"inflow={100 * (min(rate_factor, _MOST_RATE_FACTOR) - 1):+.1f}%"]
    gates = {True: gate, False: gate.replay(quieter) if moves.filed.any() else gate}
    states = [_Applied(*each) for each in product((False, True), repeat=3)]
    chances = {state: moves.chance(gates[state.filed], state) for state in states}
    # The order in which changes are made decides what each seems to do, so all orders count alike (Shapley values).
    parts, orders = dict.fromkeys(_Applied._fields, 0.0), list(permutations(_Applied._fields))
    for order in orders:
        state = states[0]
        for name in order:
            before, state = state, state._replace(**{name: True})
            parts[name] += (chances[state] - chances[before]) / len(orders)
    edits = {name: moves.count(getattr(moves, name)) for name in ("reopened", "reranked", "moved_in", "moved_out")}
    return [
        Cause("filed", parts["filed"], {"defects": moves.count(moves.filed)}),
        Cause("closed", parts["closed"], {"defects": moves.count(moves.closed)}),
        Cause("edited", parts["edited"], edits),
        Cause("time", chances[states[0]] - chance, {"days": (gate.defects.log.as_of - as_of).days}),
    ]


class _Moves:
    """What has happened to each defect since the last run.

    The rows are the defects of today's log, followed by those that have left it.
    """

    def __init__(self, gate: Gate, earlier: pd.DataFrame, as_of: date) -> None:
        assert gate.defects is not None
        today = log_table(gate.defects.log, gate.criteria)
        self._defects, self._seed = gate.defects, gate.totals.seed
        old, new = earlier.set_index("id"), today.set_index("id")
        ids = new.index.append(old.index.difference(new.index))
        in_old, in_new = ids.isin(old.index), ids.isin(new.index)
        old, new = old.reindex(ids), new.reindex(ids)
        was_open, self._is_open = in_old & old["closed"].isna().to_numpy(), in_new & new["closed"].isna().to_numpy()
        created = new["created"].fillna(old["created"]).dt.normalize()
        self._ages = (pd.Timestamp(gate.defects.log.as_of) - created).dt.days.to_numpy()

        self.filed = ~in_old & (created >= pd.Timestamp(as_of)).to_numpy()
        self.closed = in_new & ~self._is_open & (was_open | self.filed)
        self.reopened = in_old & ~was_open & self._is_open
        self.moved_in, self.moved_out = ~in_old & ~self.filed & self._is_open, was_open & ~in_new
        self._counted: dict[Criterion, tuple[np.ndarray, np.ndarray]] = {}
        for each in gate.criteria:
            then, now = (side[COUNTED + each.text].eq(True).to_numpy(bool) for side in (old, new))
            self._counted[each] = np.where(in_old, then, now), np.where(self._is_open | ~in_old, now, then)
        self.reranked = was_open & np.any([then != now for then, now in self._counted.values()], axis=0)
        self._changed = self.filed | self.closed | self.reopened | self.moved_in | self.moved_out | self.reranked
        self._staying: dict[Criterion, tuple[np.ndarray, np.ndarray]] = {}

    def count(self, rows: np.ndarray) -> int:
        """Count the selected rows that any criterion counts now, or counted in the last run."""
        return int(np.sum(rows & np.any([then | now for then, now in self._counted.values()], axis=0)))

    def chance(self, gate: Gate, applied: _Applied) -> float:
        return gate.chance_with({each: self._figure(gate, each, applied) for each in gate.criteria})

    def _figure(self, gate: Gate, criterion: Criterion, applied: _Applied) -> np.ndarray:
        assert gate.defects is not None
        then, now = self._counted[criterion]
        exists = np.select(
            [self.filed, self.moved_in | self.reopened, self.moved_out],
            [applied.filed, applied.edited, not applied.edited],
            True,
        )
        counted = exists & (now if applied.edited else then)
        if criterion.measure == "rate" or all(applied):
            return gate.on_the_day[criterion]
        if criterion.measure == "new":
            seen = counted[: len(gate.defects.log)]
            return gate.defects.counts_on(criterion, [gate.defects.deadline], seen)[:, 0]
        would_be_open = self._is_open | self.moved_out | (self.closed & (not applied.closed))
        if criterion not in self._staying:
            rows = np.flatnonzero(self._changed & (then | now))
            self._staying[criterion] = rows, self._open_on_the_day(criterion, rows)
        rows, staying = self._staying[criterion]
        extra = ((counted & would_be_open).astype(int) - (now & self._is_open))[rows]
        return np.asarray(
            gate.on_the_day[criterion] + staying[:, extra > 0].sum(axis=1) - staying[:, extra < 0].sum(axis=1)
        )

    def _open_on_the_day(self, criterion: Criterion, rows: np.ndarray) -> np.ndarray:
        """Return whether each defect is open on the deadline, with a row for each sample path.

        For a defect that is closed or gone, this simulates whether it would have stayed open.
        """
        tracker, days = self._defects.tracker, self._defects.last_day
        futures, staying = tracker.futures, np.empty((len(tracker.new), len(rows)), bool)
        chances = _survival(self._defects.log, tracker.rows_where(criterion.where), self._ages[rows], days)
        places = pd.Index(futures.stock).get_indexer(pd.Index(rows))
        for column, (row, place) in enumerate(zip(rows, places, strict=True)):
            if place >= 0:
                staying[:, column] = futures.stock_closed[:, place] > days
            else:
                staying[:, column] = generator(self._seed, f"row {row}").random(len(staying)) < chances[column]
        return staying


def _survival(log: DefectLog, rows: np.ndarray, ages: np.ndarray, days: int) -> np.ndarray:
    """Return the chance that an open defect of each age stays open for `days` more, by Nelson-Aalen on `rows`."""
    rows = rows & ~log.events["undated"].to_numpy(bool)
    lives = np.maximum(np.minimum(log.days_closed[rows], log.today) - log.days_opened[rows], 0)
    length = int(max(lives.max(initial=0), ages.max(initial=0))) + days + 1
    at_risk = np.bincount(lives, minlength=length)[::-1].cumsum()[::-1]
    hazard = (
        np.bincount(lives[log.days_closed[rows] != STILL_OPEN], minlength=length) / np.maximum(at_risk, 1)
    ).cumsum()
    return np.asarray(np.exp(hazard[ages] - hazard[ages + days]))
