"""The invariants. A model gets these checks by being registered."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np
import pandas as pd
import pytest
from samples import KINDS, MUSA, changing

import relmodels
from relmodels import FailureHistory, InputError, ModelError
from relmodels.forecasting.result import run_forecast
from relmodels.models.growth.waits import WAIT_MODELS
from relmodels.models.registry import GROWTH_MODELS, MODELS, resolve
from relmodels.store.cache import ForecastCache

AWKWARD = {
    "constant intervals": FailureHistory("intervals", [7] * 6),
    "zero intervals and a tail": FailureHistory("intervals", [0, 0, 3, 0, 3, 9], tail=40),
    "no failures": FailureHistory("counts", [0] * 6),
    "mostly zeros": FailureHistory("counts", [0, 0, 900, 0, 0, 1]),
    "unequal periods": FailureHistory("counts", [9, 2, 12, 1, 1, 2], exposure=[3, 1, 5, 1, 1, 2.5]),
}
NO_CURVE = {
    "constant intervals": {*GROWTH_MODELS}
    - {"delayed-s", "gamma", "log-normal", "log-extreme-max", "power-law", "geometric"},
    "zero intervals and a tail": {"pareto", "littlewood-verrall"},
    "no failures": {*GROWTH_MODELS, "growth"},
    "mostly zeros": {"log-logistic", "pareto", "truncated-extreme-max", "log-extreme-max"},
    "unequal periods": {"pareto"},
}
"""The growth curves that have no fit to each. Every other model must answer."""


def pytest_generate_tests(metafunc):
    metafunc.parametrize("model", metafunc.config.getoption("model") or [*MODELS, "eemd-svr-arima:published"])


@cache
def first_forecast(model, kind):
    """On a short history. A growth curve gets the first sample on which its likelihood has a maximum."""
    histories = [changing(kind, np.linspace(9, 3, 11), seed=3)]
    if kind == "counts" and model in WAIT_MODELS:
        pytest.skip("The model needs intervals.")
    if model in GROWTH_MODELS:
        samples = (relmodels.read(path) for path in sorted(MUSA.glob("sys*.csv")))
        histories = chain(
            (sample.head(len(sample)) for sample in samples if sample.kind == kind),
            [changing(kind, 300 / (1 + np.arange(40) / 5) ** 2)],
        )
    for history in histories:
        with suppress(ModelError):
            result = run_forecast(history, resolve(model), 3, 3, 7, {})
            return history, result, result._record
    pytest.fail(f"{model} has no forecast")


def assert_sound(result, kind, horizon):
    assert result.paths.shape[1] == horizon
    assert np.isfinite(result.paths).all()
    assert (result.paths >= 0).all()
    assert kind == "intervals" or (result.paths % 1 == 0).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_backtest_is_the_forecast_from_the_past_alone(model, kind):
    history, result, _ = first_forecast(model, kind)
    longer = replace(history, values=np.append(history.values, [5000, 0, 77]), tail=9.0 * (kind == "intervals"))
    # A later origin is fitted in the same batch, and must leave no trace. A growth curve may have no forecast there.
    origins = [len(history), *[len(history) + 2] * (model not in (*GROWTH_MODELS, "growth"))]
    table = relmodels.backtest(longer, horizon=3, origins=origins, model=model, seed=7).table.head(3)
    pd.testing.assert_frame_equal(table[result.table.columns], result.table, check_exact=True)
    assert table["actual"].tolist() == [5000, 0, 77]


@pytest.mark.parametrize("kind", KINDS)
def test_threads_and_a_stored_ledger_change_nothing(model, kind, tmp_path):
    history, result, record = first_forecast(model, kind)
    ForecastCache(tmp_path).write(record)
    with ThreadPoolExecutor(2) as pool:
        caches = (ForecastCache(tmp_path).read(), ForecastCache(tmp_path).read())
        for again in pool.map(lambda each: run_forecast(history, resolve(model), 3, 3, 7, each), caches):
            np.testing.assert_array_equal(again.paths, result.paths)


@pytest.mark.parametrize("kind", KINDS)
def test_paths_are_sound_and_the_input_is_unchanged(model, kind):
    history, result, _ = first_forecast(model, kind)
    assert_sound(result, kind, 3)
    own = replace(history, covariates=pd.DataFrame({"effort": np.arange(len(history)) % 3 + 1.0}))
    before = pickle.dumps((own.values, own.covariates, own.tail))
    simulation = resolve(model).simulate(own, 3, 7)
    assert pickle.dumps((own.values, own.covariates, own.tail)) == before
    if not any(part.traits.learns_from_covariates for part in resolve(model).parts_for(own)):
        np.testing.assert_array_equal(simulation.paths, result.paths)


def test_the_unit_of_time_only_rescales(model):
    history, result, _ = first_forecast(model, "intervals")
    frame = pd.DataFrame({"interval": history.values * 3600})
    before = frame.copy()
    rescaled = relmodels.forecast(frame, horizon=3, model=model, seed=7)
    np.testing.assert_allclose(rescaled.table.iloc[:, 1:] / 3600, result.table.iloc[:, 1:], rtol=1e-5)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_histories_are_ordinary(model, name):
    if model in WAIT_MODELS and AWKWARD[name].kind == "counts":
        with pytest.raises(InputError, match=f"{model} needs the times between failures.*use schneidewind"):
            relmodels.forecast(AWKWARD[name], horizon=2, model=model)
    elif model in NO_CURVE.get(name, ()):
        with pytest.raises(ModelError, match=f"{model}.*(no finite maximum|every count is zero)"):
            relmodels.forecast(AWKWARD[name], horizon=2, model=model)
    else:
        assert_sound(relmodels.forecast(AWKWARD[name], horizon=2, model=model), AWKWARD[name].kind, 2)


@pytest.mark.parametrize("kind", KINDS)
def test_a_longer_horizon_begins_with_the_same_paths(model, kind):
    history, result, record = first_forecast(model, kind)
    longer = run_forecast(history, resolve(model), 14, 14, 7, record)
    np.testing.assert_array_equal(longer.paths[:, :3], result.paths)
    pd.testing.assert_frame_equal(longer.table.head(3), result.table, check_exact=True)
