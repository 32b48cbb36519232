"""The manifest of a run, and the checks that detect a damaged run."""

import json
import zlib
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from itertools import accumulate
from pathlib import Path
from typing import Any

from relmodels import __version__
from relmodels.core.errors import InputError
from relmodels.core.to_json import to_json

FORMAT_VERSION = 1
_PACKAGES = ("numba", "numpy", "pandas", "prefect", "pyarrow", "scikit-learn", "scipy", "statsmodels")
_NUMBER = (int, float)
_OF_ANY_RUN = {
    **{"format_version": int, "settings": {"name": str}, "packages": dict},
    **dict.fromkeys(("job", "created", "series", "headline"), str),
}
_OF_A_FORECAST = {
    **{"kind": str, "period": object, "tail": _NUMBER, "warnings": list},
    "change": {"sentences": list, "alerts": dict},
    "readiness": {"rate": {"q50": _NUMBER}, "trend": {"verdict": str}, "target": (dict, type(None))},
}
_OF_OPTIONAL_PARTS: dict[tuple[str, ...], dict[str, Any]] = {
    ("target",): dict.fromkeys(("rate", "passed", "chance_by_deadline", "likely"), object),
    ("target", "likely"): {"after": _NUMBER},
    ("trend", "turn"): {"verdict": str},
    ("deadline",): {"after": _NUMBER},
    ("backlog",): {"open_now": int},
}
"""The manifest keys and types on which readers rely, and which every release has written, in three dictionaries."""


def write_manifest(run: Path, job: str, content: dict[str, Any]) -> dict[str, Any]:
    """Write a run's manifest.json, and return its content.

    `job` is "forecast" or "modules". `content` has at least `series` and `headline`, which the index shows.
    """
    manifest = {
        "format_version": FORMAT_VERSION,
        "job": job,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **content,
        "packages": {"relmodels": __version__} | _versions(),
    }
    manifest = to_json(manifest)
    manifest["checksum"] = _checksum(manifest)
    (run / "manifest.json").write_text(json.dumps(manifest, indent=1), encoding="utf-8")
    return manifest


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}


def read_manifest(run: Path) -> dict[str, Any]:
    """Read a run's manifest. Raise ValueError if it is damaged, and InputError if it has a newer format."""
    manifest = json.loads((run / "manifest.json").read_text(encoding="utf-8"))
    _check_keys(manifest, {"format_version": int})
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(f"{run} was written by a newer relmodels. Upgrade, or name another folder with --out.")
    _check_keys(manifest, _OF_ANY_RUN)
    if manifest["job"] == "forecast":
        _check_keys(manifest, _OF_A_FORECAST)
        for part, keys in _OF_OPTIONAL_PARTS.items():
            *_, found = accumulate(part, lambda value, key: (value or {}).get(key), initial=manifest["readiness"])
            if found:
                _check_keys(found, keys)
    return dict(manifest)


def check_files(run: Path, manifest: dict[str, Any]) -> None:
    """Raises ValueError if a file is not as it was written. Runs from before version 0.3 have no checksums."""
    if {"checksum", "checksums"} & manifest.keys() and manifest.get("checksum") != _checksum(manifest):
        raise ValueError("manifest.json has been changed")
    for name, checksum in manifest.get("checksums", {}).items():
        if not (run / name).is_file() or zlib.crc32((run / name).read_bytes()) != checksum:
            raise ValueError(f"{name} is missing or has been changed")


def _checksum(manifest: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps({key: value for key, value in manifest.items() if key != "checksum"}).encode())


def _check_keys(value: Any, wanted: dict[str, Any]) -> None:
    for key, kind in wanted.items():
        if (
            not isinstance(value, dict)
            or key not in value
            or not isinstance(value[key], dict if isinstance(kind, dict) else kind)
        ):
            raise ValueError(f"manifest.json has no valid {key!r}")
        if isinstance(kind, dict):
            _check_keys(value[key], kind)
