"""The results that the sections of an answer are made from."""

from dataclasses import dataclass
from functools import cached_property

from relmodels.forecasting.result import Forecast
from relmodels.release.gate import Gate
from relmodels.release.goals import Goal
from relmodels.release.readiness import Readiness, carried_to_deadline
from relmodels.release.review import Review, judged_chance
from relmodels.runs.changes import surge_in_partial_period
from relmodels.runs.forecast_run import ForecastRun
from relmodels.series.history import FailureHistory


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

    @classmethod
    def of_review(cls, review: Review, goal: Goal) -> "Findings":
        """The findings of a forecast that is not stored."""
        warnings = (*review.readiness.notes, *review.forecast.notes)
        return cls(review.forecast, review.readiness, review.gate, goal, warnings)

    @property
    def history(self) -> FailureHistory:
        return self.forecast.history

    @property
    def chance(self) -> float:
        return judged_chance(self.readiness, self.gate)

    @property
    def is_past(self) -> bool:
        """Whether the gate is judged on what happened, since its deadline has passed."""
        return bool(self.readiness.target and self.readiness.target.judged_on)

    def name_of(self, target: str | None) -> str:
        """The name by which pages show the criterion with this text."""
        return next((each.name for each in self.readiness.criteria if each.target == target), "")

    @property
    def is_in_doubt(self) -> bool:
        """Whether there is a doubt about the data that the user has not accepted."""
        return any(not each.accepted for each in self.readiness.doubts)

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
