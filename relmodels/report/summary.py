"""The answers of a run in a few paragraphs, for the terminal and the Prefect UI."""

from dataclasses import dataclass, field, replace
from textwrap import indent
from typing import Any

from relmodels.core.history import FailureHistory
from relmodels.forecasting.readiness import Readiness
from relmodels.forecasting.result import Forecast
from relmodels.report import sentences
from relmodels.report.allocations import allocation_rows, allocation_sentences
from relmodels.report.columns import aligned, paragraph
from relmodels.runs.changes import surge_under_way
from relmodels.runs.forecast_run import ForecastRun


@dataclass(frozen=True)
class Summary:
    """A run stores it, so that a series that hasn't changed can be answered without a model."""

    headline: str
    answer: str
    facts: list[tuple[str, str]]
    target: list[str]
    remarks: list[str]
    news: list[str]
    """Alerts, and what changed since the run before."""
    budget: list[str] = field(default_factory=list)
    split: list[list[str]] = field(default_factory=list)
    """The table of the budget, heading first."""

    @classmethod
    def stored(cls, manifest: dict[str, Any]) -> "Summary":
        return cls(**manifest["summary"])

    def for_terminal(self, history: FailureHistory) -> str:
        read = [paragraph(f"{history.name}: {sentences.what_was_read(history)}.")]
        read += [paragraph(note, "  - ") for note in history.notes if note not in history.warnings]
        doubts = [paragraph(f"Warning: {warning}") for warning in history.warnings]
        widest = max(len(label) for label, _ in self.facts)
        table = "\n".join(f"  {label:<{widest}}  {value}" for label, value in self.facts)
        answers = [paragraph(self.answer), table, *map(paragraph, [*self.target, *self.budget])]
        split = [indent(aligned(self.split), "  ")] if self.split else []
        return "\n\n".join(["\n".join(read), *doubts, *answers, *split, *map(paragraph, [*self.news, *self.remarks])])


def summarise(forecast: Forecast, readiness: Readiness, warnings: tuple[str, ...]) -> Summary:
    allocation = readiness.allocation
    return Summary(
        headline=" ".join(sentences.headline(forecast, readiness)),
        answer=" ".join(sentences.answer(forecast, readiness)),
        facts=sentences.facts(forecast.history, readiness),
        target=sentences.target(forecast.history, readiness),
        remarks=[f"Note: {warning}" for warning in warnings],
        news=list(filter(None, [surge_under_way(forecast)])),
        budget=[" ".join(allocation_sentences(forecast.history, allocation))] if allocation else [],
        split=allocation_rows(allocation) if allocation else [],
    )


def summarise_run(run: ForecastRun) -> Summary:
    summary, change = summarise(run.forecast, run.readiness, run.warnings), run.change
    news = [*change.alerts.values(), *([" ".join(change.sentences)] if len(change.sentences) > 1 else [])]
    return replace(
        summary,
        news=news,
        remarks=[
            " ".join([sentences.track_record(run.backtest), *sentences.backlog_record(run.backtest)]),
            *summary.remarks,
        ],
    )
