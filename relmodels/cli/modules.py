"""Say which modules to test first, from tables of metrics or from a git repository."""

import argparse
from dataclasses import fields
from pathlib import Path

from relmodels.cli.output import add_format_options, print_json, print_markdown, progress
from relmodels.ranking.job import MODELS, ModulesJob
from relmodels.runs import DEFAULT_OUT

EXAMPLES = (
    "relmodels modules --repo .",
    "relmodels modules --repo . --changed-since v2.3 --markdown",
    "relmodels modules app-1.0.csv app-1.1.csv --current app-1.2.csv",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tables = parser.add_argument_group("from tables")
    tables.add_argument("history", nargs="*", metavar="HISTORY", help="modules with metrics and defects, oldest first")
    tables.add_argument("--current", metavar="TABLE", help="the modules to rank (default: the last of HISTORY)")
    git = parser.add_argument_group("from a repository")
    git.add_argument("--repo", metavar="PATH", help="a git clone or a folder in one, ranked at HEAD")
    git.add_argument("--changed-since", metavar="REF", help="list only files changed since a branch, tag or date")
    git.add_argument(
        "--cut",
        dest="cuts",
        action="append",
        metavar="TAG_OR_DATE",
        help="learn from the code at this point and the fixes after it; repeatable (default: 1 and 2 years ago)",
    )
    git.add_argument("--fix-pattern", metavar="REGEX", help="what marks a commit message as a fix")
    git.add_argument("--fix-keys", metavar="EXPORT", help="a tracker export; commits that name its defects are fixes")
    git.add_argument("--exclude", action="append", metavar="GLOB", help="files or folders to leave out; repeatable")
    git.add_argument("--all-files", action="store_true", help="rank tests, examples, scripts and vendored files too")
    parser.add_argument("--model", metavar="M", help=f"{', '.join(MODELS)} (default: auto)")
    parser.add_argument("--name", help="the name of the runs' folder (default: from the source)")
    parser.add_argument(
        "--out", type=Path, default=DEFAULT_OUT, metavar="DIR", help="where runs are kept (default: %(default)s)"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="the random seed (default: 0)")
    parser.add_argument("--verbose", action="store_true", help="show Prefect's log")
    add_format_options(parser)


def execute(args: argparse.Namespace) -> int:
    given = {field.name: getattr(args, field.name) for field in fields(ModulesJob)}
    job = ModulesJob(**{name: value for name, value in given.items() if value is not None})

    from relmodels.service.session import Session
    from relmodels.store.folders import check_writable

    check_writable(args.out)
    with progress() as say, Session(args.verbose) as session:
        from relmodels.ranking.git.mining import open_repository
        from relmodels.ranking.ranking_run import load_project

        # What is quick to check is checked here, so that a mistake is reported before Prefect has started.
        if job.repo:
            open_repository(job)
        else:
            load_project(job, say)
        session.connect(say)
        from relmodels.core.progress import PROGRESS, Progress
        from relmodels.flows.modules import modules_flow
        from relmodels.tasks.publishing import refresh_index

        PROGRESS.set(Progress(say))
        ranked, run = modules_flow(job, args.out)[0]  # [0] unwraps Prefect's `quote`.
        refresh_index(args.out)

    from relmodels.report.modules import modules_markdown, modules_summary

    if args.json:
        print_json(
            {
                "run_dir": str(run.absolute()),
                "model": job.model,
                "headline": ranked.headline,
                "modules": ranked.ranking.table.to_dict("records"),
                "folders": None if ranked.ranking.folders is None else ranked.ranking.folders.to_dict("records"),
                "check": ranked.check
                and {
                    "release": ranked.check.release,
                    "cross_validated": ranked.check.cross_validated,
                    "scores": ranked.check.scores.to_dict("records"),
                },
                "notes": ranked.ranking.notes,
            }
        )
    elif args.markdown:
        print_markdown(modules_markdown(ranked, run / "report.html"))
    else:
        print(f"{modules_summary(ranked)}\n\nReport: {run / 'report.html'}")
    return 0
