import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import pytest
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from relmodels.learners.drnn import DRNN
from relmodels.learners.gep import GEP
from relmodels.learners.gmdh import GMDH
from relmodels.learners.holt_winters import HoltWinters, smooth
from relmodels.learners.mlr import MLR
from relmodels.learners.ridge import ridge
from relmodels.learners.rvm import RVM, sparse_weights

needs_torch = pytest.mark.skipif(find_spec("torch") is None, reason="needs the torch extra")
NONLINEAR = [GEP(), GMDH(), RVM(), pytest.param(DRNN(), marks=needs_torch)]
LEARNERS = [*NONLINEAR, MLR(), HoltWinters()]


def name(learner):
    return type(learner).__name__


def logistic_map(length):
    values = [0.3]
    while len(values) < length:
        values.append(3.9 * values[-1] * (1 - values[-1]))
    return np.array(values)


def fitted(learner, values):
    return learner.fit(values, json.loads(json.dumps(learner.tune(values, 0))), 0)


def later_error(learner, values, split):
    fit = fitted(learner, values[:split])
    return np.sqrt(np.mean([(fit.predict_next(values[:k]) - values[k]) ** 2 for k in range(split, len(values))]))


@pytest.mark.parametrize("learner", NONLINEAR, ids=name)
def test_learns_a_deterministic_map_that_no_line_can(learner):
    values = logistic_map(260)
    assert later_error(learner, values, 200) < 0.25 * later_error(MLR(), values, 200)


@pytest.mark.parametrize("learner", LEARNERS, ids=name)
def test_finds_little_in_noise(learner):
    assert 0.85 < later_error(learner, np.random.default_rng(0).normal(size=350), 150) < 1.2


@pytest.mark.parametrize("learner", LEARNERS, ids=name)
@pytest.mark.parametrize("length", [5, 6, 21])
def test_short_and_flat_series(learner, length):
    assert fitted(learner, np.full(length, -2.0)).extend(np.full(length, -2.0), 3) == pytest.approx(-2)
    for values in (np.eye(length)[-1], np.random.default_rng(length).normal(size=length + 9)):
        early = learner.tune(values[:length], 0)
        assert np.isfinite(learner.fit(values, early, 0).predict_next(values))


@needs_torch
def test_the_network_is_the_same_on_any_thread_and_leaves_torchs_seed_alone():
    import torch

    values, state = logistic_map(80), torch.get_rng_state()
    with ThreadPoolExecutor(3) as pool:
        tunings = list(pool.map(lambda seed: DRNN().tune(values, seed), [0, 0, 1]))
    with torch.no_grad():
        assert tunings[0] == tunings[1] == DRNN().tune(values, 0) != tunings[2]
    assert torch.equal(state, torch.get_rng_state())


@needs_torch
def test_with_interpolation_the_network_still_predicts_a_whole_step():
    values = np.sin(0.4 * np.arange(60))
    assert later_error(DRNN(interpolation=3), values, 22) < 0.01
    assert DRNN(interpolation=3).tune(values, 0) != DRNN().tune(values, 0)


def test_mlr_matches_statsmodels():
    values = np.random.default_rng(0).normal(size=90).cumsum()
    expected = AutoReg(values, 3, trend="ct").fit().forecast(1)[0]
    assert MLR().fit(values, {"lags": 3}, 0).predict_next(values) == pytest.approx(expected)


def test_holt_winters_matches_statsmodels():
    pattern = np.array([1.0, -2, 0, 1])
    values = np.resize(pattern, 41) + np.random.default_rng(0).normal(size=41).cumsum()
    known = {"initialization_method": "known", "initial_level": 0.5, "initial_trend": 0, "initial_seasonal": pattern}
    model = ExponentialSmoothing(values, trend="add", damped_trend=True, seasonal="add", seasonal_periods=4, **known)
    fit = model.fit(
        smoothing_level=0.3, smoothing_trend=0.2, smoothing_seasonal=0.1, damping_trend=0.9, optimized=False
    )
    assert smooth(values, 0.5, pattern, 0.3, 0.3 * 0.2, 0.1, 0.9) == pytest.approx(
        [*fit.fittedvalues, *fit.forecast(1)]
    )


def test_holt_winters_finds_the_week():
    week = np.array([5.0, 6, 5, 6, 4, 0, 0])
    values = np.resize(week, 70) + np.random.default_rng(0).normal(0, 0.5, 70)
    assert fitted(HoltWinters(), values).extend(values, 7) == pytest.approx(week, abs=0.7)


def test_rvm_fits_tippings_sinc_with_few_vectors():
    x = np.linspace(-10, 10, 100)
    design, truth = np.exp(-((x[:, None] - x) ** 2) / 9), np.sinc(x / np.pi)
    weights = sparse_weights(design, truth + np.random.default_rng(0).normal(0, 0.1, 100))
    assert np.count_nonzero(weights) <= 12 and np.std(design @ weights - truth) < 0.05


def test_ridge_keeps_an_exact_law_and_shrinks_noise():
    rng = np.random.default_rng(0)
    features = np.column_stack([rng.normal(size=(50, 2)), np.full(50, 0.1)])
    weights, intercept = ridge(features, features @ [2, -3, 0] + 4)
    assert [*weights, intercept] == pytest.approx([2, -3, 0, 4], abs=1e-6)
    assert np.abs(ridge(features, rng.normal(size=50))[0]).max() < 0.05


def test_importing_the_learners_loads_no_heavy_library():
    modules = ", ".join(f"relmodels.learners.{name}" for name in ("drnn", "gep", "gmdh", "holt_winters", "mlr", "rvm"))
    code = f"import sys, {modules}; sys.exit(bool({{'torch', 'statsmodels', 'sklearn'}} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
