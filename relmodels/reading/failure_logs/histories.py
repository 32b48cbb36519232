"""Turn a failure log, with an interval or a period in each row, into a history."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.limits import FEWEST_OBSERVATIONS
from relmodels.core.spelling import fold
from relmodels.core.wording import counted, quoted
from relmodels.reading import vocabulary as words
from relmodels.reading.coverage import within_asked_days
from relmodels.reading.dating import date_columns, named_date, period_date
from relmodels.reading.failure_logs.covariates import read_covariates, with_covariates
from relmodels.reading.failure_logs.dated_counts import DatedSource, dated_counts
from relmodels.reading.failure_logs.flows import FlowColumns, with_backlog
from relmodels.reading.failure_logs.ordering import filled_numbers, period_positions, stamps_of
from relmodels.reading.failure_logs.roles import Roles, find_roles, in_order, is_monotonic, row_numbers
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.values.dates import dates_among, read_dates
from relmodels.reading.values.parsed_columns import comparable
from relmodels.series.calendars import DAY, Calendar, days_of
from relmodels.series.cells import groups
from relmodels.series.history import FailureHistory
from relmodels.series.row_accounts import IN_OTHER_GROUPS, RowAccount
from relmodels.series.rows import Selection

FLAGS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y", "wahr", "vrai", "ja", "是"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux", "nein", "否"), False),
}


def log_histories(table: Table, options: ReadOptions) -> dict[str, FailureHistory | InputError]:
    """The history of each group, or why it has none."""
    dates = date_columns(table)
    dated = named_date(table, dates, options) or period_date(dates)
    if (last_value := options.last_value) is not None:
        options = replace(options, as_of=None)
    if dated is None and (options.since or options.as_of):
        raise InputError(
            f"{table.label} has no dates for --since or --as-of to go by. Leave them out, or give the number of the "
            "last value to read, like --as-of 100."
        )
    rows = Selection(comparable(table, options), RowAccount(len(table)), table.notes).where(options.where)
    if options.types or options.rejected or options.statuses or options.resolutions:
        rows = rows.noting("The options for types and statuses don't apply, since the rows are not single defects.")
    chosen = replace(table, cells=rows.table.cells)
    source = DatedSource(table, dates_among(table, dated, options).rename(dated)) if dated else None
    if dated and source and source.stamps[chosen.cells.index].isna().any():
        read_dates(chosen, dated, options)  # Raises an error for the first cell that is not a date.
    members = groups(chosen, options.by) if options.by else {"": np.arange(len(chosen))}
    by = table.named(options.by, "--by") if options.by else None
    cells = chosen.cells.drop(columns=[by] if by else [])
    if by and members:  # Picking rows of text costs as much as the whole column, so it is done once for all groups.
        cells = cells.iloc[np.concatenate(list(members.values()))]
    ends = np.cumsum([len(at) for at in members.values()])
    found = dict[str, FailureHistory | InputError]()
    for (group, at), end in zip(members.items(), ends, strict=True):
        try:
            history = _history(replace(table, cells=cells.iloc[end - len(at) : end]), source, options)
            if last_value is not None:
                history = _cut_after(history, last_value, table.label)
        except InputError as error:
            found[group] = error
            continue
        own_rows = rows.of_group(by, group) if by else rows
        own_rows = own_rows.accounting(len(chosen) - len(at), IN_OTHER_GROUPS)
        for reason, count in history.source.rows.left_out.items() if history.source.rows else ():
            own_rows = own_rows.accounting(count, reason)
        found[group] = own_rows.explain(history)
    return found


def _history(table: Table, source: DatedSource | None, options: ReadOptions) -> FailureHistory:
    stamps = source.stamps[table.cells.index] if source else None
    roles = find_roles(table, stamps, options)
    given = len(table)
    table = in_order(table, roles, stamps)
    filled = np.flatnonzero(~np.isnan(table.numbers(roles.values, whole=roles.kind in ("counts", "totals"))))
    if not len(filled):
        raise InputError(f"{table.label}: column {quoted(roles.values)} is blank. Name another with --column.")
    seen = table if filled[-1] + 1 == len(table) else table.rows(slice(filled[-1] + 1))
    warnings = tuple[str, ...]()
    is_meant_current = table.is_saved and not options.as_of
    if source and not options.as_of and (today := source.last_day_so_far(roles)):
        options = replace(options, as_of=str(today))
        warnings = (f"The rows reach past today, so the history ends with what was over by {today}.",)
    values = _steps(seen, roles)
    covariates, notes = read_covariates(table, roles.used | {*FlowColumns.of(table).all}, values, options)
    observed = covariates.iloc[: len(seen)]
    later = covariates.iloc[len(seen) :]
    if roles.kind in ("intervals", "times"):
        asked = np.ones(len(seen), bool) if stamps is None else within_asked_days(stamps_of(seen, stamps), options)
        if roles.numbered and table.cells[roles.numbered].iloc[0] == "0" and roles.kind == "times" and not values[0]:
            asked[0] = False  # the origin, written out as failure 0 at time 0
        history, observed = _intervals(seen.rows(asked), roles, values[asked], observed[asked])
    elif source is not None:
        history, observed, later = dated_counts(seen, roles, values, source, covariates, options)
    else:
        history, observed = _counts(seen, roles, values, observed)
    if len(table) < given:
        notes.append("Left out the last row, which is the sum of those above it.")
    if options.period and history.period is None:
        notes.append("--period doesn't apply, since the rows are not dated counts.")
    if roles.kind == "counts" and not options.kind and is_monotonic(values):
        notes.append("The counts never go down. If they are running totals, add --kind totals.")
    account = RowAccount(given).without(given - len(table), "as a total")
    account = account.without(len(table) - len(seen), "with no failures filled in yet")
    if stamps is not None:
        asked = within_asked_days(own := stamps_of(seen, stamps), options)
        account = account.without(np.sum(~asked), "outside the dates asked for")
        if history.start is not None:
            account = account.without(np.sum(own[asked] < history.start), f"in a partial first {history.period}")
    history = history.with_facts(
        notes=(roles.note, *history.source.notes, *notes),
        warnings=(*history.source.warnings, *warnings),
        rows=account,
        is_meant_current=is_meant_current,
    )
    history = with_covariates(history, observed, later)
    if history.kind == "intervals" or len(history) < FEWEST_OBSERVATIONS:
        return history
    return with_backlog(history, seen, roles.values, values, _period_ends(history, seen, roles, stamps))


def _cut_after(history: FailureHistory, last: int, label: str) -> FailureHistory:
    """The history as it stood at its value of this number, with no failure-free time after it."""
    what = "interval" if history.kind == "intervals" else "period"
    if not FEWEST_OBSERVATIONS <= last <= len(history):
        raise InputError(
            f"{label} has {counted(len(history), what)}, and can't be cut after number {last:,}. Give --as-of a "
            f"number from {FEWEST_OBSERVATIONS} up to that."
        )
    note = f"Only the first {last:,} of {counted(len(history), what)} are used, as --as-of asks."
    return history.head(last).noting(note)


def _period_ends(history: FailureHistory, table: Table, roles: Roles, stamps: pd.Series | None) -> np.ndarray:
    """The days from the start of the history to the end of each row's period. An undated period is one day."""
    if stamps is not None and history.start is not None and history.period is not None:
        start = np.datetime64(history.start.date())
        rows = Calendar("day" if history.daily is not None else history.period, start, 0)
        return np.asarray((rows.day(rows.positions(days_of(stamps_of(table, stamps))) + 1) - start) // DAY)
    if len(history) > len(table) and roles.numbered and (numbers := row_numbers(table, roles.numbered)) is not None:
        return period_positions(table, roles.numbered, numbers)[0] + 1
    return np.arange(len(history) - len(table), len(history)) + 1


def _steps(table: Table, roles: Roles) -> np.ndarray:
    """Each row's own interval or count."""
    numbers = filled_numbers(table, roles.values, whole=roles.kind in ("counts", "totals"))
    if roles.kind in ("intervals", "counts"):
        return numbers
    return _differences(table, roles.values, numbers)


def _differences(table: Table, column: str, totals: np.ndarray) -> np.ndarray:
    steps = np.diff(totals, prepend=0.0)
    if (steps < 0).any():
        raise table.fault(
            table.cells.index[(steps < 0).argmax()],
            column,
            "is less than the value before it, in a column read as cumulative. Correct it, or set --kind.",
        )
    # 0.3 - 0.1 should read as 0.2, whether the file had the totals or their steps.
    return steps.round(13 - int(np.log10(max(totals.max(), 1e-200))))


def _flags(table: Table, column: str) -> np.ndarray:
    flags = table.cells[column].str.lower().map(FLAGS)
    if flags.isna().any():
        raise table.fault(flags.isna().idxmax(), column, "is neither 1 nor 0. Write 0 only for time without a failure.")
    return flags.to_numpy(bool) ^ (fold(column) == "censored")


def _unit(column: str) -> str | None:
    parts = [fold(part) for part in re.findall(r"[^\W_]+", column)]
    return words.UNITS.get(parts[-1]) if parts and (len(parts) > 1 or len(parts[0]) > 1) else None


def _intervals(
    table: Table, roles: Roles, values: np.ndarray, covariates: pd.DataFrame
) -> tuple[FailureHistory, pd.DataFrame]:
    failed = _flags(table, roles.failed) if roles.failed else np.ones(len(values), bool)
    ends = np.flatnonzero(failed) + 1
    last = ends[-1] if len(ends) else 0
    notes = []
    if len(ends) < last:
        notes.append(f"Added {counted(last - len(ends), 'row')} without a failure to the interval that follows.")
    intervals = np.add.reduceat(values[:last], np.append(0, ends[:-1])) if last else values[:0]
    tail = float(values[last:].sum())
    return FailureHistory("intervals", intervals, tail, unit=_unit(roles.values), notes=tuple(notes)), covariates[
        failed
    ]


def _counts(
    table: Table, roles: Roles, values: np.ndarray, covariates: pd.DataFrame
) -> tuple[FailureHistory, pd.DataFrame]:
    if roles.failed:
        values = values + _flags(table, roles.failed)
    lengths = _lengths(table, roles)
    if lengths is None:
        numbers = row_numbers(table, roles.numbered) if roles.numbered in table.find_all(words.PERIOD_NUMBER) else None
        if numbers is None or roles.numbered is None:
            return FailureHistory("counts", values), covariates
        positions, notes = period_positions(table, roles.numbered, numbers)
        spread = covariates.set_axis(positions).reindex(range(positions[-1] + 1), fill_value=0.0)
        return FailureHistory("counts", np.bincount(positions, values), notes=tuple(notes)), spread
    column = roles.length or roles.clock or ""
    if lengths[0] == 0 and values[0] == 0:  # the origin, written out
        table = table.rows(slice(1, None))
        values = values[1:]
        lengths = lengths[1:]
        covariates = covariates.iloc[1:]
    if len(values) and np.all(values == 1) and np.ptp(lengths) > 1e-9 * lengths.max():
        note = f"Each row adds one failure, so {quoted(column)} gives the times between failures."
        return FailureHistory("intervals", lengths, unit=_unit(column), notes=(note,)), covariates
    if (lengths == 0).any():
        row = table.cells.index[(lengths == 0).argmax()]
        raise table.fault(row, column, "makes a period of no length. Correct it, or merge the row with another.")
    if np.allclose(lengths, lengths[:1], rtol=1e-6, atol=0):
        return FailureHistory("counts", values), covariates
    note = f"Periods differ in length, by {quoted(column)}; forecasts are for the median, {np.median(lengths):g}."
    return FailureHistory("counts", values, exposure=lengths, notes=(note,)), covariates


def _lengths(table: Table, roles: Roles) -> np.ndarray | None:
    if roles.length:
        return filled_numbers(table, roles.length)
    if not roles.clock:
        return None
    clock = filled_numbers(table, roles.clock)
    if (
        fold(roles.clock) == "time"
        and np.any(np.diff(clock) <= 0)
        and not is_monotonic(clock[np.diff(clock, prepend=-1) != 0])
    ):
        return clock
    lengths = _differences(table, roles.clock, clock)
    if len(lengths) > 2:
        # A clock that doesn't start at zero says nothing of the first period's length.
        even = np.allclose(lengths[1:], lengths[1])
        starts_late = lengths[0] > 10 * lengths[1:].max() or (even and lengths[0] > 0)
        if starts_late or (lengths[0] == 0 and table.numbers(roles.values, whole=True)[0]):
            lengths[0] = np.median(lengths[1:])
    return lengths
