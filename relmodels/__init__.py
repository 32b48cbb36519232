"""Forecast software failures from a tracker export or a failure log."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from relmodels.core.errors import InputError, ModelError

if TYPE_CHECKING:
    from relmodels.cleaning import clean
    from relmodels.core.history import FailureHistory
    from relmodels.decomposition import decompose
    from relmodels.evaluation.backtesting import backtest
    from relmodels.forecasting.defects.result import forecast_defects
    from relmodels.forecasting.result import forecast, forecast_backlog
    from relmodels.models.hybrid.recipe import Recipe
    from relmodels.ranking import rank_modules, rank_repository
    from relmodels.reading import read, read_defects

__version__ = "0.4.0"
__all__ = [
    "FailureHistory",
    "InputError",
    "ModelError",
    "Recipe",
    "backtest",
    "clean",
    "decompose",
    "forecast",
    "forecast_backlog",
    "forecast_defects",
    "rank_modules",
    "rank_repository",
    "read",
    "read_defects",
]

# Loaded on first use, so that `relmodels --help` doesn't wait for NumPy.
_HOMES = {
    "FailureHistory": "core.history",
    "Recipe": "models.hybrid.recipe",
    "backtest": "evaluation.backtesting",
    "clean": "cleaning",
    "decompose": "decomposition",
    "forecast": "forecasting.result",
    "forecast_backlog": "forecasting.result",
    "forecast_defects": "forecasting.defects.result",
    "rank_modules": "ranking",
    "rank_repository": "ranking",
    "read": "reading",
    "read_defects": "reading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'relmodels' has no attribute {name!r}")
    return getattr(import_module(f"relmodels.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
