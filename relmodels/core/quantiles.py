"""The quantiles of sample paths, their loss, and the table of a forecast."""

import numpy as np
import pandas as pd

from relmodels.core.history import FailureHistory

LEVELS = {"q05": 0.05, "q10": 0.1, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q90": 0.9, "q95": 0.95}


def quantiles(paths: np.ndarray) -> np.ndarray:
    """Levels by steps. Each is a value that some path takes, so counts stay whole."""
    return np.sort(paths, axis=0)[[round(level * len(paths)) - 1 for level in LEVELS.values()]]


def summarise(paths: np.ndarray) -> dict[str, list[float]]:
    columns = {}
    for prefix, values in (("", paths), ("total_", paths.cumsum(axis=1))):
        columns[f"{prefix}mean"] = values.mean(axis=0).tolist()
        columns |= {f"{prefix}{name}": row.tolist() for name, row in zip(LEVELS, quantiles(values), strict=True)}
    return columns


def forecast_table(history: FailureHistory, columns: dict[str, list[float]]) -> pd.DataFrame:
    horizon = len(columns["mean"])
    dates = history.dates(len(history), horizon)
    return pd.DataFrame({"step": np.arange(1, horizon + 1)} | ({} if dates is None else {"period": dates}) | columns)


def pinball(actual: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """The mean loss over the levels, for each row of `quantiles`."""
    levels, errors = np.array(list(LEVELS.values())), np.asarray(actual)[:, None] - quantiles
    return np.asarray(np.maximum(levels * errors, (levels - 1) * errors).mean(axis=1))
