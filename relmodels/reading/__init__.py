"""Read a user's source as a history, in stages: bytes, a table, the columns' roles, and for a tracker its defect log.

The command line imports this package to build its help, so pandas is loaded only once a source is read.
"""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from relmodels.core.errors import InputError
from relmodels.reading.options import ReadOptions, TrackerAccess
from relmodels.reading.sources import source_at
from relmodels.reading.sources.base import refuse_query
from relmodels.reading.sources.tracker import LiveTracker, names_a_tracker

if TYPE_CHECKING:
    from collections.abc import Sequence
    from pathlib import Path

    import numpy as np
    import pandas as pd

    from relmodels.reading.exports.log import Export
    from relmodels.reading.series import Groups
    from relmodels.reading.table import Table
    from relmodels.series.defect_log import DefectLog
    from relmodels.series.history import FailureHistory

Source: TypeAlias = (
    "str | os.PathLike[str] | pd.DataFrame | pd.Series | np.ndarray | Sequence[Any] | FailureHistory | DefectLog"
)


def read(source: Source, **options: Any) -> FailureHistory:
    """Read failures or defects. The history's `notes` say what was assumed.

    Parameters
    ----------
    source : path, glob, URL, DataFrame, Series, array or log of defects
        A URL is that of a tracker, a database, or an object or a glob in a bucket.
    **options
        The reading flags of the command line, with _ for -. Most sources need none.

        - `query`: for a database, the SELECT statement that gives the rows.
        - `period`, `since`, `as_of`, `timezone`: how defects are counted by the calendar. A number like `as_of=100`
          cuts a failure log after that value.
        - `where`, `types`, `rejected`: which rows count.
        - `release`: count one release's rows, and take its date in the tracker as the deadline.
        - `kind`, `sheet`, `column`, `date_column`, `closed_column`, `covariates`: what the table holds, and where.
        - `roles`, `statuses`, `resolutions`: what a tracker's columns and values mean, like `{"Deployed": "closed"}`.
        - `date_order`, `decimal`, `encoding`: how to read an ambiguous file.

    Returns
    -------
    FailureHistory

    Examples
    --------
    >>> import relmodels
    >>> relmodels.read([3, 33, 146, 227, 342], kind="times").values.tolist()
    [3.0, 30.0, 113.0, 81.0, 115.0]
    """
    return read_all(source, options_from("read", options))[0]


def read_defects(source: Source, **options: Any) -> DefectLog:
    """Read a tracker or its export as a log, with a row for each report of a defect.

    Parameters
    ----------
    source : path, glob, URL or DataFrame
    **options
        As for `read`.

    Returns
    -------
    DefectLog
        Its `table` has the columns `id`, `created`, `closed` and `rejected`, and then the source's own. `meaning` tells
        the role of each column and the state of each status. `where` and `until` narrow the log, and `history`
        counts it.

    Examples
    --------
    >>> import pandas as pd, relmodels
    >>> days = pd.date_range("2024-01-01", periods=4)
    >>> export = pd.DataFrame({"Key": list("ABCD"), "Created": days, "Resolved": days.where(days < "2024-01-03")})
    >>> relmodels.read_defects(export).table.query("closed.isna()")["id"].tolist()
    ['C', 'D']
    """
    from relmodels.reading.exports.log import Export, log_of
    from relmodels.series.defect_log import DefectLog
    from relmodels.series.history import FailureHistory

    settings = options_from("read_defects", options)
    if isinstance(source, DefectLog):
        return _narrowed(source, settings)
    if isinstance(source, FailureHistory):
        found: FailureHistory | Export | Table = source
    else:
        found = understood(_fetched_or_read(source, settings, TrackerAccess()), settings)
    if not isinstance(found, Export):
        label = found.name if isinstance(found, FailureHistory) else found.label
        raise InputError(
            f"{label} holds counts or times of failures, and not one defect a row. Read it with relmodels.read, "
            'or if each row is a defect add kind="defects".'
        )
    return log_of(found, settings)


def read_all(source: Source, options: ReadOptions, token: str | None = None) -> list[FailureHistory]:
    """Read a source as one history, or with `options.by` as one for each group, largest first."""
    return list(read_groups(source, options, token).values())


