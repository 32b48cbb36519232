"""Forecast the failures to come, and write a report."""

import argparse
import sys
from contextlib import ExitStack, redirect_stdout, suppress
from pathlib import Path

from relmodels.cli.output import add_json_option, print_json, progress
from relmodels.cli.questions import add_question_arguments, read_goal
from relmodels.cli.sources import add_source_arguments, read_options
from relmodels.core.errors import require_extra
from relmodels.runs import DEFAULT_OUT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help="a file, a tracker's URL, or - for standard input")
    add_question_arguments(parser)
    parser.add_argument("--out", type=Path, default=DEFAULT_OUT, metavar="DIR", help="default: %(default)s")
    parser.add_argument("--name", help="the series' folder in DIR (default: from the source)")
    parser.add_argument("--dask", metavar="ADDRESS", help="compute on this Dask cluster")
    parser.add_argument("--verbose", action="store_true", help="show Prefect's log")
    add_json_option(parser)
    add_source_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    from dataclasses import replace

    from relmodels.forecasting.readiness import reach
    from relmodels.reading import read_groups
    from relmodels.report.index import write_index
    from relmodels.runs.jobs import SeriesJob
    from relmodels.runs.sources import Snapshot, named, source_name
    from relmodels.service.session import prefect_session
    from relmodels.store.folders import check_writable

    job = SeriesJob("", args.source, read_options(args), read_goal(args), args.model, args.horizon, args.seed)
    check_writable(args.out)
    if args.dask:
        require_extra("prefect_dask", "dask", "--dask")

    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))
        say, token = stack.enter_context(progress()), None
        if job.reading.token_secret:  # Only then must Prefect be up before the source is read.
            stack.enter_context(prefect_session(args.verbose))
            from relmodels.tasks.ingesting import tracker_token

            token = tracker_token(job)
        groups = read_groups(job.source, job.reading, token)
        job = replace(job, name=args.name or source_name(groups))
        histories = named(job.name, groups)
        for history in histories:
            reach(history, job.goal, job.horizon)
        if token is None:
            say("Starting Prefect")
            stack.enter_context(prefect_session(args.verbose, meanwhile=_load_libraries))
        from relmodels.flows.forecast import PROGRESS, on_cluster

        PROGRESS.set(say)
        try:
            published = on_cluster(args.dask)(job, args.out, Snapshot(histories))
        finally:
            with suppress(OSError):
                write_index(args.out)

    if not args.json:
        print(f"\n\n{'-' * 40}\n\n".join(each.summary for each in published))
    elif job.reading.by:
        print_json({"run_dir": published[0].answers["run_dir"], "groups": [each.answers for each in published]})
    else:
        print_json(published[0].answers)
    return 3 if any(each.gate_missed for each in published) else 0


def _load_libraries() -> None:
    from importlib import import_module

    from relmodels import decompose

    for module in ("relmodels.flows.forecast", "sklearn.svm", "scipy.interpolate", "matplotlib.backends.backend_svg"):
        import_module(module)
    decompose([0, 1, 0, 1, 0], "emd")  # The first compiled call starts numba.
