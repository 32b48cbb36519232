"""Finding and loading the weights, from the model hub or from a folder."""

import hashlib
import logging
import os
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from relmodels.core.errors import InputError, ModelError

DEFAULT = "amazon/chronos-2"
_FILES = ["config.json", "*.safetensors"]
"""The only files that are fetched or opened. Other formats of weights are pickles, which can run code."""
_LOADING = threading.Lock()


@dataclass(frozen=True)
class Weights:
    """The identity of a pretrained model's weights: their source and revision."""

    source: str
    """A name on the hub, or the absolute path of a folder."""
    revision: str
    """The hub's commit, or a hash of the folder's files.

    Other weights under the same name thus count as another model.
    """


def find(source: str) -> Weights:
    """Find the weights in a folder or on the model hub.

    A model on the hub is downloaded once, and from then on its cached copy is used without asking the hub.
    """
    if (folder := Path(source).expanduser().absolute()).is_dir():
        if not _is_whole(folder):
            raise InputError(f"{folder} holds no Chronos model. It needs config.json and model.safetensors.")
        paths = sorted(path for pattern in _FILES for path in folder.glob(pattern))
        return Weights(str(folder), _hash(tuple((path, path.stat().st_mtime_ns) for path in paths)))
    return Weights(source, _snapshot(source, None).name)


def load(weights: Weights) -> Any:
    """Load the Chronos pipeline for these weights. A process loads it once for all its series."""
    with _LOADING:
        return _pipeline(weights)


@cache
def _pipeline(weights: Weights) -> Any:
    from chronos import BaseChronosPipeline, ForecastType
    from transformers.utils.logging import disable_progress_bar

    disable_progress_bar()
    folder = Path(weights.source)
    try:
        folder = folder if folder.is_absolute() else _snapshot(weights.source, weights.revision)
        pipeline = BaseChronosPipeline.from_pretrained(folder, use_safetensors=True, trust_remote_code=False)
    except Exception as error:  # Each library on the way has errors of its own for a damaged file.
        raise ModelError(f"{weights.source} can't be loaded ({_reason(error)}). Download it again.") from error
    if pipeline.forecast_type != ForecastType.QUANTILES:
        raise ModelError(f"{weights.source} gives no quantiles. Name a Chronos-2 or Chronos-Bolt model.")
    return pipeline


def _snapshot(name: str, revision: str | None) -> Path:
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    from huggingface_hub import snapshot_download

    with suppress(OSError, ValueError):
        cached = Path(snapshot_download(name, revision=revision, allow_patterns=_FILES, local_files_only=True))
        if _is_whole(cached):
            return cached
    remedy = (
        "Check the name and the network, or download the model elsewhere and name its folder, as in chronos:FOLDER."
    )
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    try:
        folder = Path(snapshot_download(name, revision=revision, allow_patterns=_FILES))
    except Exception as error:  # The hub's client passes on the errors of its HTTP library.
        raise InputError(
            f"{name} is no folder, and the model hub didn't give it ({_reason(error)}). {remedy}"
        ) from None
    if not _is_whole(folder):
        raise InputError(f"The model hub has no config.json and safetensors weights for {name}. {remedy}")
    return folder


def _is_whole(folder: Path) -> bool:
    return all(any(folder.glob(pattern)) for pattern in _FILES)


@cache
def _hash(files: tuple[tuple[Path, int], ...]) -> str:
    """A hash of the files' contents.

    Each path comes with its modification time, so it is read again only if changed.
    """
    digests = []
    for path, _ in files:
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return hashlib.sha256(b"".join(digests)).hexdigest()[:40]


def _reason(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".") or type(error).__name__
