"""Backtest the models on one history, and list them best first."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from relmodels.cli.options import SOURCE_HELP, add_source_arguments, read_options
from relmodels.cli.output import add_json_option, print_json, progress
from relmodels.core.errors import InputError
from relmodels.core.limits import MOST_HORIZON
from relmodels.reading import read_groups

if TYPE_CHECKING:
    from relmodels.core.history import FailureHistory
    from relmodels.evaluation.comparison import Comparison

EXAMPLES = (
    "relmodels compare bugs.csv",
    "relmodels compare bugs.csv --models auto,growth,trailing --origins 40",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", help=SOURCE_HELP)
    add(
        "--models", action="append", metavar="A,B", help="the models to compare (default: every one but the pool 'all')"
    )
    add("--horizon", type=int, default=10, metavar="N", help="steps ahead (default: 10)")
    add("--origins", type=int, default=16, metavar="N", help="how many past forecasts to score (default: 16)")
    add("--seed", type=int, default=0, metavar="N", help="seed of the random numbers (default: 0)")
    add_json_option(parser)
    add_source_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    from relmodels.core.arguments import checked_seed, whole_number
    from relmodels.evaluation.comparison import compare
    from relmodels.report.comparisons import summary

    horizon, seed = whole_number(args.horizon, "horizon", 1, MOST_HORIZON), checked_seed(args.seed)
    origins, models = whole_number(args.origins, "number of origins", 1, 1000), _models(args.models)
    options = read_options(args)
    groups = read_groups(args.source, options)
    with progress() as announce:
        results = {
            key: compare(history, models or _usual_models(history), horizon, origins, seed, announce)
            for key, history in groups.items()
        }
    if not args.json:
        print("\n\n".join(summary(groups[key], result) for key, result in results.items()))
    elif options.by:
        print_json({"groups": {key: _facts(result) for key, result in results.items()}})
    else:
        print_json(_facts(*results.values()))
    return 0 if all(result.ranked for result in results.values()) else 1


def _usual_models(history: FailureHistory) -> list[str]:
    from relmodels.models.registry import MODELS

    return [name for name in MODELS if name != "all" and (name != "effort" or history.covariates is not None)]


def _models(lists: list[str] | None) -> list[str]:
    from relmodels.models.registry import MODELS, resolve

    if lists is None:
        return []
    names = list(dict.fromkeys(name.strip() for text in lists for name in text.split(",") if name.strip()))
    if not names:
        raise InputError("--models is empty. Name some, as in --models auto,growth, or leave it out.")
    for name in names:
        if name not in MODELS:
            resolve(name)  # A misspelt name is refused at once; a missing extra is only reported.
    return names


def _facts(result: Comparison) -> dict[str, Any]:
    from relmodels.report.comparisons import verdict

    models = [asdict(standing) for standing in result.ranked]
    return {
        "origins": result.origins,
        "horizon": result.horizon,
        "models": [{"model": model.pop("model"), **model.pop("scores"), **model} for model in models],
        "failed": [asdict(failure) for failure in result.failures],
        "verdict": verdict(result),
    }
