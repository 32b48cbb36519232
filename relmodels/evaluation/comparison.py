"""A comparison of several models by their backtests on one history, with tests of their differences."""

import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtr

from relmodels.core.errors import InputError
from relmodels.core.limits import FEWEST_OBSERVATIONS
from relmodels.evaluation.backtesting import Backtest, RollingForecasts, baseline_for, score, scored
from relmodels.evaluation.scores import losses, squared_errors
from relmodels.models.base import Forecaster, series_seed
from relmodels.models.hybrid.recipe import Recipe
from relmodels.models.origins import earlier_origins
from relmodels.models.pool import Pool
from relmodels.models.registry import BASELINE, resolve
from relmodels.series.history import FailureHistory

SIGNIFICANCE = 0.05
BEST_SINGLE = "best-single"
"""The papers' baseline: among the models that neither decompose nor pool, the one with the least RMSE."""
_FAILURES = (RuntimeError, ArithmeticError, ValueError, ImportError)


@dataclass(frozen=True)
class ModelScore:
    model: str
    scores: dict[str, float]
    seconds: float
    p_against_best: float
    p_against_trailing: float
    p_against_baseline: float
    p_of_rer: float
    """The p-value of the difference from the baseline in squared error, one step ahead."""


@dataclass(frozen=True)
class Difference:
    """Diebold and Mariano's test of two models' losses. The statistic is negative if the first has the lower."""

    first: str
    second: str
    statistic: float | None
    p_value: float


@dataclass(frozen=True)
class Failure:
    model: str
    reason: str
    answered: int = 0
    """The number of origins at which the model did give a forecast."""
    relative_loss: float | None = None
    """The relative loss at the origins that the model answered. It isn't comparable with the other models' losses."""


@dataclass(frozen=True)
class Comparison:
    origins: list[int]
    horizon: int
    ranked: list[ModelScore]
    """The models that answered at every origin, best first."""
    failures: list[Failure]
    baseline: str = BASELINE
    """The model against which the relative loss and RER are measured."""
    asked_baseline: str = BASELINE
    """The baseline that was asked for. If it has no forecast at some origin, `trailing` takes its place."""
    differences: list[Difference] = field(default_factory=list)
    """The test of each pair of the ranked models."""


def compare(
    history: FailureHistory,
    models: Sequence[str | Forecaster],
    horizon: int = 10,
    most_origins: int = 16,
    seed: int = 0,
    announce: Callable[[str], None] = lambda step: None,
    baseline: str = BASELINE,
) -> Comparison:
    """Backtest the models at the same origins. The `baseline` is one of them, `trailing` or BEST_SINGLE."""
    check_length(history)
    origins = earlier_origins(len(history), most_origins)
    seed = series_seed(seed, history)
    finished: list[tuple[Backtest, float]] = []
    partial: dict[str, Backtest] = {}
    reasons: dict[str, str] = {}
    singles = []
    for number, model in enumerate(models, 1):
        name = model if isinstance(model, str) else model.name
        announce(f"Backtesting {name} ({number} of {len(models)})")
        started = time.process_time()
        try:
            made = resolve(model)
            forecasts = RollingForecasts.from_cache(made, history, origins, horizon, seed, {}).computed()
            test = score(forecasts, baseline_for(forecasts, {}).computed()) if forecasts.answered else None
        except _FAILURES as error:
            reasons[name] = str(error)
            continue
        if test and not forecasts.failures:
            finished.append((test, time.process_time() - started))
            if _is_single(made):
                singles.append(test)
        else:
            reasons[name] = str(forecasts.failures[min(forecasts.failures)])
            if test:
                partial[name] = test

    # This is the order of the relative loss, and is defined even where the baseline had no loss.
    finished.sort(key=lambda entry: (losses(entry[0].table).mean().prod(), entry[0].model != BASELINE))
    tests = [test for test, _ in finished]
    if baseline == BEST_SINGLE:
        reference = min(singles, key=lambda test: test.scores["rmse"], default=None)
    else:
        reference = next((test for test in tests if test.model == baseline), None)
    ranked = [_standing(test, seconds, tests[0], reference, horizon) for test, seconds in finished]
    failures = [_failure(name, reason, partial.get(name), reference) for name, reason in reasons.items()]
    by_model = {test.model: losses(test.table) for test in tests}
    differences = [
        Difference(first, second, *diebold_mariano(by_model[first], by_model[second], horizon))
        for first, second in combinations(by_model, 2)
    ]
    used = reference.model if reference else BASELINE
    return Comparison(list(origins), horizon, ranked, failures, used, baseline, differences)


def check_length(history: FailureHistory) -> None:
    if len(history) <= FEWEST_OBSERVATIONS:
        raise InputError(
            f"A comparison needs more than {FEWEST_OBSERVATIONS} values, and {history.name} has {len(history)}. "
            "Give a longer history."
        )


def suited_to(model: str | Forecaster, histories: Collection[FailureHistory]) -> bool:
    """Whether a model is worth comparing unasked on all these histories."""
    if str(model) == "effort":
        return all(each.covariates is not None for each in histories)
    needs_intervals = not isinstance(model, str) and model.traits.needs_intervals
    return not needs_intervals or all(each.kind == "intervals" for each in histories)


def _is_single(model: Forecaster) -> bool:
    return not isinstance(model, Pool) and not (isinstance(model, Recipe) and model.decomposition)


def _against(test: Backtest, reference: Backtest | None) -> Backtest:
    """A backtest that is scored against the reference, or with none against `trailing`, as it was."""
    if reference is None:
        return test
    theirs = reference.table
    return scored(test.model, test.table, theirs[theirs["origin"].isin(test.table["origin"])])


def _standing(test: Backtest, seconds: float, best: Backtest, reference: Backtest | None, horizon: int) -> ModelScore:
    own = losses(test.table)
    rescored = _against(test, reference)
    return ModelScore(
        test.model,
        rescored.scores,
        seconds,
        p_against_best=chance_of_difference(own, losses(best.table), horizon),
        p_against_trailing=chance_of_difference(own, losses(test.baseline), horizon),
        p_against_baseline=chance_of_difference(own, losses(rescored.baseline), horizon),
        p_of_rer=chance_of_difference(squared_errors(test.table), squared_errors(rescored.baseline), 1),
    )


def _failure(name: str, reason: str, test: Backtest | None, reference: Backtest | None) -> Failure:
    if test is None:
        return Failure(name, reason)
    scores = _against(test, reference).scores
    return Failure(name, reason, int(scores["origins"]), scores["relative_loss"])


def chance_of_difference(ours: pd.DataFrame, theirs: pd.DataFrame, horizon: int) -> float:
    return diebold_mariano(ours, theirs, horizon)[1]


def diebold_mariano(ours: pd.DataFrame, theirs: pd.DataFrame, horizon: int) -> tuple[float | None, float]:
    """The statistic and the two-sided p-value of Diebold and Mariano's test, on losses indexed by origin.

    Origins are too few to estimate autocorrelation, so forecasts are taken to be correlated by their overlap.
    """
    gaps = ((ours - theirs) / (ours + theirs).mean()).fillna(0.0).sum(axis=1).to_numpy()
    origins = ours.index.to_numpy()
    overlap = np.maximum(0.0, 1 - np.abs(origins[:, None] - origins) / horizon)
    independent = len(gaps) ** 2 / overlap.sum()
    if independent < 2 or not gaps.any():
        return None, 1.0
    error = np.sqrt(gaps.var() / (independent - 1))
    statistic = float(gaps.mean() / max(error, 1e-12))
    return statistic, float(2 * stdtr(independent - 1, -abs(statistic)))
