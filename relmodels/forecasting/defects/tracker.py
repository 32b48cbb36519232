"""A tracker's simulation as it is, before any what-if, and the counts of any of its slices."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from relmodels.core.conditions import Condition
from relmodels.core.defect_log import DefectLog
from relmodels.core.filters import distinct_cells, satisfying
from relmodels.core.history import FailureHistory
from relmodels.core.reports import STILL_OPEN
from relmodels.core.text_table import TextTable
from relmodels.forecasting.backlog.simulator import simulate_backlog
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.defects.futures import Futures, count_flows
from relmodels.forecasting.defects.simulation import simulate_defects
from relmodels.forecasting.defects.timeline import Timeline


@dataclass(frozen=True, eq=False)
class SimulatedTracker:
    log: DefectLog
    history: FailureHistory
    new: np.ndarray
    """The forecast's paths of new defects."""
    seed: int
    _distinct: dict[str, tuple[TextTable, np.ndarray]] = field(default_factory=dict)
    """The distinct cells of each column that a filter has named."""

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.history, self.new.shape[1])

    @cached_property
    def futures(self) -> Futures:
        log, history = self.log, self.history
        if history.reports is None:  # Only new defects are asked about then, so each is taken as closed at once.
            log = replace(log, events=log.events.assign(closed=log.events["created"]), why_no_backlog=None)
            history = replace(history, reports=log.history.reports)
        return simulate_defects(log, history, simulate_backlog(history, self.new, self.seed), self.seed)

    def rows_where(self, conditions: Iterable[str]) -> np.ndarray:
        """For each row of the log, whether it satisfies every condition."""
        rows, table = np.ones(len(self.log), bool), self.log.while_open
        for condition in map(Condition.parse, conditions):
            column = table.named(condition.column, "a filter")
            if column not in self._distinct:
                self._distinct[column] = distinct_cells(table, column)
            cells, places = self._distinct[column]
            rows &= satisfying(cells, replace(condition, column=column))[places]
        return rows

    def seen_of_first_step(self, rows: np.ndarray) -> tuple[int, int]:
        """How many of these rows the period under way has seen filed, and how many closed."""
        log, first = self.log, self.history.days_before(len(self.history))
        new = rows & log.is_defect & (log.days_opened >= first)
        closed = (new | rows & (log.days_opened < first)) & (log.days_closed >= first) & (log.days_closed != STILL_OPEN)
        return int(new.sum()), int(closed.sum())

    def counts_for(self, criterion: Criterion, futures: Futures, deadline: int) -> np.ndarray:
        """On each path, the figure that a criterion limits: the open defects, or the new ones in the worst span."""
        rows = self.rows_where(criterion.where)
        if not criterion.spans:
            return np.asarray(count_flows(futures, rows - 1, 1, np.array([deadline])).open[0, :, 0])
        ends = deadline - criterion.span_days * np.arange(criterion.spans, -1, -1)
        filed = np.sort(self.log.days_opened[rows & self.log.is_defect]) - (self.history.days_seen - 1)
        seen = np.diff(np.searchsorted(filed, ends, "right"))
        return np.asarray((seen + count_flows(futures, rows - 1, 1, ends).new[0, :, 1:]).max(axis=1))
