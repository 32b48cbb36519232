"""How the last run of a job ended, which the index, the watcher and the alerts go by."""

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
"""Stays behind where a run could not say how it ended. It is empty, so that it can be made on a full disk."""


@dataclass(frozen=True)
class Status:
    name: str
    fingerprint: str = ""
    """Of the source and the settings that were read. Empty while a run is under way."""
    error: str = ""
    may_pass: bool = False
    """Whether another try may succeed, though nothing has changed."""
    earlier_error: str = ""
    """While a run is under way: the error of the run before, which may have ended too lately for anyone to see."""
    source: str = ""
    """For a group, the name of the series that it is split from."""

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
"""Those of this process, for whoever must end it early."""


@contextmanager
def attempt(out: Path, name: str, source: str = "") -> Iterator[Attempt]:
    """Runs of one job take turns from reading to publishing, so an older reading can't replace a newer one."""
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
