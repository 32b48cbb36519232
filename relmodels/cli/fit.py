"""Fit the growth models to a history, and show their parameters, likelihoods and curves."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from relmodels.cli.file_flags import (
    add_figure_flags,
    add_tables_flag,
    check_folders,
    folder_of_group,
    save_figures,
    save_table,
)
from relmodels.cli.options import SOURCE_HELP, add_flags, add_reading_flags, names_in
from relmodels.cli.output import add_json_option, print_each, print_json, progress
from relmodels.core.assignments import assignments, values_of
from relmodels.reading import read_groups
from relmodels.reading.options import ReadOptions
from relmodels.settings.jobs import OPTIONS

if TYPE_CHECKING:
    from relmodels.workbench.fitting import Fits

EXAMPLES = (
    "relmodels fit failures.csv --figures figures",
    "relmodels fit failures.csv --model jelinski-moranda --as-of 26",
    "relmodels fit weekly.csv --model schneidewind --set start=10",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", help=SOURCE_HELP)
    add("--model", action="append", metavar="A,B", help="the models to fit (default: all that suit the data)")
    add("--confidence", type=float, default=0.95, metavar="P", help="of the intervals and bands (default: 0.95)")
    add_flags(parser, {"model_settings": OPTIONS["model_settings"]})
    add_figure_flags(parser)
    add_tables_flag(parser)
    add_json_option(parser)
    add_reading_flags(parser)


def execute(args: argparse.Namespace) -> int:
    from relmodels.report import fits as shown
    from relmodels.report import terminal
    from relmodels.workbench.fitting import fit_each
    from relmodels.workbench.likelihoods import models_for

    names = names_in(args.model, "--model", "goel-okumoto,geometric")
    settings = values_of(assignments("--set", args.model_settings))
    options = ReadOptions.among(vars(args))
    groups = read_groups(args.source, options)
    with progress() as announce:
        results = {
            group: fit_each(history, models_for(history, names, settings), args.confidence, announce)
            for group, history in groups.items()
        }
    check_folders(args)
    sections = {group: shown.section(fits) for group, fits in results.items()}
    if not args.json:
        print_each(terminal.about(groups[group], [section]) for group, section in sections.items())
    elif options.by:
        print_json({"groups": {group: shown.facts(fits) for group, fits in results.items()}})
    else:
        print_json(shown.facts(*results.values()))
    for group, fits in results.items():
        save_figures(args, [sections[group]], folder_of_group(group))
        if args.tables:
            _save_tables(args, fits, folder_of_group(group))
    return 0 if all(results.values()) else 1


def _save_tables(args: argparse.Namespace, fits: Fits, folder: str) -> None:
    from relmodels.report.fits import parameter_table, table

    save_table(args, "models", fits.table, table(fits), folder)
    save_table(args, "parameters", fits.parameters, parameter_table(fits), folder)
