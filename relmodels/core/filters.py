"""Choosing rows by the text in a column: --where and --by."""

import re
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from unicodedata import normalize

import numpy as np
import pandas as pd

from relmodels.core.conditions import Condition, split_list
from relmodels.core.errors import InputError
from relmodels.core.limits import MOST_GROUPS
from relmodels.core.priorities import urgency
from relmodels.core.rows import Selection
from relmodels.core.text_table import TextTable, fold
from relmodels.core.wording import listed, quoted

NO_VALUE = "(none)"
MOST_TALLIED = 5


def items(table: TextTable, column: str) -> pd.Series:
    """The values in a column, one entry for each and indexed by row.

    Labels and components come several to a cell, or in repeated columns.
    """
    cells = pd.concat([table.cells[name] for name in _with_repeats(table, column)])
    if column in table.lists and cells.str.contains(r"[,;|\n\[(]").any():
        lists = {text: _listed_in(text) for text in cells.unique()}
        cells = cells.map(lists).explode().astype(cells.dtype)
    return cells[cells != ""]


def _listed_in(cell: str) -> list[str]:
    """Split a cell into the values that it lists.

    A script may have written a list literal, such as ['bug', 'ui'], or whole objects that each have a name.
    """
    if re.match(r"""\[\s*(["'{\]]|\w+\()""", cell):
        name = r"""\bname["']?\s*[:=]\s*""" if re.search(r"""\bname["']?\s*[:=]""", cell) else ""
        return [text for _, text in re.findall(rf"""{name}(["'])(.*?)\1""", cell)] or [""]
    return [part.strip() for part in re.split(r"[,;|\n]", cell)]


def _with_repeats(table: TextTable, column: str) -> list[str]:
    return [name for name in table.columns if re.fullmatch(rf"{re.escape(column)}(\.\d+)?", name)]


def only_columns(table: TextTable, columns: Iterable[str]) -> TextTable:
    """The table with just these columns and their repeats."""
    kept = dict.fromkeys(name for column in columns for name in _with_repeats(table, column))
    return TextTable(table.cells[list(kept)], table.label, lists=table.lists, aliases=table.aliases)


def caseless(text: str) -> str:
    """Normalise text for comparison without case. Accents are composed, since macOS stores them separately."""
    return normalize("NFC", text).casefold()


def matching(values: pd.Series, wanted: Callable[[str], bool]) -> pd.Series:
    return values[values.isin([value for value in values.unique() if wanted(value)])]


def by_frequency(values: pd.Series) -> list[tuple[str, int]]:
    return sorted(values.value_counts().items(), key=lambda item: (-item[1], item[0]))


def satisfying(table: TextTable, condition: Condition, option: str = "--where") -> np.ndarray:
    """Whether each row satisfies the condition. A blank cell matches an empty value or "(none)"."""
    column = table.named(condition.column, option)
    wanted = {caseless(text) for text in split_list((condition.values,))}
    aliases = table.aliases.get(column, {})
    wanted |= {caseless(aliases[text]) for text in wanted if text in aliases}
    values, cells = items(table, column), table.cells[column]
    found = cells.index.isin(matching(values, lambda value: caseless(value) in wanted).index)
    found |= cells.str.lower().isin(wanted - {""}).to_numpy(bool)
    if not wanted.isdisjoint(("", NO_VALUE)):
        found |= ~cells.index.isin(values.index)
    return np.asarray(~found if condition.negated else found)


def satisfying_all(table: TextTable, conditions: Iterable[Condition]) -> np.ndarray:
    return np.asarray(np.all([np.ones(len(table), bool), *(satisfying(table, each) for each in conditions)], axis=0))


def distinct_cells(table: TextTable, column: str) -> tuple[TextTable, np.ndarray]:
    """A table of the column's distinct cells, which is quick to filter, and each row's position in that table."""
    cells = table.cells[_with_repeats(table, column)]
    places = cells.groupby(list(cells), sort=False).ngroup().to_numpy()
    return TextTable(cells.drop_duplicates(), table.label, lists=table.lists, aliases=table.aliases), places


def apply_where(rows: Selection, conditions: Iterable[str], may_be_empty: bool = False) -> Selection:
    """The rows that satisfy every condition, with a warning for each value that no row has."""
    whole = rows.table
    for text in conditions:
        condition = Condition.parse(text)
        column, keep = whole.named(condition.column, "--where"), satisfying(rows.table, condition)
        if not keep.any() and not may_be_empty:
            raise InputError(f"{whole.label}: no row is left by --where {quoted(text)}. {_contents(whole, column)}")
        rows = rows.without(~keep, "by --where", "row", f" by the condition {quoted(text)}.")
        wanted = [value.strip() or NO_VALUE for value in condition.values.split(",")]
        rows = rows.chosen_by(column, wanted, condition.negated).warning(*absent_values(whole, condition))
    return rows


