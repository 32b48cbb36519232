"""Telling what a table's columns are, and handing it to the reader for that layout."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory, Kind
from relmodels.core.limits import FEWEST_OBSERVATIONS, MOST_COUNT, MOST_OBSERVATIONS, MOST_TIME
from relmodels.core.rows import RowAccount
from relmodels.core.wording import counted, listed, quoted
from relmodels.reading import names
from relmodels.reading import vocabulary as words
from relmodels.reading.layouts.dating import creation_date, date_columns, named_date, period_date
from relmodels.reading.layouts.exports.histories import export_histories
from relmodels.reading.layouts.logs.histories import log_histories
from relmodels.reading.layouts.logs.ordering import check_count
from relmodels.reading.layouts.logs.roles import Roles, is_id, value_column
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.values.dates import read_dates

_CLEAR_LEAD = 1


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
        return _whole(Roles("intervals", "interval"), values)
    if np.any(values % 1) or np.any(np.diff(source["period"].to_numpy(float)) != 1):
        return None
    return _whole(Roles("counts", "failures"), values)


def histories(table: Table, options: ReadOptions) -> dict[str, FailureHistory]:
    dates = date_columns(table)
    dated = named_date(table, dates, options)
    if _is_export(table, dated, dates, options):
        dated, note = (dated, "") if dated else creation_date(table, dates, options)
        table = replace(table, notes=(*table.notes, *filter(None, [note])))
        found = export_histories(table, dated, options)
    else:
        found = log_histories(table, options, dated or period_date(dates))
    for group, history in found.items():
        label = f"{table.label}, group {listed([group])}" if options.by else table.label
        check_count(len(history), label)
        if len(history) < FEWEST_OBSERVATIONS:
            raise InputError(
                f"{label} has {counted(len(history), 'interval' if history.kind == 'intervals' else 'period')}, "
                f"and a forecast needs at least {FEWEST_OBSERVATIONS}. Add more history."
            )
        name = f"{table.name}-{group}" if options.by else table.name
        found[group] = _with_all_notes(replace(history, name=name), table)
    return found


def _whole(roles: Roles, values: np.ndarray) -> FailureHistory:
    account = RowAccount(len(values))
    return FailureHistory(cast(Kind, roles.kind), values, notes=(roles.note, account.sentence), rows=account)


def _with_all_notes(history: FailureHistory, table: Table) -> FailureHistory:
    """How it was read, what became of the rows, the details, and last the warnings."""
    assert history.rows is not None
    warnings, (how, *details) = (*history.warnings, *table.warnings), history.notes
    return replace(history, notes=(how, history.rows.sentence, *table.notes, *details, *warnings), warnings=warnings)


def _is_export(table: Table, dated: str | None, dates: list[str], options: ReadOptions) -> bool:
    """Whether a row is one defect, and not a period or an interval."""
    if options.kind == "defects" or options.column:
        return not options.column
    tracker, dated = table.find_all(words.TRACKER_HEADERS), dated or period_date(dates)
    if dated is None:
        return bool(tracker) and not (value_column(table) or table.find(words.SOME_TIME + words.PERIOD_NUMBER))
    if (column := value_column(table)) and column not in dates:
        # Crash reporters put a count on a defect's own row.
        has_id = bool(tracker and table.find(words.KEY + words.NUMBER)) and column in table.find_all(words.COUNTS)
        return has_id or (dated in table.find_all(words.CREATED) and len(tracker) >= 2)
    ids = table.find_all(words.NUMBER + words.ROW_NUMBER + words.PERIOD_NUMBER)
    numeric = [name for name in table.columns if name not in (dated, *dates, *ids) and table.is_numeric(name)]
    numeric = [name for name in numeric if not is_id(table, name)]
    if not (tracker or numeric) and (blank := table.find(words.COUNTS)) and not len(table.sample(blank)):
        raise InputError(
            f"{table.label}: column {quoted(blank)} is blank. Fill it in, or if a row is one defect add --kind defects."
        )
    if tracker or not numeric:
        return True
    if options.kind:
        return False
    lead = _lead_of_defects(table, dated, numeric, dates, options)
    if abs(lead) < _CLEAR_LEAD:
        raise InputError(
            f"{table.label} may have one defect a row, or in {quoted(numeric[0])} the failures of each date. "
            "Say which with --kind defects or --kind counts."
        )
    return lead > 0


def _lead_of_defects(table: Table, dated: str, numeric: list[str], dates: list[str], options: ReadOptions) -> int:
    """The evidence for one defect a row, less that for a count on each row."""
    stamps = read_dates(table, dated, options).dropna()
    if (stamps - stamps.dt.normalize()).nunique() > 2:
        return 5
    gaps = np.diff(np.unique(stamps.to_numpy())) / np.timedelta64(1, "D")
    usual = float(np.median(gaps)) if len(gaps) else 1.0
    evenly_spaced = int(np.sum(np.abs(gaps / usual - 1) <= 0.11) >= 0.8 * len(gaps))
    repeats = stamps.duplicated().mean()
    texts = [name for name in table.columns if name not in dates and not table.is_numeric(name)]
    one_for_each_group = any(
        not table.cells.duplicated([dated, name]).any() for name in texts if name in table.categories
    )
    for_defects = (
        2 * int(repeats > 0.25)
        + any(name not in table.categories and len(table.sample(name)) for name in texts)
        + any(is_id(table, name) for name in table.columns if name not in dates)
        + (dated in table.find_all(words.CREATED))
    )
    for_counts = (
        4 * (repeats == 0)
        + int(repeats <= 0.25)
        + evenly_spaced * (1 + (usual > 1))
        + one_for_each_group
        + any(names.kind_of_log(name) is not None for name in numeric) * 2
    )
    return int(for_defects - for_counts)
