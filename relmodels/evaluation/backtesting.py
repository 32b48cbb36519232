"""The rolling-origin backtest: a loop over forecasts that each see only their past."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.arguments import checked_seed, whole_number
from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.core.limits import FEWEST_OBSERVATIONS, MOST_HORIZON
from relmodels.core.quantiles import forecast_table, summarise
from relmodels.evaluation import scores
from relmodels.models.base import Forecaster, generator
from relmodels.models.origins import earlier_origins
from relmodels.models.registry import BASELINE, resolve
from relmodels.store.ledger import Ledger


@dataclass(frozen=True, eq=False)
class Backtest:
    model: str
    table: pd.DataFrame
    """A row for each origin and step that has come to pass."""
    scores: dict[str, float]
    baseline: pd.DataFrame
    """The same table for `trailing`."""


def backtest(
    data: Any,
    horizon: int = 10,
    origins: Iterable[int] | None = None,
    model: str | Forecaster = "auto",
    seed: int = 0,
) -> Backtest:
    """Forecast from each origin (how many values were seen; by default 16 recent ones) and score the outcomes."""
    from relmodels.reading import read

    history, forecaster = read(data), resolve(model)
    horizon, seed = whole_number(horizon, "horizon", 1, MOST_HORIZON), checked_seed(seed)
    if len(history) <= FEWEST_OBSERVATIONS:
        raise InputError(f"A backtest needs more than {FEWEST_OBSERVATIONS} values. Give a longer history.")
    chosen = earlier_origins(len(history)) if origins is None else origins
    checked = sorted({whole_number(origin, "origin", FEWEST_OBSERVATIONS, len(history) - 1) for origin in chosen})
    if not checked:
        raise InputError("The list of origins is empty. Give at least one, or leave the argument out.")
    return run_backtest(history, forecaster, checked, horizon, seed, Ledger())


def run_backtest(
    history: FailureHistory, model: Forecaster, origins: Sequence[int], horizon: int, seed: int, ledger: Ledger
) -> Backtest:
    table, baseline = (
        pd.concat([_rows(history, each, origin, horizon, seed, ledger) for origin in origins], ignore_index=True)
        for each in (model, resolve(BASELINE))
    )
    first, loss = table[table["step"] == 1], scores.losses(table).mean()
    errors = scores.point_errors(first["total_actual"].to_numpy(), first["mean"].to_numpy())
    baseline_errors = scores.point_errors(
        first["total_actual"].to_numpy(), baseline.loc[baseline["step"] == 1, "mean"].to_numpy()
    )
    measured = {
        "origins": len(origins),
        "relative_loss": scores.relative_loss(table, baseline),
        "pinball_next": float(loss["next"]),
        "pinball_total": float(loss["total"]),
        "coverage50": scores.coverage(table, "q25", "q75"),
        "coverage90": scores.coverage(table, "q05", "q95"),
        "kolmogorov": scores.kolmogorov_distance(first["u"].to_numpy()),
        **asdict(errors),
        "rer": scores.relative_error_reduction(errors.rmse, baseline_errors.rmse),
    }
    return Backtest(model.name, table, measured, baseline)


def forecast_from(
    history: FailureHistory, model: Forecaster, origin: int, horizon: int, seed: int, ledger: Ledger
) -> dict[str, Any]:
    """The columns of the forecast at one origin, and the `u` of the value that followed."""
    past, following = history.head(origin), float(_outcomes(history, origin, 1)[0])

    def compute() -> dict[str, Any]:
        paths = model.simulate(past, horizon, seed, ledger).paths
        below, tied = np.mean(paths[:, 0] < following), np.mean(paths[:, 0] == following)
        # Ties are broken at random, so that a good forecast of counts has a uniform u too.
        return {"columns": summarise(paths), "u": below + tied * generator(seed, f"u {origin}").random()}

    return ledger.recall(("backtest", model, past.digest, following, horizon, seed), compute)


def _outcomes(history: FailureHistory, origin: int, horizon: int) -> np.ndarray:
    """A forecast speaks of periods as long as was usual at its origin, so others are scaled to that length."""
    ahead = slice(origin, origin + horizon)
    if history.exposure is None:
        return history.values[ahead]
    return np.asarray(history.values[ahead] * history.head(origin).usual_exposure / history.exposure[ahead])


def _rows(
    history: FailureHistory, model: Forecaster, origin: int, horizon: int, seed: int, ledger: Ledger
) -> pd.DataFrame:
    entry, outcomes = forecast_from(history, model, origin, horizon, seed, ledger), _outcomes(history, origin, horizon)
    seen = len(outcomes)
    columns = {name: column[:seen] for name, column in entry["columns"].items()}
    columns |= {"total_actual": outcomes.cumsum(), "u": [entry["u"], *[np.nan] * (seen - 1)]}
    table = forecast_table(history.head(origin), columns)
    table.insert(0, "origin", origin)
    table.insert(1, "actual", history.values[origin : origin + seen])
    return table
