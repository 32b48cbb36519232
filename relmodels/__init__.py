"""A Prefect pipeline that forecasts software failures, and judges a release's exit criteria on those forecasts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from relmodels.core.errors import InputError, ModelError

if TYPE_CHECKING:
    from relmodels.cleaning import clean
    from relmodels.decomposition import decompose
    from relmodels.evaluation.backtesting import backtest
    from relmodels.forecasting.result import forecast, forecast_backlog
    from relmodels.models.hybrid.recipe import Recipe
    from relmodels.models.tuning import tuned
    from relmodels.ranking import rank_modules, rank_repository
    from relmodels.reading import read, read_defects
    from relmodels.release.simulation.asking import forecast_defects
    from relmodels.series.history import FailureHistory
    from relmodels.store.stored_models import load_model
    from relmodels.workbench.fitting import fit

__version__ = "0.5.0"
__all__ = [
    "FailureHistory",
    "InputError",
    "ModelError",
    "Recipe",
    "backtest",
    "clean",
    "decompose",
    "fit",
    "forecast",
    "forecast_backlog",
    "forecast_defects",
    "load_model",
    "rank_modules",
    "rank_repository",
    "read",
    "read_defects",
    "tuned",
]

# Loaded on first use, so that `relmodels --help` doesn't wait for NumPy.
_HOMES = {
    "FailureHistory": "series.history",
    "Recipe": "models.hybrid.recipe",
    "backtest": "evaluation.backtesting",
    "clean": "cleaning",
    "decompose": "decomposition",
    "fit": "workbench.fitting",
    "forecast": "forecasting.result",
    "forecast_backlog": "forecasting.result",
    "forecast_defects": "release.simulation.asking",
    "load_model": "store.stored_models",
    "rank_modules": "ranking",
    "rank_repository": "ranking",
    "read": "reading",
    "read_defects": "reading",
    "tuned": "models.tuning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'relmodels' has no attribute {name!r}")
    return getattr(import_module(f"relmodels.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
