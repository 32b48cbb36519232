"""Ranking modules by their expected defects, to say which to test first."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relmodels.ranking.rank import rank_modules, rank_repository

__all__ = ["rank_modules", "rank_repository"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, since the command line imports `job` to show its help.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("relmodels.ranking.rank"), name)
