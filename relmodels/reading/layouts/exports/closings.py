"""When each report of an export was closed, and what to make of rows whose status and dates disagree."""

from dataclasses import dataclass, replace

import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.wording import counted, quoted
from relmodels.reading import vocabulary as words
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.values.dates import holds_dates, read_dates
from relmodels.reading.vocabulary import fold

# What programs write where a date is missing.
_PLACEHOLDER = r"(?:0|0000-00-00.*|0001-01-01.*|1900-01-01.*|1970-01-01.*|9999-12-31.*)"
_NO_COLUMN = (
    "it has no column of closing dates, such as 'Resolved', 'Closed Date' or 'closed_at'. "
    "Export it with one, or name it with --closed-column."
)


@dataclass(frozen=True, eq=False)
class Closings:
    closed: pd.Series | None = None
    """By row, NaT where the report is open, and missing where its closing can't be dated. None without a backlog."""
    notes: tuple[str, ...] = ()
    problem: str | None = None
    warnings: tuple[str, ...] = ()


def closing_columns(table: Table, created: str, options: ReadOptions) -> list[str]:
    """A column that is wholly blank counts, and one of flags, such as `closed: true`, doesn't."""
    if options.closed_column:
        return [] if fold(options.closed_column) == "none" else [table.named(options.closed_column, "--closed-column")]
    named = [column for column in table.find_all(words.CLOSED) if column != created]
    filled = {column: _filled(table, column) for column in named}
    return [column for column in named if not len(filled[column]) or holds_dates(filled[column], column, numbers=True)]


def read_closings(reports: Table, columns: list[str], created: pd.Series, options: ReadOptions) -> Closings:
    try:
        closed = _first_dates(reports, columns, options)
    except InputError as error:
        if options.closed_column:
            raise
        problem = f"its closing dates can't be read{str(error).removeprefix(reports.label)}"
        return Closings(notes=(f"There is no backlog, since {problem}",), problem=problem)
    is_open, is_closed = _states(reports, closed.notna())
    if is_open.all():
        problem = (
            f"all {counted(len(reports), 'report')} are open, so it looks like an export of open issues alone. "
            "Export the closed ones too (with gh, add --state all)."
        )
        return Closings(warnings=(f"The counts may be too low, and there is no backlog: {problem}",), problem=problem)
    if not columns:
        return Closings(problem=_NO_COLUMN)

    notes = [f"Took the closing dates from {' or else '.join(map(quoted, columns))}."]
    if (reopened := is_open & closed.notna()).any():
        closed = closed.mask(reopened)
        notes.append(
            f"Took {counted(reopened.sum(), 'reopened report')}, with a closing date but an open status, as open."
        )
    undated = is_closed & closed.isna()
    if undated.any() and (updated := _last_updates(reports.rows(undated), options)).notna().any():
        closed = closed.fillna(updated)
        notes.append(
            f"Took {counted(updated.notna().sum(), 'closed report')} with no closing date as closed when last updated."
        )
    if (undated := is_closed & closed.isna()).any():
        notes.append(f"Left {counted(undated.sum(), 'closed report')} with no closing date out of the backlog.")
    if (early := closed.dt.normalize() < created[closed.index].dt.normalize()).any():
        closed = closed.mask(early, created[closed.index])
        notes.append(
            f"Took {counted(early.sum(), 'report')} with a closing date before its creation as closed at once."
        )
    if closed.isna().all():
        notes.append(
            f"None of the {counted(len(closed), 'report')} has been closed. Check that the export has the closed ones."
        )
    return Closings(closed[~undated], tuple(notes))


def _filled(table: Table, column: str) -> Table:
    cells = table.cells[[column]]
    text = cells[column]
    return replace(table, cells=cells[~(text.str.lower().isin(words.BLANKS) | text.str.fullmatch(_PLACEHOLDER))])


def _first_dates(table: Table, columns: list[str], options: ReadOptions) -> pd.Series:
    dates = pd.Series(pd.NaT, index=table.cells.index, dtype="M8[s]")
    for column in columns:
        if len(filled := _filled(table, column)):
            # The other columns stay, since they may show whether the day or the month comes first.
            text = filled.cells[column].reindex(table.cells.index, fill_value="")
            dates = dates.fillna(
                read_dates(replace(table, cells=table.cells.assign(**{column: text})), column, options)
            )
    return dates


def _last_updates(table: Table, options: ReadOptions) -> pd.Series:
    try:
        return _first_dates(table, table.find_all(words.UPDATED)[:1], options)
    except InputError:
        return _first_dates(table, [], options)


def _states(table: Table, dated: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The rows that are surely open, and those that are surely closed, by their status or else their resolution.

    Teams name their own statuses. One that we don't know is closed if nearly all its rows have a closing date.
    """
    is_open = is_closed = pd.Series(False, index=table.cells.index)
    if column := table.find(words.STATUS):
        status = table.cells[column]
        shares = dated.groupby(status).mean().drop("", errors="ignore")
        names = {value: fold(value.partition("(")[0]) for value in shares.index}
        is_open = status.isin([value for value, name in names.items() if name in words.OPEN_STATES])
        closed = [value for value, name in names.items() if name in words.CLOSED_STATES or shares[value] >= 0.8]
        is_closed = status.isin(closed) & ~is_open
    if column := table.find(words.RESOLUTION):
        resolution = table.cells[column]
        none = [
            value for value in resolution.unique() if value.lower() in words.BLANKS or fold(value) in words.UNRESOLVED
        ]
        is_closed = is_closed | (~resolution.isin(none) & ~is_open)
    return is_open, is_closed
