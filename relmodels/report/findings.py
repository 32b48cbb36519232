"""The results that the sections of an answer are made from."""

from dataclasses import dataclass
from functools import cached_property

from relmodels.core.history import FailureHistory
from relmodels.forecasting.goals import Goal
from relmodels.forecasting.readiness import Readiness
from relmodels.forecasting.result import Forecast, carried_to_deadline
from relmodels.forecasting.review.gate import Gate
from relmodels.runs.changes import surge_in_partial_period
from relmodels.runs.forecast_run import ForecastRun


@dataclass(frozen=True, eq=False)
class Findings:
    forecast: Forecast
    readiness: Readiness
    gate: Gate
    goal: Goal
    warnings: tuple[str, ...]
    run: ForecastRun | None = None
    """The stored run, if there is one. It adds the backtest and the changes since the last run."""

    @classmethod
    def of(cls, run: ForecastRun) -> "Findings":
        return cls(run.forecast, run.readiness, run.gate, run.job.goal, run.warnings, run)

    @property
    def history(self) -> FailureHistory:
        return self.forecast.history

    @property
    def is_blocked(self) -> bool:
        """Whether the data can't carry a verdict, so that no section may show a chance."""
        return any(each.blocks for each in self.readiness.doubts)

    @property
    def alerts(self) -> list[str]:
        return list(
            self.run.change.alerts.values() if self.run else filter(None, [surge_in_partial_period(self.forecast)])
        )

    @cached_property
    def shown(self) -> Forecast:
        """The forecast that the charts show, which runs up to the deadline."""
        return carried_to_deadline(self.forecast, self.readiness)
