"""Rerun the papers' experiments, on their data or yours, both under their own protocol and walking forward."""

from __future__ import annotations

import argparse
import sys
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from relmodels.cli.file_flags import add_figure_flags, add_tables_flag, check_folders, save_figures, save_table
from relmodels.cli.options import add_reading_flags
from relmodels.cli.output import add_json_option, print_json, progress
from relmodels.core.errors import InputError
from relmodels.core.wording import counted
from relmodels.reading.options import ReadOptions

if TYPE_CHECKING:
    from relmodels.papers.results import Reproduction, Request
    from relmodels.papers.users_data import UsersData

PAPERS = ("sun", "zhang", "chaos", "wang", "dong", "noise")
_LEGEND = (
    "protocol: our code under the paper's protocol, which looks ahead: it decomposes the whole series before the "
    "split, or takes its components or its size from the test rows too. walking: the same method, seeing only the "
    "values before each prediction. shipped: the model of that name in relmodels, also walking forward."
)

EXAMPLES = (
    "relmodels reproduce --paper noise",
    "relmodels reproduce --paper sun --series failures.csv --figures figures --tables tables",
    "relmodels reproduce --paper dong --series modules.csv",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--paper", action="append", choices=PAPERS, help="only this experiment; may be repeated")
    add("--series", metavar="SOURCE", help="your series in place of the paper's; for dong, a table of modules")
    add("--seed", type=int, default=0, metavar="N", help="seed of the random numbers (default: 0)")
    add("--runs", type=int, metavar="N", help="for zhang, how many seeds each model is run with (default: 20)")
    add(
        "--generations",
        type=int,
        metavar="N",
        help="for zhang, how long the models with the paper's settings evolve (default: 300; the paper: 150000)",
    )
    add_figure_flags(parser)
    add_tables_flag(parser)
    add_json_option(parser)
    add_reading_flags(parser)


def execute(args: argparse.Namespace) -> int:
    from relmodels.papers.experiments import request_of
    from relmodels.report import terminal
    from relmodels.report.blocks import Section, Text
    from relmodels.report.papers import section_of

    papers = list(dict.fromkeys(args.paper or PAPERS))
    request = request_of(papers, args.seed, args.runs, args.generations, lambda step: None)
    data = _users_data(args)
    unsuited = _unsuited(papers, data)
    if unsuited and (args.paper or len(unsuited) == len(papers)):
        raise _most_telling(unsuited, data)
    check_folders(args)

    experiments = []
    for paper in papers:
        if paper in unsuited:
            reason = f"Skipped. {unsuited[paper]}"
            section = Section(paper, [Text(reason)])
            facts = _facts_of_skipped(paper, reason)
        else:
            result = _run(paper, data, request)
            section = section_of(result)
            facts = _facts(result)
            _save_tables(args, result)
            save_figures(args, [section])
        experiments.append(facts)
        if not args.json:
            print(terminal.render([section]), end="\n\n", flush=True)
    if args.json:
        print_json({"experiments": experiments, "legend": _LEGEND})
    else:
        print(terminal.paragraph(_LEGEND))
    return 0


def _users_data(args: argparse.Namespace) -> UsersData | None:
    from relmodels.papers.users_data import UsersData

    options = ReadOptions.among(vars(args))
    if args.series == "":
        raise InputError("--series is empty. Name a file, or leave the flag out for the papers' own data.")
    if args.series is not None:
        return UsersData(args.series, options)
    if options != ReadOptions():
        raise InputError("The flags for reading a source need one. Add --series FILE, or leave them out.")
    return None


def _unsuited(papers: list[str], data: UsersData | None) -> dict[str, InputError]:
    """Why each experiment that can't be run can't. This is found out before any of them starts."""
    from relmodels.papers.experiments import EXPERIMENTS

    reasons = {}
    for paper in papers:
        try:
            EXPERIMENTS[paper].prepare(data)
        except InputError as error:
            reasons[paper] = error
    return reasons


def _most_telling(reasons: dict[str, InputError], data: UsersData | None) -> InputError:
    """Of several reasons, the one of the experiment that the data comes nearest to suiting."""
    nearest = "dong" if data is not None and data.lists_modules else "wang"
    return reasons.get(nearest) or next(iter(reasons.values()))


def _run(paper: str, data: UsersData | None, request: Request) -> Reproduction:
    from relmodels.papers.experiments import EXPERIMENTS

    with progress() as say:
        announcing = replace(request, announce=lambda step: say(f"Reproducing {paper}: {step}"))
        return EXPERIMENTS[paper].reproduce(data, announcing)


def _save_tables(args: argparse.Namespace, result: Reproduction) -> None:
    if args.tables is None:
        return
    from relmodels.report.papers.tables import shown

    for name, table in result.tables.items():
        save_table(args, f"{result.paper}-{name}", table, shown(result, name))
    print(f"Wrote {counted(len(result.tables), 'table')} to {args.tables}, as CSV and LaTeX.", file=sys.stderr)


def _facts_of_skipped(paper: str, reason: str) -> dict[str, Any]:
    return {"paper": paper, "title": paper, "explanation": reason, "rows": [], "tables": {}, "notes": []}


def _facts(result: Reproduction) -> dict[str, Any]:
    return {
        "paper": result.paper,
        "title": result.title,
        "explanation": result.explanation,
        "rows": [asdict(row) for row in result.rows],
        "tables": {name: table.to_dict("records") for name, table in result.tables.items()},
        "notes": result.notes,
    }
