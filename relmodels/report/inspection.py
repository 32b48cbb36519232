"""How a source was understood, as `relmodels inspect` prints it."""

from collections.abc import Iterator

from relmodels.core.wording import counted
from relmodels.report import terminal
from relmodels.report.blocks import Section, TableBlock
from relmodels.series.history import FailureHistory
from relmodels.series.meaning import Meaning

_SHOWN = 6
"""The number of values that are shown from each end of a history."""


def inspection(histories: list[FailureHistory]) -> str:
    """Describe each history of a source, and then what they have in common."""
    shared = shared_notes(histories)
    parts = []
    for history in histories:
        own = Section(f"{history.name}: {headline(history)}", [TableBlock(["", ""], details(history), "ll")])
        own_notes = terminal.notes("", [note for note in history.source.notes if note not in shared])
        parts.append(f"{terminal.render([own])}\n{own_notes}".rstrip())
    source = histories[0].source
    return terminal.parts(
        *parts,
        terminal.render(_meaning_tables(source.meaning)) if source.meaning else "",
        terminal.notes("Notes", [note for note in shared if note not in source.warnings]),
        terminal.notes("Warnings", source.warnings),
    )


def shared_notes(histories: list[FailureHistory]) -> list[str]:
    return [note for note in histories[0].source.notes if all(note in history.source.notes for history in histories)]


def _meaning_tables(meaning: Meaning) -> Iterator[Section]:
    columns = [(each.role, each.column, each.why) for each in meaning.columns]
    yield Section("Columns (--role changes these)", [TableBlock([""] * 3, columns, "lll")])
    for role, heading in (("status", "Statuses"), ("resolution", "Resolutions")):
        if rows := [
            (each.value, each.state, f"{each.rows:,}", each.why) for each in meaning.values if each.role == role
        ]:
            yield Section(f"{heading}, with their rows (--{role} changes these)", [TableBlock([""] * 4, rows, "llrl")])


def headline(history: FailureHistory) -> str:
    if history.kind == "intervals":
        return f"{len(history):,} times between failures" + (f", in {history.unit}" if history.unit else "")
    said = f"{counted(history.values.sum(), history.noun)} in {len(history):,} {history.period or 'period'}s"
    days = history.dates(0, len(history) + 1)
    return said if days is None else f"{said}, {days[0].date()} to {days[-1:].shift(-1, 'D')[0].date()}"


def details(history: FailureHistory) -> list[tuple[str, str]]:
    values = history.values
    shown = [_number(value) for value in values]
    if len(shown) > 2 * _SHOWN:
        shown[_SHOWN:-_SHOWN] = ["..."]
    rows = [
        ("values", " ".join(shown)),
        ("range", f"{_number(values.min())} to {_number(values.max())}, mean {_number(values.mean())}"),
    ]
    if history.reports:
        rows.append(("open", f"{history.reports.open_now:,} on {history.as_of}"))
    if history.tail:
        rows.append(("tail", f"{_number(history.tail)} without a failure since the last one"))
    if history.exposure is not None:
        rows.append(("lengths", f"{_number(history.exposure.min())} to {_number(history.exposure.max())}"))
    if history.covariates is not None:
        rows.append(("covariates", ", ".join(history.covariates.columns)))
    if history.planned is not None:
        rows.append(("planned", f"{len(history.planned)} more"))
    return rows


def _number(value: float) -> str:
    return f"{value:.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"
