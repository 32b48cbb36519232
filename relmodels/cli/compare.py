"""Backtest the models on one history or several, and list them best first."""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from relmodels.cli.file_flags import add_tables_flag, check_folders, folder_of_group, save_table
from relmodels.cli.options import (
    SOURCE_HELP,
    add_flags,
    add_reading_flags,
    add_settings_file_flag,
    named_models,
    names_in,
)
from relmodels.cli.output import add_json_option, print_json, progress
from relmodels.core.assignments import assignments, values_of
from relmodels.core.errors import InputError
from relmodels.core.limits import MOST_HORIZON
from relmodels.reading import read_groups
from relmodels.reading.options import ReadOptions
from relmodels.settings.jobs import OPTIONS
from relmodels.settings.named_models import NamedModels, members_in

if TYPE_CHECKING:
    from relmodels.evaluation.comparison import Comparison
    from relmodels.evaluation.ranks import MeanRanks
    from relmodels.models.base import Forecaster
    from relmodels.series.history import FailureHistory

EXAMPLES = (
    "relmodels compare bugs.csv",
    "relmodels compare bugs.csv --models auto,growth,trailing --origins 40",
    "relmodels compare bugs.csv --models svr,eemd-svr-arima --set learner.C=10",
    "relmodels compare a.csv b.csv c.csv --models svr,arima,eemd-svr-arima --baseline best-single",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", nargs="+", metavar="SOURCE", help=f"{SOURCE_HELP}; each of several is a series of its own")
    add(
        "--models", action="append", metavar="A,B", help="the models to compare (default: every one but the pool 'all')"
    )
    add(
        "--baseline",
        default="trailing",
        metavar="NAME",
        help="the model that the loss and RER are against, or best-single as in the papers (default: trailing)",
    )
    add("--origins", type=int, default=16, metavar="N", help="how many past forecasts to score (default: 16)")
    add_flags(parser, {name: OPTIONS[name] for name in ("model_settings", "horizon", "seed")})
    add_settings_file_flag(parser)
    add_tables_flag(parser)
    add_json_option(parser)
    add_reading_flags(parser)


def execute(args: argparse.Namespace) -> int:
    from relmodels.core.arguments import checked_seed, whole_number
    from relmodels.evaluation.comparison import BEST_SINGLE, compare, suited_to
    from relmodels.evaluation.ranks import mean_ranks
    from relmodels.models.registry import BASELINE

    horizon = whole_number(args.horizon, "horizon", 1, MOST_HORIZON)
    seed = checked_seed(args.seed)
    origins = whole_number(args.origins, "number of origins", 1, 1000)
    settings = values_of(assignments("--set", args.model_settings))
    names = names_in(args.models, "--models", "auto,growth")
    reference = [] if args.baseline in (BASELINE, BEST_SINGLE) else [args.baseline]
    project = named_models(args.settings, [*names, *reference, *members_in(settings)] if names else None)
    asked = list(dict.fromkeys([*(names or _usual_names(project)), *reference]))
    models = _models(asked, project, settings)
    baseline = str(models[asked.index(args.baseline)]) if reference else args.baseline
    histories = _histories(args.source, ReadOptions.among(vars(args)))
    if not names:
        models = [each for each in models if str(each) == baseline or suited_to(each, histories.values())]
    check_folders(args)

    results = {}
    with progress() as say:
        for key, history in histories.items():
            announce = say if len(histories) == 1 else partial(_say_of, say, history.name)
            results[key] = compare(history, models, horizon, origins, seed, announce, baseline)
    ranks = mean_ranks(list(results.values())) if len(results) > 1 else None
    if args.json:
        print_json(_facts(results, ranks, "groups" if args.by else "series"))
    else:
        print(_text(histories, results, ranks))
    if args.tables:
        _save_tables(args, results, ranks)
    return 0 if all(result.ranked for result in results.values()) else 1


def _histories(sources: list[str], options: ReadOptions) -> dict[str, FailureHistory]:
    """The series by their groups if there is one source, and else by their names."""
    from relmodels.evaluation.comparison import check_length

    read = {source: read_groups(source, options) for source in sources}
    if len(read) == 1:
        (histories,) = read.values()
    else:
        every = [(source, group, history) for source, groups in read.items() for group, history in groups.items()]
        uses = Counter(history.name for _, _, history in every)
        histories = {}
        for source, group, history in every:
            name = history.name if uses[history.name] == 1 else f"{source} {group}".strip()
            histories[name] = replace(history, name=name)
    for history in histories.values():
        check_length(history)
    return histories


def _say_of(say: Callable[[str], None], series: str, step: str) -> None:
    say(f"{series}: {step}")


def _usual_names(project: NamedModels) -> list[str]:
    from relmodels.models.registry import MODELS

    return [name for name in (*project.names, *MODELS) if name != "all"]


def _models(names: list[str], project: NamedModels, settings: dict[str, Any]) -> list[str | Forecaster]:
    """Find the models, and give each those of the settings that it has."""
    from relmodels.models.registry import MODELS
    from relmodels.models.tuning import check_used, renamed, with_its_own

    models: list[str | Forecaster] = []
    for name in names:
        try:
            model = project.find(name)
        except InputError:
            if name not in MODELS:
                raise
            models.append(name)  # A misspelt name is refused at once; a missing extra is only reported.
            continue
        # Two of a user's recipes may have one name, or that of a built-in model, and the table must tell them apart.
        if model.name != name and model.name in (*names, *map(str, models)):
            model = renamed(model, name)
        models.append(with_its_own(model, settings, project.find))
    check_used(settings, [model for model in models if not isinstance(model, str)])
    return models


def _facts(results: dict[str, Comparison], ranks: MeanRanks | None, key: str) -> dict[str, Any]:
    from relmodels.report.comparisons import facts, ranks_verdict

    if "" in results:
        return facts(results[""])
    answer: dict[str, Any] = {key: {name: facts(result) for name, result in results.items()}}
    if ranks:
        answer["mean_ranks"] = [asdict(each) for each in ranks.models]
        answer |= {"friedman_p": ranks.friedman_p, "critical_difference": ranks.critical_difference}
        answer["verdict"] = ranks_verdict(ranks)
    return answer


def _text(histories: dict[str, FailureHistory], results: dict[str, Comparison], ranks: MeanRanks | None) -> str:
    from relmodels.report import terminal
    from relmodels.report.comparisons import ranks_section, section

    first = next(iter(results))
    sections = [section(histories[key], result, has_legend=key == first) for key, result in results.items()]
    return terminal.render([*sections, ranks_section(ranks)] if ranks else sections)


def _save_tables(args: argparse.Namespace, results: dict[str, Comparison], ranks: MeanRanks | None) -> None:
    import pandas as pd

    from relmodels.report import comparisons

    for key, result in results.items():
        facts = comparisons.facts(result)
        own = folder_of_group(key)
        save_table(args, "models", pd.DataFrame(facts["models"]), comparisons.table(result), own)
        if result.differences:
            save_table(
                args, "differences", pd.DataFrame(facts["differences"]), comparisons.differences_table(result), own
            )
    if ranks:
        save_table(args, "mean-ranks", pd.DataFrame(ranks.models), comparisons.ranks_table(ranks))
