"""OUT/index.html, made from the latest run and the status of each series."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import quote

from relmodels.core.files import locked, replace_file
from relmodels.runs.index_entries import GONE, IndexEntry
from relmodels.store.folders import latest_run
from relmodels.store.groups import gone_since
from relmodels.store.manifests import read_manifest
from relmodels.store.status import read_status

_NOTE_DAYS = 30
"""The number of days for which the index says that a group is gone."""


def write_index(out: Path, render: Callable[[list[IndexEntry]], str]) -> None:
    with locked(out):
        replace_file(out / "index.html", render(index_entries(out)).encode())


def index_entries(out: Path) -> list[IndexEntry]:
    return [standing for folder in out.iterdir() if folder.is_dir() and (standing := _entry(folder))]


def latest_runs(out: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    """The latest run of each series with its manifest, where that can be read."""
    for run in filter(None, map(latest_run, sorted(out.glob("*")))):
        with suppress(OSError, ValueError):
            yield run, read_manifest(run)


def _entry(folder: Path) -> IndexEntry | None:
    status, run = read_status(folder), latest_run(folder)
    link = "" if run is None else quote(f"{folder.name}/runs/{run.name}/report.html")
    if status and (day := gone_since(folder)):
        return IndexEntry(status.name, GONE, "", link, str(day)) if (date.today() - day).days <= _NOTE_DAYS else None
    if status and status.current_error:
        return IndexEntry(status.name, "failed", status.current_error, link)
    if run is None:
        return None
    try:
        return IndexEntry.of(read_manifest(run), link)
    except (OSError, ValueError) as error:
        return IndexEntry(folder.name, "failed", f"Its latest run, {run.name}, can't be read: {error}", link)
