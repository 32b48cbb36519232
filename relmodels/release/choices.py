"""What a criterion can be built from: the columns of a log that sort its defects into kinds, and their values."""

from dataclasses import dataclass

from relmodels.series.cells import items, merged
from relmodels.series.defect_log import DefectLog
from relmodels.series.filters.evaluation import passing
from relmodels.series.filters.terms import Equals
from relmodels.series.priorities import most_urgent_first

_RANKED = ("priority", "severity")
_SORTING_ROLES = (*_RANKED, "component", "release", "labels", "type", "assignee")
_MOST_COLUMNS = 12
_MOST_VALUES = 30
_LONGEST_VALUE = 80


@dataclass(frozen=True)
class Choice:
    column: str
    counts: dict[str, int]
    """Its commonest values, each with the open defects that a filter on it finds today."""


def choices_in(log: DefectLog) -> list[Choice]:
    """The columns that have a role in sorting defects, and then any other that has only a few values."""
    table = log.rows.table
    with_role = log.meaning.columns_for(*_SORTING_ROLES)
    taken = {name for each in log.meaning.columns for name in table.with_repeats(each.column)}
    others = [name for name in table.columns if name not in taken and _has_few_values(log, name)]
    choices: list[Choice] = []
    for column in [*with_role, *others]:
        is_repeat = any(column in table.with_repeats(each.column) for each in choices)
        if not is_repeat and len(choices) < _MOST_COLUMNS and len((choice := _choice(log, column)).counts) > 1:
            choices.append(choice)
    return choices


def _has_few_values(log: DefectLog, column: str) -> bool:
    return 1 < log.rows.table.cells[column].nunique() <= min(_MOST_VALUES, len(log) / 4)


def _choice(log: DefectLog, column: str) -> Choice:
    still_open = log.rows.table.rows(log.events["closed"].isna().to_numpy())
    # A value that no open defect has today, such as Blocker, may be the very one to limit.
    tallies = (merged(items(table, column)) for table in (still_open, log.rows.table))
    spellings: dict[str, str] = {}
    for value, _ in (pair for tally in tallies for pair in tally):
        if len(value) <= _LONGEST_VALUE and value.isprintable():
            spellings.setdefault(value.casefold(), value)
    values = list(spellings.values())[:_MOST_VALUES]
    if column in log.meaning.columns_for(*_RANKED):
        values = most_urgent_first(values)
    return Choice(column, {value: int(passing(still_open, Equals.any_of(column, value)).sum()) for value in values})
