"""Find the rows of an export that are not separate reports: pull requests and repeated rows."""

import re

import numpy as np
import pandas as pd

from relmodels.core.filters import matching
from relmodels.core.meaning import Meaning
from relmodels.core.rows import Selection
from relmodels.core.text_table import TextTable, fold
from relmodels.core.wording import quoted
from relmodels.reading import names
from relmodels.reading import vocabulary as words
from relmodels.reading.exports.closings import Dates
from relmodels.reading.exports.state_words import plain_state
from relmodels.reading.table import SAMPLE_ROWS, Table

_ADDRESS = r"https?://\S+/(?:{})/\d+/?"
_PULLS = "pulls?|merge_requests|pull-requests"
_ISSUE_OR_PULL = re.compile(_ADDRESS.format(f"{_PULLS}|issues|work_items"))
_NODE_ID = r"PR_kw\w|MDExOlB1bGxSZXF1ZXN0"  # GitHub's id of a pull request, new and old.


def pull_requests(table: Table) -> pd.Index:
    """The rows of a file that are pull requests, by a flag, by their own address or id, or by their type.

    A link to the pull request that fixes an issue doesn't make the issue one.
    """
    found = np.zeros(len(table), bool)
    for column in table.columns:
        cells, sample, name = table.cells[column], table.sample(column), fold(column).removeprefix("is")
        whole = len(sample) == len(range(0, len(table), len(table) // SAMPLE_ROWS + 1))
        if name in words.PULL_REQUESTS or re.match(r"(?i)pull.?request([./]|.*url$)", column):
            if not table.find(words.KEY + words.RESOLUTION):
                found |= ~cells.str.lower().isin((*words.BLANKS, "false", "no", "0", "0.0", "{}", "issue")).to_numpy(
                    bool
                )
        elif whole and all(map(_ISSUE_OR_PULL.fullmatch, sample)):
            if column in table.find_all(words.URL) or any("/issues/" in cell for cell in sample):
                found |= cells.str.fullmatch(_ADDRESS.format(_PULLS)).to_numpy(bool)
        elif name == "nodeid" or name == "id":
            found |= cells.str.match(_NODE_ID).to_numpy(bool)
        elif column in table.categories and (names.says_type(column) or "issue" in map(fold, table.categories[column])):
            found |= cells.index.isin(matching(cells, lambda value: fold(value) in words.PULL_REQUESTS).index)
    return table.cells.index[found]


def without_repeats(rows: Selection, meaning: Meaning, dates: Dates) -> Selection:
    """Keep only the newest row of each key. Keys repeat when one export is pasted below another."""
    table, key = rows.table, meaning.column("key")
    if key is None or table.cells[key].is_unique:
        return rows
    # A number is unique only within its project. If no column names the project, creation dates tell them apart.
    identity = table.cells[[key, *meaning.columns_for("link", "project")]]
    if key not in table.find_all(words.KEY):
        identity = identity.assign(**{" created": dates.created})
    # A title may be edited between two exports. Where most differ, a hand-kept log has given several defects one id.
    titled = identity.join(table.cells[meaning.columns_for("title")])
    if titled.duplicated().sum() < identity.duplicated().sum() / 2 and key not in table.find_all(words.KEY):
        identity = titled
    repeated = identity.duplicated(keep=False) & ~table.cells[key].str.lower().isin(words.BLANKS)
    if not repeated.any():
        return rows
    index = identity.index[repeated]
    report = identity[repeated].groupby(list(identity.columns), dropna=False).ngroup()
    # Reports get closed far more often than reopened, which tells whether the newer rows stand above or below.
    settled = _is_settled(table.rows(repeated), meaning, dates).astype(int).groupby(report)
    direction = 1 if (settled.last() - settled.first()).sum() > 0 else -1
    ages = pd.DataFrame({"updated": dates.updated[index], "place": direction * np.arange(len(index))})
    stale = report[ages.sort_values(["updated", "place"], na_position="first").index].duplicated(keep="last")
    return rows.without(stale.index[stale], "as repeats", "row", f" whose {quoted(key)} comes again in a newer row.")


def _is_settled(table: TextTable, meaning: Meaning, dates: Dates) -> pd.Series:
    settled = dates.closed[table.cells.index].notna()
    for column in meaning.columns_for("status", "resolution"):
        settled |= table.cells[column].map(plain_state).isin(("closed", "rejected"))
    return settled


def report_ids(table: TextTable, meaning: Meaning) -> pd.Series:
    """Each report's id: its key, or else its row number. A repeated or blank key gets the row number appended."""
    key = meaning.column("key")
    if key is None:
        return table.cells.index.to_series().astype(table.cells.dtypes.iloc[0])
    ids = table.cells[key]
    unclear = ids[ids.duplicated(keep=False) | (ids == "")]
    if unclear.empty:
        return ids
    return ids.mask(ids.index.isin(unclear.index), (unclear + " (row " + unclear.index.astype(str) + ")").str.strip())
