"""The status of a job's last run, on which the index, the watcher and the alerts rely."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from relmodels.core.files import locked, replace_file
from relmodels.store.folders import series_folder

CUT_SHORT = "Its last run was cut short: by a power cut, a full disk or a kill, or because relmodels was stopped."
_FILE, _LOCK = "status.json", ".running"
_UNFINISHED = ".unfinished"
"""The marker file that a run leaves if it could not record its end. It is empty, so that a full disk can take it."""


@dataclass(frozen=True)
class Status:
    name: str
    fingerprint: str = ""
    """A hash of the source and the settings that were read. It is empty while a run is in progress."""
    error: str = ""
    may_pass: bool = False
    """Whether the error may be transient, so that a retry could succeed though nothing has changed."""
    earlier_error: str = ""
    """The previous run's error, kept while a run is in progress because nobody may have seen it yet."""
    source: str = ""
    """The name of the series that this one is split from, if it is a group."""

    @property
    def current_error(self) -> str:
        return self.error or self.earlier_error

    @property
    def is_running(self) -> bool:
        return not self.fingerprint and not self.error


@dataclass(eq=False)
class Attempt:
    folder: Path
    name: str
    source: str = ""
    fingerprint: str = ""

    def end(self, error: BaseException | None = None) -> None:
        reason = "" if error is None else str(error) or type(error).__name__
        fingerprint = self.fingerprint or ("" if error else "done")
        _write_status(self.folder, Status(self.name, fingerprint, reason, isinstance(error, OSError), "", self.source))
        (self.folder / _UNFINISHED).unlink(missing_ok=True)


OPEN_ATTEMPTS: set[Attempt] = set()
"""The attempts in progress in this process, so that a time-out can end them early."""


@contextmanager
def attempt(out: Path, name: str, source: str = "") -> Iterator[Attempt]:
    """Hold a job's lock while it runs, and record in its status how the run ended.

    Runs of one job thus take turns from reading to publishing, so an older reading can't replace a newer one.
    """
    current = Attempt(series_folder(out, name), name, source)
    current.folder.mkdir(parents=True, exist_ok=True)
    with FileLock(current.folder / _LOCK):
        (current.folder / _UNFINISHED).touch()
        _write_status(current.folder, _running(current.folder, name))
        OPEN_ATTEMPTS.add(current)
        try:
            yield current
        except Exception as error:
            with suppress(OSError):
                current.end(error)
            raise
        finally:
            OPEN_ATTEMPTS.discard(current)
        current.end()


def read_status(folder: Path) -> Status | None:
    if not (folder / _UNFINISHED).exists():
        return _stored(folder)
    try:
        with FileLock(folder / _LOCK, timeout=0):
            status, cut_short = _stored(folder), (folder / _UNFINISHED).exists()
    except (Timeout, OSError):
        return _running(folder)
    return Status(status.name if status else folder.name, "", CUT_SHORT, may_pass=True) if cut_short else status


def _running(folder: Path, name: str = "") -> Status:
    stored = _stored(folder) or Status(folder.name)
    return Status(name or stored.name, earlier_error=stored.current_error, source=stored.source)


def _stored(folder: Path) -> Status | None:
    try:
        return Status(**json.loads((folder / _FILE).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None


def _write_status(folder: Path, status: Status) -> None:
    with locked(folder):
        replace_file(folder / _FILE, json.dumps(asdict(status)).encode())
