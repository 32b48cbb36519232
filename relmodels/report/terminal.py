"""The summary that a run prints."""

import shutil
import textwrap
from pathlib import Path

from relmodels.report import sentences
from relmodels.runs.forecast_run import ForecastRun


def paragraphs(outcome: ForecastRun) -> list[str]:
    """The answer, then what qualifies it."""
    history, readiness = outcome.forecast.history, outcome.evaluation.readiness
    answer = [sentences.expectation(outcome.forecast, readiness.total), sentences.trend(readiness)]
    return [
        " ".join(answer),
        *sentences.target(history, readiness),
        *outcome.change.alerts.values(),
        sentences.track_record(outcome.evaluation.backtest),
        *([" ".join(outcome.change.sentences)] if len(outcome.change.sentences) > 1 else []),
        *(f"Note: {warning}" for warning in outcome.warnings),
    ]


def summary(outcome: ForecastRun, run: Path) -> str:
    history, width = outcome.forecast.history, min(shutil.get_terminal_size().columns, 100)

    def wrapped(text: str, indent: str = "") -> str:
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        return textwrap.fill(
            printable, width, initial_indent=indent, subsequent_indent=" " * len(indent), break_on_hyphens=False
        )

    read = [wrapped(f"{history.name}: {sentences.what_was_read(history)}.")]
    read += [wrapped(note, "  - ") for note in history.notes]
    facts = sentences.facts(history, outcome.evaluation.readiness)
    widest = max(len(label) for label, _ in facts)
    answer, *rest = map(wrapped, paragraphs(outcome))
    table = "\n".join(f"  {label:<{widest}}  {value}" for label, value in facts)
    return "\n\n".join(["\n".join(read), answer, table, *rest, f"Report: {run / 'report.html'}"])
