"""A tracker export, one defect a row, as counts per period."""

from dataclasses import replace

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.core.reports import STILL_OPEN, Reports
from relmodels.core.wording import counted, quoted
from relmodels.reading.layouts.calendars import (
    DAY,
    Calendar,
    asked_days,
    choose_period,
    days_of,
    has_times,
    period_start,
    refuse_strays,
    within_asked_days,
)
from relmodels.reading.layouts.exports.closings import Closings, closing_columns, read_closings
from relmodels.reading.layouts.exports.defects import select_defects, select_reports
from relmodels.reading.layouts.exports.doubts import bulk_notes, refuse_broken_rows, warnings_of
from relmodels.reading.layouts.filters import caseless, groups
from relmodels.reading.layouts.selection import Selection
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.values.dates import read_dates


def export_histories(table: Table, column: str, options: ReadOptions) -> dict[str, FailureHistory]:
    stamps = read_dates(table, column, options)
    reports = select_reports(_dated_rows(table, column, stamps, options), options)
    defects = select_defects(reports, options)
    found = stamps[defects.table.cells.index]
    defects = replace(defects, notes=(*defects.notes, *bulk_notes(found)))
    members = groups(defects.table, options.by) if options.by else {"": found.index}
    if options.kind != "intervals":
        return _counts(table, column, stamps, reports.table, defects, members, options)
    notes = (f"Read one defect a row, and took the hours between their times in {quoted(column)}.", *defects.notes)
    return {
        group: replace(_intervals(found[rows], options), notes=notes, rows=defects.account, warnings=defects.warnings)
        for group, rows in members.items()
    }


def _dated_rows(table: Table, column: str, stamps: pd.Series, options: ReadOptions) -> Selection:
    asked, undated = within_asked_days(stamps, options), stamps.isna()
    if undated.all():
        raise InputError(f"{table.label}: column {quoted(column)} is blank. Name another with --date-column.")
    if not asked.any():
        raise InputError(
            f"{table.label} has no row within --since and --as-of. "
            f"Its dates run from {stamps.min().date()} to {stamps.max().date()}."
        )
    refuse_broken_rows(table, column, undated)
    refuse_strays(table, column, stamps[asked])
    rows = replace(Selection.of(table), warnings=tuple(warnings_of(table, column, undated)))
    rows = rows.without(undated, "with no date", "row", " with no date.")
    return rows.without(
        stamps.index[~asked], "outside the dates asked for", "row", " dated outside --since and --as-of."
    )


def _counts(
    table: Table,
    column: str,
    stamps: pd.Series,
    reports: Table,
    defects: Selection,
    members: dict[str, pd.Index],
    options: ReadOptions,
) -> dict[str, FailureHistory]:
    found, notes = stamps[defects.table.cells.index], list(defects.notes)
    first, last = _covered_days(table, stamps.dropna(), options)
    earliest = days_of(found).min()
    period = choose_period(options, max(first, earliest), last, len(found))
    # Other work before the first defect shows that its period is whole, but not that testing had begun.
    # Nor does --since make quiet periods of a time before the tracker's first row.
    first = max(first, period_start(days_of(stamps.dropna()).min() if options.since else earliest, period))
    ends_within_a_day = not options.as_of and has_times(stamps)
    calendar = Calendar.within(
        first, last - DAY * (period == "day" and ends_within_a_day and not table.fetched), period
    )
    calendar.check_length(table.label, first, last)
    weeks = ", from Monday" if period == "week" else ""
    zone = f", in {options.timezone} time" if options.timezone else ""
    notes.insert(0, f"Read one defect a row, dated by {quoted(column)}, and counted them per {period}{weeks}{zone}.")
    if options.as_of and last - days_of(stamps.dropna()).max() > (calendar.day(2) - calendar.start):
        notes.append(f"No row is later than {stamps.max().date()}; the time from then to --as-of counts as quiet.")

    columns = closing_columns(table, column, options)
    if columns and options.since:  # What was opened before the history began may be open still.
        so_far = table.rows(within_asked_days(stamps, replace(options, since=None)))
        reports = select_reports(Selection.of(so_far), options).table
    closings = read_closings(reports, columns, stamps, options)
    today, share = _present(calendar, last, stamps[within_asked_days(stamps, options)], closings, options)
    notes += [*closings.notes, *_later_closings(closings, today, options)]
    by_group = groups(reports, options.by) if options.by and closings.closed is not None else {"": reports.cells.index}
    filed = {caseless(group): rows for group, rows in by_group.items()}
    account = defects.account.without(int(np.sum(days_of(found) < calendar.start)), f"in a partial first {period}")
    account = account.without(int(np.sum(days_of(found) > today)), f"filed after {today}")
    warnings = (*defects.warnings, *closings.warnings)
    start = pd.Timestamp(calendar.start)
    empty = FailureHistory(
        "counts", np.zeros(0), period=period, start=start, rows=account, warnings=warnings, noun="defect"
    )
    histories = {}
    for group, rows in members.items():
        days = days_of(found[rows])
        histories[group] = replace(
            empty,
            values=calendar.count(days),
            notes=(*notes, *calendar.partial_notes(first, today, days)),
            daily=calendar.daily(days, today),
            last_day_share=share if ends_within_a_day else 1.0,
            reports=_reports(stamps, closings.closed, filed.get(caseless(group)), calendar.start, today),
            why_no_reports=closings.problem,
        )
    return histories


