"""The answers for one series, in the order in which the terminal, Markdown and the report all give them."""

from dataclasses import dataclass, field, replace
from textwrap import indent
from typing import Any

from relmodels.core.history import FailureHistory
from relmodels.forecasting.goals import Goal
from relmodels.forecasting.readiness import Readiness
from relmodels.forecasting.result import Forecast
from relmodels.report import sentences, target_sentences
from relmodels.report.allocations import allocation_rows, allocation_sentences
from relmodels.report.columns import aligned, paragraph
from relmodels.runs.changes import FIRST_RUN, surge_under_way
from relmodels.runs.forecast_run import ForecastRun
from relmodels.runs.standings import news_of


@dataclass(frozen=True)
class Summary:
    """A run stores it, so that a series that hasn't changed can be answered without a model."""

    name: str
    noun: str
    standing: str
    """The news by which the index sorts it."""
    target: list[str]
    """The verdict first."""
    answer: list[str]
    alerts: list[str]
    facts: list[tuple[str, str]]
    warnings: list[str]
    change: list[str] = field(default_factory=list)
    trust: str = ""
    budget: str = ""
    split: list[list[str]] = field(default_factory=list)
    """The table of the budget, heading first."""

    @classmethod
    def stored(cls, manifest: dict[str, Any]) -> "Summary":
        return cls(**manifest["summary"])

    @property
    def headline(self) -> str:
        return " ".join([*self.target[:1], *self.answer])

    @property
    def points(self) -> list[str]:
        """What follows the verdict, each as an item of a list."""
        return list(filter(None, [*self.answer, " ".join(self.change), self.trust]))

    def for_terminal(self, history: FailureHistory) -> str:
        """The notes on reading come from the history, since they may change while the answers stand."""
        widest = max(len(label) for label, _ in self.facts)
        notes = [paragraph(note, "  - ") for note in history.notes if note not in history.warnings]
        parts = [
            paragraph(f"{history.name}: {sentences.what_was_read(history)}."),
            *map(paragraph, [" ".join(self.target), *self.alerts]),
            "\n".join(paragraph(point, "- ") for point in self.points),
            *(paragraph(f"Warning: {warning}") for warning in (*history.warnings, *self.warnings)),
            "\n".join(f"  {label:<{widest}}  {value}" for label, value in self.facts),
            *([paragraph(self.budget), indent(aligned(self.split), "  ")] if self.split else []),
            "\n".join(["How it was read", *notes]) if notes else "",
        ]
        return "\n\n".join(filter(None, parts))


def summarise(forecast: Forecast, readiness: Readiness, goal: Goal, warnings: tuple[str, ...]) -> Summary:
    history, allocation = forecast.history, readiness.allocation
    alerts = list(filter(None, [surge_under_way(forecast)]))
    missed = bool(readiness.target and readiness.target.passed is False)
    return Summary(
        name=history.name,
        noun=history.noun,
        standing=news_of(bool(alerts), missed, (readiness.trend.turn or readiness.trend).verdict),
        target=target_sentences.target(history, readiness),
        answer=sentences.answer(forecast, readiness),
        alerts=alerts,
        facts=sentences.facts(history, readiness, goal.mission is not None),
        warnings=list(warnings),
        budget=" ".join(allocation_sentences(history, allocation)) if allocation else "",
        split=allocation_rows(allocation) if allocation else [],
    )


def summarise_run(run: ForecastRun) -> Summary:
    summary = summarise(run.forecast, run.readiness, run.job.goal, run.warnings)
    alerts = list(run.change.alerts.values())
    return replace(
        summary,
        standing="alert" if alerts else summary.standing,
        alerts=alerts,
        change=[each for each in run.change.sentences if each != FIRST_RUN and each not in " ".join(alerts)],
        trust=sentences.track_record(run.backtest, run.forecast.history),
    )
