"""Show a history's outliers and components, and test it for trend and chaos."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from relmodels.cli.file_flags import add_figure_flags, check_folders, folder_of_group, save_figures
from relmodels.cli.options import SOURCE_HELP, add_flags, add_reading_flags
from relmodels.cli.output import add_json_option, print_each, print_json
from relmodels.core.assignments import assignments, values_of
from relmodels.core.errors import InputError
from relmodels.reading import read_groups
from relmodels.reading.options import ReadOptions
from relmodels.settings.jobs import OPTIONS

if TYPE_CHECKING:
    from relmodels.workbench.stages import Stages

EXAMPLES = (
    "relmodels decompose failures.csv --figures figures",
    "relmodels decompose failures.csv --table components.csv",
    "relmodels decompose failures.csv --set decomposition.method=emd --set cleaning.enabled=false",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=SOURCE_HELP)
    parser.add_argument("--table", type=Path, metavar="PATH", help="write the components to this .csv or .parquet file")
    add_flags(parser, {name: OPTIONS[name] for name in ("model_settings", "seed")})
    add_figure_flags(parser)
    add_json_option(parser)
    add_reading_flags(parser)


def execute(args: argparse.Namespace) -> int:
    from relmodels.core.arguments import checked_seed
    from relmodels.report import stages as shown
    from relmodels.report import terminal
    from relmodels.workbench.stages import recipe_with, stages_of

    recipe = recipe_with(values_of(assignments("--set", args.model_settings)))
    seed = checked_seed(args.seed)
    if args.table:
        _check_table(args.table, args.source)
    options = ReadOptions.among(vars(args))
    results = {group: stages_of(history, recipe, seed) for group, history in read_groups(args.source, options).items()}
    check_folders(args)
    sections = {group: shown.sections(stages) for group, stages in results.items()}
    if not args.json:
        print_each(terminal.about(stages.history, sections[group]) for group, stages in results.items())
    elif options.by:
        print_json({"groups": {group: shown.facts(stages) for group, stages in results.items()}})
    else:
        print_json(shown.facts(*results.values()))
    for group in results:
        save_figures(args, sections[group], folder_of_group(group))
    if args.table:  # This comes last, since it may have the name of a figure's data.
        _save_table(results, args.table, bool(options.by))
    return 0


def _check_table(path: Path, source: str) -> None:
    if path.suffix.lower() not in (".csv", ".parquet") or path.is_dir():
        raise InputError(f"--table {path} is no CSV or Parquet file. Give a name that ends in .csv or .parquet.")
    if path.resolve() == Path(source).resolve():
        raise InputError(f"--table {path} is the source, which would be lost. Give another name.")


def _save_table(results: dict[str, Stages], path: Path, has_groups: bool) -> None:
    import pandas as pd

    from relmodels.report.files import csv_text

    tables = (stages.table.assign(group=group) if has_groups else stages.table for group, stages in results.items())
    table = pd.concat(tables, ignore_index=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".parquet":
        table.to_parquet(path, index=False)
    else:
        path.write_text(csv_text(table), encoding="utf-8")
    print(f"Wrote the components to {path}.", file=sys.stderr)
