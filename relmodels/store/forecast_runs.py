"""Storing a forecast run, and finding it again. docs/storage.md describes its files."""

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.runs.changes import unresolved_alerts
from relmodels.runs.earlier import OPTIONAL_TABLES, Earlier
from relmodels.runs.forecast_run import Past
from relmodels.runs.jobs import SeriesJob, run_key
from relmodels.runs.run_files import RunFiles
from relmodels.runs.sources import failure_of
from relmodels.store.cache import ForecastCache
from relmodels.store.folders import latest_run, new_run, series_folder
from relmodels.store.manifests import check_files, read_manifest, write_manifest
from relmodels.store.status import read_status

_NOT_ANSWERS = (
    "format_version",
    "job",
    "created",
    "packages",
    "input_hash",
    "run_key",
    "files",
    "checksum",
    "checksums",
    "settings",
    "summary",
)


@dataclass(frozen=True, eq=False)
class StoredRun:
    folder: Path
    manifest: dict[str, Any]

    def answers(self) -> dict[str, Any]:
        """Return the run's answers as --json prints them."""
        answers = {key: value for key, value in self.manifest.items() if key not in _NOT_ANSWERS}
        tables = _tables(self.folder, ("forecast", "backlog", "defects"))
        rows = {name: table.to_dict("records") for name, table in tables.items()}
        return {"run_dir": str(self.folder.absolute()), **answers, "backlog": None, "defects": [], **rows}


class Published:
    """The outcome of each series of a source: a stored run or an error.

    This is not a dataclass, since Prefect would then search all its manifests.
    """

    def __init__(self, histories: Sequence[FailureHistory], outcomes: Mapping[str, StoredRun | Exception]) -> None:
        self.runs = [(each, run) for each in histories if isinstance(run := outcomes[each.name], StoredRun)]
        self.failures = {name: each for name, each in outcomes.items() if isinstance(each, Exception)}


class SomeFailed(RuntimeError):
    """The error raised when some series of a source have failed. The runs of the others are stored."""

    def __init__(self, published: Published) -> None:
        self.published = published
        self.reason = failure_of(published.failures, len(published.runs) + len(published.failures))
        super().__init__(str(self.reason))


def write_run(out: Path, run: RunFiles, warn: Callable[[str], None]) -> StoredRun:
    series = series_folder(out, run.series)
    try:
        ForecastCache(series / "ledger").write(run.past_forecasts)
    except OSError as error:
        warn(f"The cache was not saved, so the next run will be slower: {error}")
    with new_run(series) as draft:
        for name, content in run.files.items():
            (draft / name).write_bytes(content)
        sizes = {name: len(content) for name, content in sorted(run.files.items())}
        checksums = {name: zlib.crc32(run.files[name]) for name in sizes}
        manifest = write_manifest(draft, "forecast", run.manifest | {"files": sizes, "checksums": checksums})
    return StoredRun(series / "runs" / draft.name, manifest)


def reusable_run(out: Path, history: FailureHistory, jobs: Iterable[SeriesJob]) -> StoredRun | None:
    """Return the latest run of a series, if one of these jobs made it from the same history and it is undamaged."""
    folder = series_folder(out, history.name)
    if (run := latest_run(folder)) is None:
        return None
    try:
        manifest = read_manifest(run)
        if manifest.get("run_key") not in [run_key(history, job) for job in jobs]:
            return None
        check_files(run, manifest)
    except (OSError, ValueError):
        return None
    # A group with an error is run again, since only a new run clears that error.
    if manifest["settings"]["name"] != history.name and (status := read_status(folder)) and status.current_error:
        return None
    sentences = [f"Nothing has changed since the run of {manifest['created'][:10]}, so its answers stand."]
    now = {
        "notes": list(history.notes),
        "rows": history.rows and history.rows.facts,
        "change": {"sentences": sentences, "alerts": {}, "unresolved": unresolved_alerts(manifest), "gate": None},
    }
    return StoredRun(run, manifest | now | {"summary": manifest["summary"] | {"unchanged": sentences[0]}})


def read_past(out: Path, name: str) -> Past:
    """Read the cache and the latest run of a series.

    A damaged run is reported in `Past.damage` and not raised, since it must not stop the next run.
    """
    folder = series_folder(out, name)
    known = ForecastCache(folder / "ledger").read()
    if (run := latest_run(folder)) is None:
        return Past(known)
    try:
        check_files(run, manifest := read_manifest(run))
        if manifest["job"] != "forecast":
            return Past(known)
        history, record = (pd.read_parquet(run / f"{each}.parquet") for each in ("history", "record"))
        return Past(known, Earlier(manifest, history, record, _tables(run, OPTIONAL_TABLES)))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        return Past(known, damage=f"The run in {run} is damaged ({error}), so the forecast was made again.")


def _tables(run: Path, names: Iterable[str]) -> dict[str, pd.DataFrame]:
    """Read the named tables of a run, skipping any that it lacks."""
    return {name: pd.read_parquet(path) for name in names if (path := run / f"{name}.parquet").exists()}
