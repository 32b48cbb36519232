"""Forecast, backtest and write a report, as a Prefect flow."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from relmodels.cli.options import SOURCE_HELP, add_question_arguments, add_source_arguments, read_job
from relmodels.cli.output import add_format_options, print_each, print_json, print_markdown, progress
from relmodels.runs import DEFAULT_OUT

if TYPE_CHECKING:
    from relmodels.core.history import FailureHistory
    from relmodels.store.forecast_runs import StoredRun

_WORKERS_NEED = ("relmodels.report.forecasts", "scipy.interpolate")

EXAMPLES = (
    "relmodels run bugs.csv",
    "relmodels run bugs.csv --where Priority=Blocker --target open=0 --deadline 2027-03-01",
    "relmodels run failures.csv --target mtbf=2000 --deadline 20000",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=SOURCE_HELP)
    add_question_arguments(parser)
    parser.add_argument("--out", type=Path, default=DEFAULT_OUT, metavar="DIR", help="default: %(default)s")
    parser.add_argument("--name", help="the series' folder in DIR (default: from the source)")
    parser.add_argument("--dask", metavar="ADDRESS", help="compute on this Dask cluster")
    parser.add_argument("--verbose", action="store_true", help="show Prefect's log")
    add_format_options(parser)
    add_source_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    with redirect_stdout(sys.stderr), progress() as say:
        histories, runs = _run_flow(args, say)

    from relmodels.report.markdown import forecasts_markdown
    from relmodels.report.summary import Summary
    from relmodels.runs.standings import misses_gate

    answers = [(history, Summary.stored(run.manifest)) for history, run in zip(histories, runs, strict=True)]
    reports = [run.folder / "report.html" for run in runs]
    if args.markdown:
        print_markdown(forecasts_markdown(answers, reports[0] if len(runs) == 1 else args.out / "index.html"))
    elif not args.json:
        print_each(
            f"{summary.for_terminal(history)}\n\nReport: {report}"
            for (history, summary), report in zip(answers, reports, strict=True)
        )
    elif args.by:
        print_json({"run_dir": str(runs[0].folder.absolute()), "groups": [run.answers() for run in runs]})
    else:
        print_json(runs[0].answers())
    return 3 if any(misses_gate(run.manifest) for run in runs) else 0


def _run_flow(args: argparse.Namespace, say: Callable[[str], None]) -> tuple[list[FailureHistory], list[StoredRun]]:
    from relmodels.service.session import Session

    with Session(args.verbose) as session, ExitStack() as stack:
        from relmodels.core.workers import workers
        from relmodels.runs.sources import Snapshot, read_once
        from relmodels.store.folders import check_writable
        from relmodels.store.forecast_runs import standing_run

        job, token = read_job(args, args.source), None
        check_writable(args.out)
        if job.reading.token_secret:  # Only then must Prefect be up before the source is read.
            session.connect(say)
            from relmodels.tasks.ingesting import tracker_token

            token = tracker_token(job)
        job, histories = read_once(job, args.name, token)
        computers = stack.enter_context(workers(args.dask))
        if not all(standing_run(args.out, history, [job]) for history in histories):
            computers.preload(*_WORKERS_NEED)
        if token is None:
            session.connect(say, meanwhile=lambda: import_module("relmodels.flows.sources"))
        from relmodels.flows.sources import PROGRESS, forecast_source
        from relmodels.tasks.publishing import refresh_index

        PROGRESS.set(say)
        try:
            return histories, forecast_source(job, args.out, Snapshot(histories)).value
        finally:
            with suppress(OSError):
                refresh_index(args.out)
