"""A job's source as it stood at one moment, and the fingerprint that tells whether it has changed."""

import hashlib
from dataclasses import replace
from pathlib import Path

from relmodels.core.errors import SourceError
from relmodels.core.history import FailureHistory
from relmodels.forecasting.readiness import reach
from relmodels.reading import is_tracker, read_groups
from relmodels.runs.jobs import SeriesJob, input_hash


class Snapshot:
    """Not a dataclass, so that Prefect doesn't copy the data into a flow run's parameters."""

    __slots__ = ("fingerprint", "histories")

    def __init__(self, histories: list[FailureHistory], fingerprint: str = "") -> None:
        self.histories, self.fingerprint = histories, fingerprint


def take_snapshot(job: SeriesJob, token: str | None = None, copy: Path | None = None) -> Snapshot:
    """`copy` is a folder in which to keep a tracker's issues between readings."""
    before = None if is_tracker(job.source) else file_fingerprint(job)
    histories = named(job.name, read_groups(job.source, job.reading, token, copy))
    if before is None:
        return Snapshot(histories, _fingerprint(job, str([(each.name, input_hash(each)) for each in histories])))
    if file_fingerprint(job) != before:
        raise SourceError(f"{job.source} changed while it was being read.")
    return Snapshot(histories, before)


def read_once(job: SeriesJob, name: str | None, token: str | None) -> tuple[SeriesJob, list[FailureHistory]]:
    """For a command: the job, named after its source unless `name` is given, and the series that its goal must fit."""
    groups = read_groups(job.source, job.reading, token)
    job = replace(job, name=name or source_name(groups))
    histories = named(job.name, groups)
    for history in histories:
        reach(history, job.goal, job.horizon)
    return job, histories


def source_name(groups: dict[str, FailureHistory]) -> str:
    """The name that the reader gave, without the group's."""
    group, history = next(iter(groups.items()))
    return history.name.removesuffix(f"-{group}") if group else history.name


def named(name: str, groups: dict[str, FailureHistory]) -> list[FailureHistory]:
    return [replace(history, name=f"{name}-{group}" if group else name) for group, history in groups.items()]


def file_fingerprint(job: SeriesJob) -> str:
    """A file that can't be opened has one too, so that its coming and going count as changes."""
    try:
        with Path(job.source).open("rb") as file:
            return _fingerprint(job, hashlib.file_digest(file, "sha256").hexdigest())
    except OSError:
        return _fingerprint(job, "")


def _fingerprint(job: SeriesJob, content: str) -> str:
    # The nightly run widens auto to all, and stays good until the data changes.
    settings = replace(job, model="auto") if job.model == "all" else job
    return hashlib.sha256(f"{settings!r} {content}".encode(errors="replace")).hexdigest()
