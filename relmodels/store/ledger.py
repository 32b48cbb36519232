"""A series' track record on disk, so that a run computes only the fits that are new."""

import json
import zlib
from dataclasses import dataclass
from pathlib import Path

from relmodels.forecasting.track_record import TrackRecord
from relmodels.store.folders import locked, replace_file

_FILE = "entries.json.z"
_MOST_ENTRIES = 600


@dataclass(frozen=True)
class Ledger:
    folder: Path

    def read(self) -> TrackRecord:
        """A missing or damaged file gives an empty record; zlib's checksum finds the damage."""
        return {key: json.loads(text) for key, text in self._texts().items()}

    def write(self, used: TrackRecord) -> None:
        """Merge with what is stored, dropping the entries that were used longest ago."""
        if self.folder.is_file():
            self.folder.unlink()
        with locked(self.folder):
            older = [entry for entry in self._texts().items() if entry[0] not in used]
            fresh = [(key, json.dumps(value)) for key, value in used.items()]
            kept = dict([*older, *fresh][-max(_MOST_ENTRIES, len(fresh)) :])
            replace_file(self.folder / _FILE, zlib.compress(json.dumps(kept).encode(), level=1))

    def _texts(self) -> dict[str, str]:
        try:
            return dict(json.loads(zlib.decompress((self.folder / _FILE).read_bytes())))
        except (OSError, zlib.error, ValueError, TypeError):
            return {}