def absent_values(table: TextTable, condition: Condition) -> list[str]:
    """A warning if the condition asks for values that no row has. A likely typo raises an error."""
    column = table.named(condition.column, "a filter")
    distinct = distinct_cells(table, column)[0]
    names = (*table.aliases.get(column, ()), *distinct.cells[column], *items(distinct, column))
    known = {caseless(value): value for value in names}
    if condition.negated or caseless(condition.values.strip()) in known:
        return []
    absent = [
        text for text in map(str.strip, condition.values.split(",")) if caseless(text) not in (*known, "", NO_VALUE)
    ]
    for text in absent:
        if meant := _probably_meant(text, known.values()):
            raise InputError(
                f"{table.label}: no row has the {column} {quoted(text)}. Did you mean {quoted(meant)}? "
                "If not, leave it out until a row has it."
            )
    return [f"No row has the {column} {listed(absent)}. {_contents(table, column)}"] if absent else []


def _probably_meant(text: str, values: Iterable[str]) -> str | None:
    """The value for which the text is probably a typo, or None. P0 is no typo for P1, nor Highest for High."""
    if urgency(text) is not None:
        return next((value for value in values if fold(value) == fold(text)), None)
    alike = {fold(value): value for value in values if re.findall(r"\d+", value) == re.findall(r"\d+", text)}
    begun = [name for name in alike if len(fold(text)) > 2 and name.startswith(fold(text))]
    return next((alike[name] for name in [*get_close_matches(fold(text), alike, 1, 0.75), *begun]), None)


def _contents(table: TextTable, column: str) -> str:
    return f"The column holds {listed(value for value, _ in by_frequency(items(table, column))) or 'nothing'}."


def values_of(table: TextTable, columns: Sequence[str]) -> pd.Series:
    """The `items` of several columns together. A repeated column, such as "Labels.1", is read only once."""
    own = [
        name for name in columns if not any(name != first and name in _with_repeats(table, first) for first in columns)
    ]
    return pd.concat([table.cells.iloc[:0, 0], *(items(table, column) for column in own)])


def merged(values: pd.Series) -> list[tuple[str, int]]:
    """How often each value occurs, under its commonest spelling."""
    found: dict[str, tuple[str, int]] = {}
    for value, count in by_frequency(values):
        spelling, before = found.get(fold(value), (value, 0))
        found[fold(value)] = (spelling, before + count)
    return list(found.values())


def tally(values: pd.Series, *more: str) -> str:
    parts = [f"{count:,} {quoted(value)}" for value, count in merged(values)]
    parts = [*more, *parts[:MOST_TALLIED], *["..."] * (len(parts) > MOST_TALLIED)]
    return f" ({', '.join(parts)})" if parts else ""


def groups(table: TextTable, by: str) -> dict[str, np.ndarray]:
    """The positions of the rows of each value, largest group first. A row with two components is in both groups."""
    names = _group_names(table, by, "--by")
    positions = table.cells.index.get_indexer(names.index)
    rows = {name: np.unique(positions[at]) for name, at in names.groupby(names.to_numpy()).indices.items()}
    return dict(sorted(rows.items(), key=lambda item: (-len(item[1]), item[0])))


def first_values(table: TextTable, column: str) -> tuple[np.ndarray, list[str]]:
    """Each row's group number, and the groups' names. A row with two components is in the first one's group."""
    names = _group_names(table, column, "a breakdown")
    numbers, distinct = pd.factorize(names[~names.index.duplicated()].loc[table.cells.index], sort=True)
    return numbers, distinct.tolist()


def _group_names(table: TextTable, by: str, option: str) -> pd.Series:
    """Each value of each row under its commonest spelling, or "(none)" for a row that has no value."""
    column = table.named(by, option)
    values = items(table, column)
    blank = table.cells.index.difference(values.index)
    values = pd.concat([values, pd.Series(NO_VALUE, index=blank, dtype=values.dtype)])
    spellings: dict[str, str] = {}
    for value, _ in by_frequency(values):
        spellings.setdefault(caseless(value), value)
    if len(spellings) > MOST_GROUPS:
        raise InputError(
            f"{table.label}: {quoted(column)} would make {len(spellings):,} groups for {option}, and the most is "
            f"{MOST_GROUPS:,}. Choose another column, or narrow it with --where."
        )
    return values.map({value: spellings[caseless(value)] for value in values.unique()})
