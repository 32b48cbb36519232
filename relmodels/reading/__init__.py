"""From what a user has to a FailureHistory: bytes, a table, recognised columns, a history.

The command line imports this package to build its help, so pandas is loaded only once a source is read.
"""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from relmodels.core.errors import InputError
from relmodels.reading.options import ReadKeywords, ReadOptions

if TYPE_CHECKING:
    from collections.abc import Sequence
    from pathlib import Path

    import numpy as np
    import pandas as pd

    from relmodels.core.history import FailureHistory
    from relmodels.reading.table import Table

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series | np.ndarray | Sequence[Any] | FailureHistory"


def read(source: Source, **options: Unpack[ReadKeywords]) -> FailureHistory:
    """Read failures or defects. The history's `notes` say what was assumed.

    Parameters
    ----------
    source : path, a tracker's URL, DataFrame, Series or array
    **options
        The reading flags of the command line, with _ for -. Most sources need none.

        - `period`, `since`, `as_of`, `timezone`: how defects are counted by the calendar.
        - `where`, `types`, `rejected`: which rows count.
        - `kind`, `sheet`, `column`, `date_column`, `closed_column`, `covariates`: what the table holds, and where.
        - `date_order`, `decimal`, `encoding`: what the file leaves open.

    Returns
    -------
    FailureHistory

    Examples
    --------
    >>> import relmodels
    >>> relmodels.read([3, 33, 146, 227, 342], kind="times").values.tolist()
    [3.0, 30.0, 113.0, 81.0, 115.0]
    """
    if unknown := sorted(options.keys() - ReadOptions.__dataclass_fields__.keys()):
        raise InputError(f"read has no option {unknown[0]!r}. It has: {', '.join(ReadKeywords.__annotations__)}.")
    settings = ReadOptions(**options)
    if settings.by:
        raise InputError("read gives one history. Pick a group with where=, or use relmodels.reading.read_all.")
    return read_all(source, settings)[0]


def read_all(source: Source, options: ReadOptions, token: str | None = None) -> list[FailureHistory]:
    """One history, or with `options.by` one for each group, largest first."""
    return list(read_groups(source, options, token).values())


def read_groups(
    source: Source, options: ReadOptions, token: str | None = None, copy: Path | None = None
) -> dict[str, FailureHistory]:
    """As `read_all`, by each group's own text. `copy` is a folder in which to keep a tracker's issues."""
    from relmodels.core.history import FailureHistory
    from relmodels.reading.layouts.detection import canonical_history, histories

    if isinstance(source, FailureHistory):
        return {"": source}
    if options == ReadOptions() and (history := canonical_history(source)) is not None:
        return {"": history}
    return histories(_table(source, options, token, copy), options)


def defect_keys(source: Source, options: ReadOptions | None = None, token: str | None = None) -> set[str]:
    """The keys ("KAFKA-12") or numbers ("345") by which commit messages would name the defects of a tracker."""
    from relmodels.reading.layouts.exports.defects import keys_of_defects

    options = options or ReadOptions()
    return keys_of_defects(_table(source, options, token), options)


def is_tracker(source: str) -> bool:
    """Whether it names a tracker. One that holds a password or token is refused here, before anything stores it."""
    if not re.match(r"https?://|gitlab:", source, re.IGNORECASE):
        return False
    if re.match(r"[^/]*//[^/?#]*@|.*[?&](\w*token|os_password|jwt|api_?key)=", source, re.IGNORECASE):
        raise InputError(
            "The tracker's URL holds a login or token. Take it out, and set GITHUB_TOKEN, GITLAB_TOKEN or JIRA_TOKEN."
        )
    return True


def _table(source: Source, options: ReadOptions, token: str | None, copy: Path | None = None) -> Table:
    if isinstance(source, str) and is_tracker(source):
        from relmodels.reading.trackers.fetching import fetch_table

        return fetch_table(source, options, token, copy)
    from relmodels.reading.formats.files import read_table

    return read_table(source, options.sheet, encoding=options.encoding, decimal=options.decimal)
