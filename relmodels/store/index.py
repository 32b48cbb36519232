"""OUT/index.html, made from the latest run and the status of each series."""

from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from relmodels.runs.standings import Standing
from relmodels.store.folders import latest_run, locked, read_manifest, replace_file
from relmodels.store.status import read_status


def write_index(out: Path, render: Callable[[list[Standing]], str]) -> None:
    with locked(out):
        standings = [standing for folder in out.iterdir() if folder.is_dir() and (standing := _standing(folder))]
        replace_file(out / "index.html", render(standings).encode())


def _standing(folder: Path) -> Standing | None:
    status, run = read_status(folder), latest_run(folder)
    link = "" if run is None else quote(f"{folder.name}/runs/{run.name}/report.html")
    if status and status.error:
        return Standing(status.name, "failed", status.error, link)
    if run is None:
        return None
    try:
        return Standing.of(read_manifest(run), link)
    except ValueError as error:
        return Standing(folder.name, "failed", f"Its latest run can't be read: {error}", link)
