"""Atomic file writes and folder locks."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock the folder against other writers. The system frees the lock of a process that dies."""
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        yield


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Add the path to a disk-full error, since the system's own message leaves it out."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise OSError(f"{path} can't be written, since its disk is full ({error.strerror}). Make room.") from None


def replace_file(path: Path, content: bytes) -> None:
    """Write a file atomically, so that readers never see part of it. Call this under the folder's lock."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        with naming(path):
            draft.write_bytes(content)
            sync(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def sync(path: Path) -> None:
    if os.name == "nt":  # Windows can't flush a folder, nor a file that is open for reading.
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
