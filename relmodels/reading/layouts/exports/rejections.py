"""Reports that turned out to be duplicates, or no defects."""

import pandas as pd

from relmodels.core.wording import listed
from relmodels.reading import names
from relmodels.reading import vocabulary as words
from relmodels.reading.layouts.exports.types import label_columns
from relmodels.reading.layouts.filters import matching, split_list, tally, values_of
from relmodels.reading.layouts.selection import Selection
from relmodels.reading.names import unscoped
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.vocabulary import fold

_ORIGINALS = ("duplicate of", "dupe of", "dup id", "is duplicate", "duplicate", "links.closed as duplicate of")
_DOUBTS = {"not", "no", "non", "possible", "possibly", "potential", "maybe", "suspected", "needs", "has"}


def without_rejected(rows: Selection, options: ReadOptions) -> Selection:
    table, asked = rows.table, {fold(text) for text in split_list(options.rejected)}
    if "none" in asked or not len(table):
        return rows
    labels = values_of(table, label_columns(table))
    if asked:
        outcomes = values_of(table, list(dict.fromkeys([*_outcome_columns(table), *table.categories])))
        found = matching(pd.concat([outcomes, labels]), lambda value: bool(asked & {fold(value), unscoped(value)}))
    else:
        outcomes = matching(values_of(table, _outcome_columns(table)), _is_rejection)
        found = pd.concat([outcomes, matching(labels, _is_plain_rejection), *_with_an_original(table)])
    if found.empty:
        return rows.noting(f"No row is marked {listed(options.rejected)}.") if asked else rows
    found = found[~found.index.duplicated()]
    rest = f"{tally(found)}; --rejected changes this."
    return rows.without(found.index, "as duplicate or rejected", "duplicate or rejected report", rest)


def _outcome_columns(table: Table) -> list[str]:
    """Those named as a resolution or a status, and any whose values are those of one."""
    others = table.find_all(words.LISTS + words.PROJECT + words.SUMMARY)
    by_values = []
    for column, values in table.categories.items():
        states = [fold(value) in words.CLOSED_STATES + words.OPEN_STATES or _is_rejection(value) for value in values]
        sure = (_is_rejection(each) if len(names.parts(each)) == 1 else _is_plain_rejection(each) for each in values)
        telling = sum(states) >= 2 or (any(sure) and len(values) <= 12)
        if telling and column not in others and not names.says_labels(column):
            by_values.append(column)
    return list(dict.fromkeys(table.find_all(words.RESOLUTION + words.STATUS) + by_values))


def _is_plain_rejection(value: str) -> bool:
    return fold(value) in words.REJECTED or unscoped(value) in words.REJECTED


def _is_rejection(value: str) -> bool:
    """Also in other forms of the word, as in "Duplication" and "Closed as duplicate"."""
    parts = names.parts(value)
    duplicate = len(parts) <= 4 and any(map(words.DUPLICATE.match, parts)) and _DOUBTS.isdisjoint(parts)
    return _is_plain_rejection(value) or (duplicate and "check" not in parts)


def _with_an_original(table: Table) -> list[pd.Series]:
    columns = (table.cells[column] for column in table.find_all(_ORIGINALS))
    return [
        cells[~cells.str.lower().isin((*words.BLANKS, "0", "false", "no"))].str[:0] + "duplicate" for cells in columns
    ]
