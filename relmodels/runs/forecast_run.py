"""All that a run has found out about one series."""

from dataclasses import asdict, dataclass
from typing import Any

from relmodels.cleaning import Cleaned
from relmodels.diagnostics.chaos import ChaosTest
from relmodels.evaluation.backtesting import Backtest
from relmodels.forecasting.readiness import Readiness
from relmodels.forecasting.result import Forecast
from relmodels.models.hybrid.recipe import Component, ComponentForecast
from relmodels.runs.changes import Change
from relmodels.runs.jobs import SeriesJob


@dataclass(frozen=True, eq=False)
class HybridSteps:
    """The steps that one hybrid went through."""

    model: str
    cleaned: Cleaned
    components: list[Component]
    forecasts: list[ComponentForecast]


@dataclass(frozen=True, eq=False)
class Evaluation:
    readiness: Readiness
    backtest: Backtest | None
    chaos: ChaosTest
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ForecastRun:
    job: SeriesJob
    forecast: Forecast
    hybrids: list[HybridSteps]
    evaluation: Evaluation
    change: Change

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.forecast.notes + self.evaluation.notes

    def answers(self) -> dict[str, Any]:
        """What the manifest stores and --json prints."""
        history, backtest = self.forecast.history, self.evaluation.backtest
        return {
            "series": history.name,
            "kind": history.kind,
            "period": history.period,
            "unit": history.unit,
            "observations": len(history),
            "tail": history.tail,
            "planned": None if history.planned is None else history.planned.to_dict("list"),
            "model": self.forecast.model,
            "notes": history.notes,
            "warnings": self.warnings,
            "readiness": asdict(self.evaluation.readiness),
            "scores": backtest and backtest.scores,
            "chaos": asdict(self.evaluation.chaos),
            "details": self.forecast.details,
            "change": {"sentences": self.change.sentences, "alerts": self.change.alerts},
        }