def read_groups(
    source: Source, options: ReadOptions, token: str | None = None, copy: Path | None = None
) -> dict[str, FailureHistory]:
    """Read the histories of `read_all`, keyed by group name. `copy` is a folder for caching a tracker's issues."""
    groups = {}
    for group, history in read_each(source, options, TrackerAccess(token, copy))[1].items():
        if isinstance(history, InputError):
            raise history
        groups[group] = history
    return groups


def read_each(source: Source, options: ReadOptions, access: TrackerAccess) -> tuple[str, Groups]:
    """Read the source's name and its groups. A group that is invalid or too short has its error as its value."""
    from relmodels.reading.detection import canonical_history
    from relmodels.reading.series import series_of
    from relmodels.series.defect_log import DefectLog
    from relmodels.series.history import FailureHistory

    if isinstance(source, FailureHistory):
        return source.name, {"": source}
    if isinstance(source, DefectLog):
        return series_of(_narrowed(source, options), options)
    if options == ReadOptions() and (history := canonical_history(source)) is not None:
        return history.name, {"": history}
    return series_of(understood(_fetched_or_read(source, options, access), options), options)


def defect_keys(source: Source, options: ReadOptions | None = None, token: str | None = None) -> set[str]:
    """The keys ("KAFKA-12") or numbers ("345") by which commit messages would name the defects of a tracker."""
    from relmodels.reading.exports.log import Export, keys_of_defects

    options = options or ReadOptions()
    found = _fetched_or_read(source, options, TrackerAccess(token))
    return keys_of_defects(found if isinstance(found, Export) else Export.guessed(found, None, options), options)


def is_tracker(source: str) -> bool:
    """Whether the source names a live tracker.

    A URL that holds a password or token is refused here, before anything stores it.
    """
    if not names_a_tracker(source):
        return False
    LiveTracker(source).check_storable()
    return True


def options_from(function: str, keywords: dict[str, Any]) -> ReadOptions:
    if unknown := sorted(keywords.keys() - ReadOptions.declared().keys()):
        known = ", ".join(name for name in ReadOptions.declared() if name not in ("by", "token_secret"))
        raise InputError(f"{function} has no option {unknown[0]!r}. It has: {known}.")
    options = ReadOptions(**keywords)
    if options.by:
        raise InputError(f"{function} gives one history. Pick a group with where=, or use relmodels.reading.read_all.")
    return options


def _narrowed(log: DefectLog, options: ReadOptions) -> DefectLog:
    """Apply `where` and `as_of` to a log that has been read already. Any other option but `by` is refused."""
    if replace(options, where=(), as_of=None, by=None) != ReadOptions():
        raise InputError(
            f"{log.name} is read already, and takes only where= and as_of=. Give the rest to read_defects."
        )
    _refuse_last_value(log.name, options)
    return (log.until(options.as_of) if options.as_of else log).where(options.where)


def understood(found: Export | Table, options: ReadOptions) -> Export | Table:
    """What a source has given as an `Export` if it is a tracker or its export, or else as a failure log's `Table`."""
    from relmodels.reading.detection import as_export
    from relmodels.reading.globs.overlaps import without_overlaps
    from relmodels.reading.table import Table

    if isinstance(found, Table):
        table = without_overlaps(found, options)
        found = as_export(table, options) or table
    if not isinstance(found, Table):
        _refuse_last_value(found.table.label, options)
    if options.release and isinstance(found, Table):
        raise InputError(f"{found.label} is read as a failure log, which has no releases. Leave out --release.")
    return found


def _refuse_last_value(label: str, options: ReadOptions) -> None:
    if options.last_value is not None:
        raise InputError(
            f"{label} has a defect in each row, so --as-of needs a date like 2024-03-31, and not {options.as_of}."
        )


def _fetched_or_read(source: Source, options: ReadOptions, access: TrackerAccess) -> Export | Table:
    from relmodels.reading.formats.files import read_table
    from relmodels.reading.formats.sideways import upright

    if isinstance(source, str | os.PathLike):
        named = source_at(os.fspath(source))
        named.check(options)
        return named.read(options, access)
    refuse_query(options)
    return upright(read_table(source, options.sheet, encoding=options.encoding, decimal=options.decimal))
