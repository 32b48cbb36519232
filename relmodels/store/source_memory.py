"""What a job remembers of its source from one reading to the next."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from relmodels.core.files import locked, replace_file
from relmodels.core.history import FailureHistory
from relmodels.core.limits import MOST_LOST
from relmodels.runs.jobs import SeriesJob
from relmodels.store.folders import series_folder

_FILE = "size.json"
_FEWEST_LOST = 10


def memory_folder(out: Path, job: SeriesJob) -> Path:
    """Return the folder that holds the last known size of a job's source, and the local copy of a tracker."""
    return series_folder(out, job.name) / ".source"


def lost_past(out: Path, job: SeriesJob, histories: list[FailureHistory]) -> str | None:
    """Return a message if the source has far fewer failures than when it was last read in the same way."""
    folder, now = memory_folder(out, job), _failures(histories)
    try:
        before = int(json.loads((folder / _FILE).read_bytes())[_way_of_reading(job)])
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if before - now <= max(MOST_LOST * before, _FEWEST_LOST):
        return None
    had = f"{before:,} {histories[0].noun}s"
    return f"{job.source} has lost much of its past: it had {had} when last read, and now has {now:,}."


def remember_size(out: Path, job: SeriesJob, histories: list[FailureHistory]) -> None:
    with suppress(OSError), locked(folder := memory_folder(out, job)):
        replace_file(folder / _FILE, json.dumps({_way_of_reading(job): _failures(histories)}).encode())


def _way_of_reading(job: SeriesJob) -> str:
    return hashlib.sha256(f"{job.source} {job.reading!r}".encode(errors="replace")).hexdigest()


def _failures(histories: list[FailureHistory]) -> int:
    return int(sum(each.values.sum() if each.kind == "counts" else len(each) for each in histories))
