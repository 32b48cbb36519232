"""Show how a source is understood, without forecasting."""

from __future__ import annotations

import argparse
import shutil
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from relmodels.cli.options import SOURCE_HELP, add_source_arguments, read_options
from relmodels.cli.output import add_json_option, print_json
from relmodels.core.wording import counted, printable
from relmodels.reading import read_groups

if TYPE_CHECKING:
    from relmodels.core.history import FailureHistory
    from relmodels.core.meaning import Meaning

SHOWN = 6

EXAMPLES = (
    "relmodels inspect bugs.csv",
    "relmodels inspect bugs.csv --types all --period month",
    "relmodels inspect bugs.csv --status Deployed=closed",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=SOURCE_HELP)
    add_json_option(parser)
    add_source_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    options = read_options(args)
    groups = read_groups(args.source, options)
    if not args.json:
        print(_summary(list(groups.values())))
    elif options.by:
        print_json(_grouped_facts(groups))
    else:
        print_json(_facts(*groups.values()))
    return 0


def _facts(history: FailureHistory) -> dict[str, Any]:
    return {
        "kind": history.kind,
        "values": [int(value) if value.is_integer() and value < 2**53 else value for value in history.values.tolist()],
        "period": history.period,
        "start": None if history.start is None else history.start.date().isoformat(),
        "tail": history.tail,
        "unit": history.unit,
        "exposure": history.exposure,
        "covariates": None if history.covariates is None else history.covariates.to_dict("list"),
        "planned": None if history.planned is None else history.planned.to_dict("list"),
        "as_of": history.as_of,
        "under_way": history.partial_period
        and {"days": history.partial_period.days, "count": int(history.partial_period.count)},
        "open": history.reports and history.reports.open_now,
        "meaning": history.meaning and asdict(history.meaning),
        "rows": history.rows and history.rows.facts,
        "warnings": history.warnings,
        "notes": history.notes,
    }


def _grouped_facts(groups: dict[str, FailureHistory]) -> dict[str, Any]:
    facts = {group: _facts(history) for group, history in groups.items()}
    first = next(iter(facts.values()))
    shared = {key: first[key] for key in ("kind", "period", "start")}
    return {**shared, "values": None, "notes": _shared_notes(list(groups.values())), "groups": facts}


def _shared_notes(histories: list[FailureHistory]) -> list[str]:
    return [note for note in histories[0].notes if all(note in history.notes for history in histories)]


def _summary(histories: list[FailureHistory]) -> str:
    shared = _shared_notes(histories)
    lines = []
    for history in histories:
        lines += [f"{printable(history.name)}: {_headline(history)}"]
        lines += [f"  {name:<11}{printable(text)}" for name, text in _details(history)]
        lines += _bullets([note for note in history.notes if note not in shared]) + [""]
    lines += _meaning_tables(histories[0].meaning) if histories[0].meaning else []
    warnings = list(histories[0].warnings)
    for heading, notes in (("Notes", [note for note in shared if note not in warnings]), ("Warnings", warnings)):
        lines += [heading, *_bullets(notes), ""] if notes else []
    return "\n".join(lines).rstrip()


def _meaning_tables(meaning: Meaning) -> list[str]:
    columns = [(each.role, each.column, each.why) for each in meaning.columns]
    lines = ["Columns (--role changes these)", *_aligned(columns), ""]
    for role, heading in (("status", "Statuses"), ("resolution", "Resolutions")):
        if values := [each for each in meaning.values if each.role == role]:
            width = len(f"{values[0].rows:,}")
            rows = [(each.value, each.state, f"{each.rows:>{width},}", each.why) for each in values]
            lines += [f"{heading}, with their rows (--{role} changes these)", *_aligned(rows), ""]
    return lines


def _aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    from rich.cells import cell_len  # Chinese letters are twice as wide.

    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    padded = ([cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)] for row in cells)
    return [f"  {'  '.join(row)}".rstrip() for row in padded]


def _headline(history: FailureHistory) -> str:
    if history.kind == "intervals":
        return f"{len(history):,} times between failures" + (f", in {history.unit}" if history.unit else "")
    headline = f"{counted(history.values.sum(), history.noun)} in {len(history):,} {history.period or 'period'}s"
    days = history.dates(0, len(history) + 1)
    return headline if days is None else f"{headline}, {days[0].date()} to {days[-1:].shift(-1, 'D')[0].date()}"


def _details(history: FailureHistory) -> list[tuple[str, str]]:
    values = history.values
    shown = [_number(value) for value in values]
    if len(shown) > 2 * SHOWN:
        shown[SHOWN:-SHOWN] = ["..."]
    details = [
        ("values", " ".join(shown)),
        ("range", f"{_number(values.min())} to {_number(values.max())}, mean {_number(values.mean())}"),
    ]
    if history.reports:
        details.append(("open", f"{history.reports.open_now:,} on {history.as_of}"))
    if history.tail:
        details.append(("tail", f"{_number(history.tail)} without a failure since the last one"))
    if history.exposure is not None:
        details.append(("lengths", f"{_number(history.exposure.min())} to {_number(history.exposure.max())}"))
    if history.covariates is not None:
        details.append(("covariates", ", ".join(history.covariates.columns)))
    if history.planned is not None:
        details.append(("planned", f"{len(history.planned)} more"))
    return details


def _number(value: float) -> str:
    return f"{value:.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"


def _bullets(notes: list[str]) -> list[str]:
    width = min(shutil.get_terminal_size().columns, 100)
    wrapper = textwrap.TextWrapper(width, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False)
    return [wrapper.fill(printable(note)) for note in notes]
