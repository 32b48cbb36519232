"""A cache of costly results about commits and file versions. Those never change, so no entry goes stale."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from relmodels import __version__

_FORMAT = 1
"""The version of the cache. Raise it whenever a cached value is computed in a new way."""
_AT_ONCE = 500


class Cache:
    """A cache of JSON values in one SQLite file. If there is no file, or it fails, values are kept in memory only."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self._known: dict[str, dict[str, Any]] = {}

    def values(self, kind: str, keys: Sequence[str], work_out: Callable[[list[str]], Iterable[Any]]) -> list[Any]:
        known, kind = self._known.setdefault(kind, {}), f"{kind} {_FORMAT} {__version__}"
        known.update(self._stored(kind, [key for key in keys if key not in known]))
        if missing := [key for key in dict.fromkeys(keys) if key not in known]:
            known.update(fresh := dict(zip(missing, work_out(missing), strict=True)))
            self._store(kind, fresh)
        return [known[key] for key in keys]

    def _stored(self, kind: str, keys: list[str]) -> Iterator[tuple[str, Any]]:
        if self._path is None or not keys or not self._path.exists():
            return
        try:
            with closing(sqlite3.connect(self._path, timeout=30)) as database:
                for some in (keys[start : start + _AT_ONCE] for start in range(0, len(keys), _AT_ONCE)):
                    query = f"SELECT key, value FROM known WHERE kind = ? AND key IN ({', '.join('?' * len(some))})"
                    yield from ((key, json.loads(value)) for key, value in database.execute(query, [kind, *some]))
        except (sqlite3.Error, ValueError):
            with suppress(OSError):
                self._path.unlink()

    def _store(self, kind: str, fresh: dict[str, Any]) -> None:
        if self._path is None:
            return
        with suppress(sqlite3.Error, OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self._path, timeout=30)) as database, database:
                database.execute("CREATE TABLE IF NOT EXISTS known (kind, key, value, PRIMARY KEY (kind, key))")
                database.execute("DELETE FROM known WHERE kind NOT LIKE ?", [f"% {_FORMAT} {__version__}"])
                rows = ((kind, key, json.dumps(value)) for key, value in fresh.items())
                database.executemany("INSERT OR REPLACE INTO known VALUES (?, ?, ?)", rows)
