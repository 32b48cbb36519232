"""How the last run of a job ended, which the index and the watcher go by."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock

from relmodels.store.folders import locked, replace_file, series_folder

_FILE = "status.json"


@dataclass(frozen=True)
class Status:
    name: str
    fingerprint: str = ""
    """Of the source and the settings that were read. Empty while a run is under way."""
    error: str = ""


@dataclass
class Attempt:
    fingerprint: str = ""


@contextmanager
def attempt(out: Path, name: str) -> Iterator[Attempt]:
    """Runs of one job take turns from reading to publishing, so an older reading can't replace a newer one."""
    folder = series_folder(out, name)
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".running"):
        current = Attempt()
        write_status(folder, Status(name))
        try:
            yield current
        except Exception as error:
            with suppress(OSError):
                write_status(folder, Status(name, current.fingerprint, str(error) or type(error).__name__))
            raise
        write_status(folder, Status(name, current.fingerprint))


def read_status(folder: Path) -> Status | None:
    try:
        return Status(**json.loads((folder / _FILE).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None


def write_status(folder: Path, status: Status) -> None:
    with locked(folder):
        replace_file(folder / _FILE, json.dumps(asdict(status)).encode())
