"""The engine for a deadline that has passed, which judges a gate on what happened."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from relmodels.core.caching import cached_property
from relmodels.core.errors import InputError
from relmodels.core.limits import FEWEST_OBSERVATIONS
from relmodels.core.wording import quoted
from relmodels.forecasting.defects.tracker import SimulatedTracker
from relmodels.forecasting.result import Forecast, run_forecast
from relmodels.release.criteria.base import Criterion, DefectCount
from relmodels.release.gate import Gate
from relmodels.release.moments import Moment
from relmodels.release.totals import TotalPaths
from relmodels.release.what_ifs import Scenario
from relmodels.series.defect_log import DefectLog, log_behind


@dataclass(frozen=True, eq=False)
class PastGate(Gate):
    """A gate whose counts are known. Only an underlying rate is still an estimate, made from the data up to the day."""

    forecast: Forecast
    deadline: date

    def figure_now(self, criterion: Criterion) -> float:
        log = log_behind(self.history)
        if log is None or not isinstance(criterion, DefectCount):
            return criterion.now_on_totals(self.totals)
        return self._in_log(criterion, log, log.as_of)

    def figures(self, criterion: Criterion, moments: Sequence[Moment]) -> np.ndarray:
        shape = len(self.totals.simulation.paths), len(moments)
        if self.log is not None and isinstance(criterion, DefectCount):
            return np.full(shape, self._in_log(criterion, self.log, self.deadline))
        return np.broadcast_to(criterion.on_totals(self._totals_then, 0.0)[:, None], shape)

    @property
    def log(self) -> DefectLog | None:
        return self._log_then

    @cached_property
    def _log_then(self) -> DefectLog | None:
        log = log_behind(self.history)
        return None if log is None else log.until(self.deadline)

    def steps_to_search(self, look_further: bool) -> int:
        return 0

    def remedy(self, confidence: float) -> None:
        return None

    def playable(self, scenarios: Sequence[Scenario]) -> tuple[list[Scenario], list[str]]:
        return [], [f"The what-if {quoted(each)} is left out, since the deadline has passed." for each in scenarios]

    def replay(self, scenario: Scenario) -> Self:
        return self

    def asking(self, criteria: Iterable[Criterion]) -> Self:
        return replace(self, criteria=tuple(criteria))

    def _in_log(self, criterion: DefectCount, log: DefectLog, day: date) -> float:
        tracker = SimulatedTracker(log, self.history, self.totals.simulation.paths, self.totals.seed)
        assert self.history.as_of is not None
        return float(criterion.in_log(tracker, np.array([(day - self.history.as_of).days]))[0])

    @cached_property
    def _totals_then(self) -> TotalPaths:
        """The totals as they were known at the end of the period that holds the deadline."""
        history = self.history
        assert history.start is not None
        day = (self.deadline - history.start.date()).days
        periods = int(np.searchsorted(history.first_days(len(history)), day, "right"))
        if periods < FEWEST_OBSERVATIONS:
            raise InputError(
                f"The deadline {self.deadline} has passed, and {history.name} has too little before it to judge by. "
                "Check the date."
            )
        then = run_forecast(history.head(periods), self.forecast._model, 1, 1, self.totals.seed, {})
        return TotalPaths(then.history, then._simulation, self.totals.seed, 1)
