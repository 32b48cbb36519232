"""From a model to a forecast: the fits that it needs, their assembly, and the release answers."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    """Loaded on first use, since the command line imports `goals` to show its help."""
    if name not in ("Forecast", "forecast"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("relmodels.forecasting.result"), name)
