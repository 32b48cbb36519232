"""Which rows of a tracker export are defects."""

import re

import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.wording import listed, quoted
from relmodels.reading import names
from relmodels.reading import vocabulary as words
from relmodels.reading.layouts.exports.rejections import without_rejected
from relmodels.reading.layouts.exports.types import of_defect_type
from relmodels.reading.layouts.filters import apply_where, matching
from relmodels.reading.layouts.selection import Selection
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import SAMPLE_ROWS, Table
from relmodels.reading.vocabulary import fold

_ADDRESS = r"https?://\S+/(?:{})/\d+/?"
_PULLS = "pulls?|merge_requests|pull-requests"
_NODE_ID = r"PR_kw\w|MDExOlB1bGxSZXF1ZXN0"  # GitHub's id of a pull request, new and old.


def select_reports(rows: Selection, options: ReadOptions) -> Selection:
    """The rows that were filed as defects, rejected or not."""
    rows = apply_where(rows, options.where)
    rows = rows.without(_pull_requests(rows.table), "as pull requests", "pull request")
    return of_defect_type(_without_repeats(rows), options)


def select_defects(reports: Selection, options: ReadOptions) -> Selection:
    """Those of `select_reports` that were not rejected."""
    defects = without_rejected(reports, options)
    if not len(defects.table):
        raise InputError(f"{reports.table.label} has no defects left. {' '.join(defects.notes)}")
    return defects


def keys_of_defects(table: Table, options: ReadOptions) -> set[str]:
    column = table.find(words.KEY + words.NUMBER)
    if column is None:
        raise InputError(f"{table.label} has no column of issue keys or ids. It has {listed(table.columns)}.")
    defects = select_defects(select_reports(Selection.of(table), options), options)
    return set(defects.table.cells[column].str.lstrip("#")) - {""}


def _pull_requests(table: Table) -> pd.Series:
    """By a flag, their own address or id, or their type. A link to the pull request with the fix is none of these."""
    found = pd.Series(False, index=table.cells.index)
    for column in table.columns:
        cells, sample, name = table.cells[column], table.sample(column), fold(column).removeprefix("is")
        whole = len(sample) == len(cells.iloc[:: len(table) // SAMPLE_ROWS + 1])
        if name in words.PULL_REQUESTS or re.match(r"(?i)pull.?request([./]|.*url$)", column):
            if not table.find(words.KEY + words.RESOLUTION):
                found |= ~cells.str.lower().isin((*words.BLANKS, "false", "no", "0", "0.0", "{}", "issue"))
        elif whole and sample.str.fullmatch(_ADDRESS.format(f"{_PULLS}|issues|work_items")).all():
            if column in table.find_all(words.URL) or sample.str.contains("/issues/").any():
                found |= cells.str.fullmatch(_ADDRESS.format(_PULLS))
        elif name == "nodeid" or name == "id":
            found |= cells.str.match(_NODE_ID)
        elif column in table.categories and (names.says_type(column) or "issue" in map(fold, table.categories[column])):
            found |= cells.index.isin(matching(cells, lambda value: fold(value) in words.PULL_REQUESTS).index)
    return found


def _without_repeats(rows: Selection) -> Selection:
    # A number is unique only within its project; a key or an address is so everywhere.
    table = rows.table
    columns = table.find_all(words.KEY)[:1] or table.find_all(words.NUMBER)[:1]
    if not columns:
        return rows
    if not table.find(words.KEY):  # Where nothing names the project, another date of creation shows that it differs.
        columns += table.find_all(words.CREATED)[:1]
    columns += table.find_all(words.URL)[:1] + table.find_all(words.PROJECT)[:1]
    repeated = table.cells.duplicated(columns) & ~table.cells[columns[0]].str.lower().isin(words.BLANKS)
    return rows.without(repeated, "as repeats", "row", f" whose {quoted(columns[0])} had come before.")
