"""OUT/index.html, made from the latest run and the status of each series."""

from collections.abc import Callable
from dataclasses import replace
from urllib.parse import quote

from relmodels.core import clock
from relmodels.core.buckets import BucketError
from relmodels.core.files import content_of, ignoring_damage, update_file, write_file
from relmodels.core.locations import Location, for_each
from relmodels.runs.index_entries import GONE, RUNNING, IndexEntry
from relmodels.runs.manifest import Manifest
from relmodels.store.folders import latest_run, series_folders, time_of
from relmodels.store.groups import gone_since
from relmodels.store.layout import REPORT, index_page_of, label_of, projects_page_of, report_of
from relmodels.store.manifests import read_manifest
from relmodels.store.status import read_status

_NOTE_DAYS = 30
"""The number of days for which the index says that a group is gone."""
_MOST_RUNS = 400


def write_index(out: Location, render: Callable[[list[IndexEntry]], str]) -> None:
    update_file(index_page_of(out), lambda page: render(index_entries(out)).encode())


def write_projects_page(out: Location, page: str) -> None:
    write_file(projects_page_of(out), page.encode())


def index_written_at(out: Location) -> float | None:
    """A number that changes whenever the index page is written, or None if there is none."""
    with ignoring_damage():
        return index_page_of(out).stat().st_mtime
    return None


def index_entries(out: Location) -> list[IndexEntry]:
    return list(filter(None, for_each(_entry, series_folders(out))))


def run_entries(out: Location, folder: str) -> list[IndexEntry]:
    """An entry for each of the latest runs in the series' folder of this name, newest first."""
    runs = sorted(_runs_in(out, folder), key=lambda run: run.name)[-_MOST_RUNS:]
    entries = filter(None, for_each(_run_entry, runs))
    return sorted(entries, key=lambda each: (each.as_of or each.created, each.link), reverse=True)


def stored_report(out: Location, folder: str, run: str) -> bytes | None:
    """The report of a run, by the names of its folders. They are looked up among those that exist, and make no path."""
    return next((content_of(report_of(each)) for each in _runs_in(out, folder) if each.name == run), None)


def _runs_in(out: Location, folder: str) -> list[Location]:
    series = [each for each in series_folders(out, folder) if each.name == folder]
    return [run for each in series for run in each.glob("runs/*") if time_of(run)]


def _run_entry(run: Location) -> IndexEntry | None:
    with ignoring_damage():
        return IndexEntry.of(read_manifest(run), _link_to(run))
    return None


def _link_to(run: Location) -> str:
    return quote(f"{label_of(run)}/{REPORT}")


def latest_runs(out: Location) -> list[tuple[Location, Manifest]]:
    """The latest run of each series with its manifest, where that can be read."""
    return list(filter(None, for_each(_latest_with_manifest, series_folders(out))))


def _latest_with_manifest(folder: Location) -> tuple[Location, Manifest] | None:
    with ignoring_damage():
        if run := latest_run(folder):
            return run, read_manifest(run)
    return None


def _entry(folder: Location) -> IndexEntry | None:
    entry = _standing(folder)
    return entry and replace(entry, folder=folder.name)


def _standing(folder: Location) -> IndexEntry | None:
    status = read_status(folder)
    run = latest_run(folder)
    link = "" if run is None else _link_to(run)
    if status and (day := gone_since(folder)):
        return IndexEntry(status.name, GONE, "", link, str(day)) if (clock.today() - day).days <= _NOTE_DAYS else None
    if status and status.current_error:
        return IndexEntry(status.name, "failed", status.current_error, link)
    if run is None:
        return IndexEntry(status.name, RUNNING, "A run is under way.") if status and status.is_running else None
    try:
        return IndexEntry.of(read_manifest(run), link)
    except BucketError:
        raise
    except (OSError, ValueError) as error:
        return IndexEntry(folder.name, "failed", f"Its latest run, {run.name}, can't be read: {error}", link)