def _present(
    calendar: Calendar, last: np.datetime64, stamps: pd.Series, closings: Closings, options: ReadOptions
) -> tuple[np.datetime64, float]:
    """The day that the answers are as of, and how much of that day's usual filing had been done by the export."""
    newest = stamps.max()
    if closings.closed is not None and not options.as_of:
        # A closing too shows that the tracker was in use. It adds no whole period, since a filter may end the rows.
        shown = closings.closed[closings.closed < calendar.day(calendar.length + 1) - DAY]
        newest = max(newest, shown.max()) if len(shown) else newest
    day = np.datetime64(newest.date())
    if options.as_of or day < max(last, calendar.day(calendar.length)):
        return last, 1.0
    times = stamps - stamps.dt.normalize()
    return day, float(np.clip(np.mean(times <= newest - newest.normalize()), 0.05, 0.95))


def _later_closings(closings: Closings, today: np.datetime64, options: ReadOptions) -> list[str]:
    later = 0 if closings.closed is None or options.as_of else int(np.sum(closings.closed >= today + DAY))
    remedy = "If the export is newer, give its day with --as-of."
    return [f"Took {counted(later, 'report')} closed after {today} as still open on that day. {remedy}"] * bool(later)


def _reports(
    created: pd.Series, closed: pd.Series | None, rows: pd.Index | None, start: np.datetime64, today: np.datetime64
) -> Reports | None:
    if closed is None or rows is None:
        return None
    closed = closed[rows[closed.index.get_indexer(rows) >= 0]]
    opened, ended = ((days_of(each) - start) / DAY for each in (created[closed.index], closed))
    return Reports.of(opened, np.nan_to_num(ended, nan=STILL_OPEN)).before(int((today - start) / DAY) + 1)


def _covered_days(table: Table, stamps: pd.Series, options: ReadOptions) -> tuple[np.datetime64, np.datetime64]:
    """Every row shows that the tracker was in use on its day, whether or not it is a defect."""
    since, as_of = asked_days(options)
    days = days_of(stamps)
    first = days.min() if since is None else since
    last = days.max() if as_of is None else as_of
    if table.fetched is not None:
        yesterday = np.datetime64(table.fetched.tz_convert(options.timezone or "UTC").date()) - DAY
        last = yesterday if as_of is None else min(as_of, yesterday)
    return first, last


def _intervals(stamps: pd.Series, options: ReadOptions) -> FailureHistory:
    since, as_of = asked_days(options)
    moments = np.sort(stamps.to_numpy())
    hour = np.timedelta64(1, "h")
    tail = 0.0 if as_of is None else (as_of + DAY - moments[-1]) / hour
    values = np.diff(moments if since is None else np.insert(moments, 0, since)) / hour
    return FailureHistory("intervals", values, tail=float(tail), unit="hours")
