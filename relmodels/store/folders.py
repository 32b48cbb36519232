"""Run folders, which are written atomically."""

import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from relmodels.core.errors import InputError
from relmodels.core.files import locked, naming, replace_file, sync

SERVER_FOLDER = ".prefect"
"""The folder in OUT for the database and logs of the server that `relmodels serve` starts."""
DRAFTS = ".drafts"
"""The folder, within that of a series, for runs that are being written or deleted."""
LONG_TABLES = ("backlog.parquet", "forecasts.parquet", "gates.parquet")
"""The tables in OUT that cover all series and runs."""
_RESERVED = re.compile(r"(index\.html|con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def series_folder(out: Path, name: str) -> Path:
    """Return the folder of a series, which is a direct child of `out` whatever the name holds.

    A name that had to be changed gets a hash, so that no two names collide.
    """
    safe = re.sub(r"[^\w.-]+", "-", name).strip(".-")[:60]
    if safe != name or not safe or _RESERVED.fullmatch(safe) or safe.lower() in LONG_TABLES:
        safe = f"{safe or 'series'}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"
    return out / safe


def check_writable(out: Path) -> None:
    nearest = next(folder for folder in (out.absolute(), *out.absolute().parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Can't write to {out}: {nearest} is not a writable folder. Name another with --out.")


@contextmanager
def new_run(series: Path) -> Iterator[Path]:
    """Yield a folder to fill. On success it becomes runs/<its name> and the latest run; one writer at a time."""
    with naming(series), locked(series):
        drafts = series / DRAFTS
        shutil.rmtree(drafts, ignore_errors=True)
        draft = drafts / f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}-{uuid.uuid4().hex[:4]}"
        draft.mkdir(parents=True)
        try:
            yield draft
            for path in (*draft.iterdir(), draft):
                sync(path)
            (series / "runs").mkdir(exist_ok=True)
            draft.rename(series / "runs" / draft.name)
            sync(series / "runs")
            replace_file(series / "latest", f"{draft.name}\n".encode())
        finally:
            shutil.rmtree(drafts, ignore_errors=True)


def latest_run(series: Path) -> Path | None:
    try:
        run = series / "runs" / Path((series / "latest").read_text().strip()).name
    except (FileNotFoundError, NotADirectoryError, UnicodeDecodeError):
        return None
    return run if (run / "manifest.json").is_file() else None
