"""Forecast at once, with no Prefect, no backtest and nothing stored."""

from __future__ import annotations

import argparse
import sys
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from relmodels.cli.options import SOURCE_HELP, add_job_flags, add_settings_file_flag, job_of
from relmodels.cli.output import add_format_options, print_each, print_json, print_markdown, progress
from relmodels.core.errors import InputError, ModelError
from relmodels.core.progress import PROGRESS, Progress, working_on
from relmodels.reading.sources.tracker import TOKEN_VARIABLES
from relmodels.settings.jobs import SeriesJob

if TYPE_CHECKING:
    from relmodels.report.summary import Summary
    from relmodels.series.history import FailureHistory

EXAMPLES = (
    "relmodels forecast bugs.csv",
    "relmodels forecast bugs.csv --target open=60 --deadline 12 --markdown",
    "relmodels forecast bugs.csv --target open=60 --target 'open=0 where Priority=Blocker' --deadline 12",
    "relmodels forecast bugs.csv --by Component --horizon 26",
    "relmodels forecast bugs.csv --model eemd-svr-arima --set learner.C=10",
)


@dataclass(frozen=True)
class _Answer:
    history: FailureHistory
    summary: Summary | None = None
    facts: dict[str, Any] | None = None
    misses_gate: bool = False
    failure: ModelError | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=SOURCE_HELP)
    add_job_flags(parser)
    add_settings_file_flag(parser)
    add_format_options(parser)


def execute(args: argparse.Namespace) -> int:
    from relmodels.report.markdown import forecasts_markdown
    from relmodels.runs.sources import failure_of, read_once

    if args.token_secret:
        raise InputError(f"--token-secret needs Prefect. Use `relmodels run`, or set PGPASSWORD, {TOKEN_VARIABLES}.")
    snapshot = read_once(job_of(args))
    if snapshot.job.pin:
        from relmodels.store.stored_models import with_pinned_model

        snapshot = with_pinned_model(snapshot)
    answer = partial(_answer, snapshot.job, args.json)
    histories = snapshot.histories
    answers = [_with_a_spinner(answer, histories[0])] if len(histories) == 1 else _on_every_core(answer, histories)
    answered = [(each.history, each.summary) for each in answers if each.summary]
    failed: dict[str, Exception] = {each.history.name: each.failure for each in answers if each.failure}
    failed |= snapshot.refused
    if answered and args.json:
        facts = [each.facts for each in answers if each.facts]
        print_json(
            {"groups": facts, "failed": {name: str(error) for name, error in failed.items()}} if args.by else facts[0]
        )
    elif answered and args.markdown:
        print_markdown(forecasts_markdown(answered))
    elif answered:
        print_each(summary.for_terminal(history) for history, summary in answered)
    if failed:
        raise failure_of(failed, len(answered) + len(failed)) if args.by else next(iter(failed.values()))
    return 3 if any(each.misses_gate for each in answers) else 0


def _with_a_spinner(answer: partial[_Answer], history: FailureHistory) -> _Answer:
    """Answer for one series. A terminal is shown the steps, and anything else is told nothing."""
    if not sys.stderr.isatty():
        return answer(history)
    with progress() as say:
        token = PROGRESS.set(Progress(say))
        try:
            with working_on("Forecasting"):
                return answer(history)
        finally:
            PROGRESS.reset(token)


def _on_every_core(answer: partial[_Answer], histories: list[FailureHistory]) -> list[_Answer]:
    from relmodels.core.workers import in_worker, parallel_map, workers

    with progress() as say, workers():
        say(f"Forecasting {len(histories):,} series")
        return parallel_map(partial(in_worker, answer), histories)


def _answer(job: SeriesJob, as_json: bool, history: FailureHistory) -> _Answer:
    from relmodels.diagnostics.chaos import chaos_test
    from relmodels.models.base import series_seed
    from relmodels.release.review import review
    from relmodels.report.findings import Findings
    from relmodels.report.summary import summarise
    from relmodels.runs.forecast_run import answers_of, forecast_at_once

    try:
        forecast = forecast_at_once(history, job)
    except ModelError as error:
        return _Answer(history, failure=error)
    findings = Findings.of_review(review(forecast, job.goal), job.goal)
    forecast = findings.forecast
    readiness = findings.readiness
    summary = summarise(findings)
    facts = None
    if as_json:
        seed = series_seed(job.seed, history)
        chaos = chaos_test(history.exposure_adjusted, seed) if job.forecaster().traits.assumes_chaos else None
        facts = answers_of(forecast, readiness, chaos, (*findings.warnings, *findings.alerts))
        facts |= {"headline": summary.headline, "seed": job.seed, "forecast": forecast.table.to_dict("records")}
        facts["model_settings"] = job.given_model_settings()
        facts["backlog"] = forecast.backlog and forecast.backlog.table.to_dict("records")
    return _Answer(history, summary, facts, bool(readiness.target and readiness.target.passed is False))
