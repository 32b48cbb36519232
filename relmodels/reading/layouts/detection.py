"""Telling what a table's columns are, and handing it to the reader for that layout."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.core.limits import FEWEST_OBSERVATIONS, MOST_COUNT, MOST_OBSERVATIONS, MOST_TIME
from relmodels.core.wording import counted, listed
from relmodels.reading import vocabulary as words
from relmodels.reading.layouts.exports.histories import export_histories
from relmodels.reading.layouts.logs.histories import log_histories
from relmodels.reading.layouts.logs.ordering import check_count
from relmodels.reading.layouts.logs.roles import Roles, value_column
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.values.dates import holds_dates
from relmodels.reading.vocabulary import fold


def canonical_history(source: Any) -> FailureHistory | None:
    """Our own two layouts in memory need no detour through text. Anything amiss takes it, to get its message."""
    if not isinstance(source, pd.DataFrame) or not FEWEST_OBSERVATIONS <= len(source) <= MOST_OBSERVATIONS:
        return None
    columns = list(source.columns)
    if columns not in (["interval"], ["period", "failures"]) or not isinstance(source.index, pd.RangeIndex):
        return None
    if not all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in source.dtypes):
        return None
    values = source[columns[-1]].to_numpy(float)
    if not np.all((values >= 0) & (values <= (MOST_TIME if len(columns) == 1 else MOST_COUNT))):
        return None
    if columns == ["interval"]:
        return FailureHistory("intervals", values, notes=(Roles("intervals", "interval").note,))
    if np.any(values % 1) or np.any(np.diff(source["period"].to_numpy(float)) != 1):
        return None
    return FailureHistory("counts", values, notes=(Roles("counts", "failures").note,))


def histories(table: Table, options: ReadOptions) -> dict[str, FailureHistory]:
    dated = _date_column(table, options)
    if _is_export(table, dated, options):
        if dated is None:
            raise InputError(
                f"{table.label} has no column that says when each defect was created. Export it with one, "
                f"or name it with --date-column. It has {listed(table.columns)}."
            )
        found = export_histories(table, dated, options)
    else:
        found = log_histories(table, options, dated)
    for group, history in found.items():
        label = f"{table.label}, group {listed([group])}" if options.by else table.label
        check_count(len(history), label)
        if len(history) < FEWEST_OBSERVATIONS:
            raise InputError(
                f"{label} has {counted(len(history), 'interval' if history.kind == 'intervals' else 'period')}, "
                f"and a forecast needs at least {FEWEST_OBSERVATIONS}. Add more history."
            )
        name = f"{table.name}-{group}" if options.by else table.name
        found[group] = replace(history, name=name, notes=history.notes + table.notes)
    return found


def _date_column(table: Table, options: ReadOptions) -> str | None:
    if options.date_column:
        return table.named(options.date_column, "--date-column")
    created = table.find_all(words.CREATED)
    for column in created + table.find_all(words.DATE):
        if holds_dates(table, column, numbers=True):
            return column
    for column in table.find_all(words.PERIOD_NUMBER):
        days = table.cells[column].iloc[:-1].str.fullmatch(r"(?:[345]\d{4}|(19|20)\d{6})")  # Excel's, or 20240131
        if len(days) and days.all():
            return column
    if created and not table.is_numeric(created[0]):
        return created[0]  # reading it names the cell that is wrong
    dated = [name for name in table.columns if not words.LATER.search(fold(name)) and holds_dates(table, name)]
    if len(dated) > 1 and value_column(table) is None:
        raise InputError(
            f"{table.label} has several columns of dates: {listed(dated)}. "
            "Name the one that says when a defect was found with --date-column."
        )
    return next(iter(dated), None)


def _is_export(table: Table, dated: str | None, options: ReadOptions) -> bool:
    """Whether a row is one defect, and not a period or an interval."""
    if options.kind == "defects" or options.column:
        return not options.column
    tracker = table.find_all(words.TRACKER_HEADERS)
    if dated is None:
        return bool(tracker) and not (value_column(table) or table.find(words.SOME_TIME + words.PERIOD_NUMBER))
    if column := value_column(table):
        # Crash reporters put a count on a defect's own row.
        has_id = bool(tracker and table.find(words.KEY + words.NUMBER)) and column in table.find_all(words.COUNTS)
        return has_id or (dated in table.find_all(words.CREATED) and len(tracker) >= 2)
    if tracker:
        return True
    ids = table.find_all(words.NUMBER + words.ROW_NUMBER + words.PERIOD_NUMBER)
    numeric = [name for name in table.columns if name != dated and name not in ids and table.is_numeric(name)]
    if not numeric:
        return True
    one_row_a_period = not table.cells[dated].duplicated().any()
    times = table.cells[dated].str.extract(r"(\d\d?:\d\d)")[0]
    return options.kind is None and not (one_row_a_period and times.nunique() <= 2)
