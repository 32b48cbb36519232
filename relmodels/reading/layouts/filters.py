"""Choosing rows by the text in a column: --where and --by."""

import re
from collections.abc import Callable
from unicodedata import normalize

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.limits import MOST_GROUPS
from relmodels.core.wording import counted, listed, quoted
from relmodels.reading.options import CONDITION
from relmodels.reading.table import Table
from relmodels.reading.vocabulary import LISTS

NO_VALUE = "(none)"


def split_list(texts: tuple[str, ...]) -> list[str]:
    """A comma may separate values or be part of one, so both readings are kept."""
    return list(dict.fromkeys(part.strip() for text in texts for part in (text, *text.split(","))))


def items(table: Table, column: str) -> pd.Series:
    """Each value of each row, by row. Labels and components come several to a cell, or in repeated columns."""
    cells = pd.concat([table.cells[name] for name in _with_repeats(table, column)])
    if column in table.find_all(LISTS) and cells.str.contains("[,;]").any():
        cells = cells.str.split("[,;]", regex=True).explode().astype(cells.dtype).str.strip()
    return cells[cells != ""]


def _with_repeats(table: Table, column: str) -> list[str]:
    return [name for name in table.columns if re.fullmatch(rf"{re.escape(column)}(\.\d+)?", name)]


def caseless(text: str) -> str:
    """Macs write an accent apart from its letter."""
    return normalize("NFC", text).casefold()


def matching(values: pd.Series, wanted: Callable[[str], bool]) -> pd.Series:
    return values[values.isin([value for value in values.unique() if wanted(value)])]


def by_frequency(values: pd.Series) -> list[tuple[str, int]]:
    return sorted(values.value_counts().items(), key=lambda item: (-item[1], item[0]))


def apply_where(table: Table, conditions: tuple[str, ...]) -> tuple[Table, list[str]]:
    notes = []
    whole = table
    for condition in conditions:
        parts = CONDITION.fullmatch(condition)
        assert parts is not None  # ReadOptions has checked
        column = table.named(parts["column"].strip(), "--where")
        wanted = {caseless(text) for text in split_list((parts["values"],))}
        values = items(whole, column)
        keep = table.cells.index.isin(matching(values, lambda value: caseless(value) in wanted).index)  # noqa: B023
        keep |= table.cells[column].str.lower().isin(wanted).to_numpy(bool)
        keep = ~keep if parts["negated"] else keep
        if not keep.any():
            raise InputError(
                f"{table.label}: no row is left by --where {quoted(condition)}. "
                f"The column holds {listed(value for value, _ in by_frequency(values)) or 'nothing'}."
            )
        notes.append(f"Left out {counted(np.sum(~keep), 'row')} by the condition {quoted(condition)}.")
        table = table.rows(keep)
    return table, notes


def groups(table: Table, by: str) -> dict[str, pd.Index]:
    """The rows of each value, largest group first. A row with two components is in both groups."""
    column = table.named(by, "--by")
    values = items(table, column)
    blank = table.cells.index.difference(values.index)
    values = pd.concat([values, pd.Series(NO_VALUE, index=blank, dtype=values.dtype)])
    spellings: dict[str, str] = {}
    for value, _ in by_frequency(values):
        spellings.setdefault(caseless(value), value)
    if len(spellings) > MOST_GROUPS:
        raise InputError(
            f"{table.label}: --by {quoted(column)} would make {len(spellings):,} series, and the most is "
            f"{MOST_GROUPS:,}. Choose another column, or narrow it with --where."
        )
    names = values.map({value: spellings[caseless(value)] for value in values.unique()})
    rows = {name: group.index.unique().sort_values() for name, group in values.groupby(names.to_numpy())}
    return dict(sorted(rows.items(), key=lambda item: (-len(item[1]), item[0])))
