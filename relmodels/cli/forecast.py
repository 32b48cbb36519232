"""Forecast at once, with no Prefect, no backtest and nothing stored."""

from __future__ import annotations

import argparse
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from relmodels.cli.options import SOURCE_HELP, add_question_arguments, add_source_arguments, read_job
from relmodels.cli.output import add_json_option, print_each, print_json, progress
from relmodels.core.errors import InputError, ModelError

if TYPE_CHECKING:
    from relmodels.core.history import FailureHistory
    from relmodels.runs.jobs import SeriesJob


@dataclass(frozen=True)
class _Answer:
    text: str = ""
    facts: dict[str, Any] | None = None
    misses_gate: bool = False
    failure: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=SOURCE_HELP)
    add_question_arguments(parser)
    parser.add_argument("--name", help="what to call the series (default: from the source)")
    add_json_option(parser)
    add_source_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    from relmodels.runs.sources import read_once

    if args.token_secret:
        raise InputError(
            "--token-secret needs Prefect. Set GITHUB_TOKEN, GITLAB_TOKEN or JIRA_TOKEN, or use `relmodels run`."
        )
    job, histories = read_once(read_job(args, args.source), args.name, None)
    answer = partial(_answer, job, args.json)
    answers = [answer(histories[0])] if len(histories) == 1 else _on_every_core(answer, histories)
    answered = [each for each in answers if not each.failure]
    if answered and not args.json:
        print_each(each.text for each in answered)
    elif answered:
        print_json({"groups": [each.facts for each in answered]} if args.by else answered[0].facts or {})
    if len(answered) < len(answers):
        raise ModelError(" ".join(each.failure for each in answers if each.failure))
    return 3 if any(each.misses_gate for each in answers) else 0


def _on_every_core(answer: partial[_Answer], histories: list[FailureHistory]) -> list[_Answer]:
    from relmodels.core.workers import in_worker, side_by_side, workers

    with progress() as say, workers():
        say(f"Forecasting {len(histories):,} series")
        return side_by_side(partial(in_worker, answer), histories)


def _answer(job: SeriesJob, as_json: bool, history: FailureHistory) -> _Answer:
    from relmodels.diagnostics.chaos import chaos_test
    from relmodels.forecasting.readiness import reach
    from relmodels.forecasting.result import run_forecast
    from relmodels.models.registry import resolve
    from relmodels.report.summary import summarise
    from relmodels.runs.forecast_run import answers_of
    from relmodels.runs.jobs import staleness

    try:
        steps = reach(history, job.goal, job.horizon)
        forecast = run_forecast(history, resolve(job.model), job.horizon, steps, job.seed, {})
    except ModelError as error:
        return _Answer(failure=str(error))
    readiness = forecast.readiness(**asdict(job.goal))
    warnings = (*forecast.notes, *filter(None, [staleness(history, job)]))
    summary, facts = summarise(forecast, readiness, warnings), None
    if as_json:
        facts = answers_of(forecast, readiness, chaos_test(history.evened, job.seed), warnings)
        facts |= {"headline": summary.headline, "seed": job.seed, "forecast": forecast.table.to_dict("records")}
        facts["backlog"] = forecast.backlog and forecast.backlog.table.to_dict("records")
    return _Answer(summary.for_terminal(history), facts, bool(readiness.target and readiness.target.passed is False))
