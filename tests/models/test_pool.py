from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from samples import changing, steady

import relmodels
from relmodels import FailureHistory, InputError, ModelError
from relmodels.core import errors
from relmodels.models.base import PATHS, Simulation
from relmodels.models.pool import Member, Pool
from relmodels.models.registry import resolve


@dataclass(frozen=True)
class Poisson:
    name: str
    rate: float

    def simulate(self, history, horizon, seed):
        if self.rate < 0:
            raise ModelError("a rate can't be negative")
        means = np.full((PATHS, horizon), self.rate)
        return Simulation(np.random.default_rng(seed).poisson(means).astype(float), means)


def weights(result):
    return {member["name"]: member["weight"] for member in result.details["members"]}


def test_weights_start_at_the_priors_and_are_then_earned():
    pool = Pool("pool", (Member(Poisson("right", 4.0), 0.2), Member(Poisson("wrong", 7.0), 0.8)))
    short, long = (relmodels.forecast(steady("counts", length), model=pool) for length in (5, 150))
    assert weights(short) == pytest.approx({"right": 0.2, "wrong": 0.8})
    assert short.paths.mean() == pytest.approx(0.2 * 4 + 0.8 * 7, rel=0.01)
    assert weights(long)["right"] > 0.95
    assert "only 5 values" in short.notes[0]


def test_a_plain_poisson_process_is_left_to_the_filter_and_a_rough_one_is_shared_with_the_network():
    pool = Pool("pool", resolve("auto").members[:2])
    swings = np.exp(np.random.default_rng(0).normal(0, 0.6, 30).repeat(4))
    plain, rough = (changing("counts", np.geomspace(5, 25, 120) * factor) for factor in (1, swings))
    assert weights(relmodels.forecast(plain, model=pool))["rate-network"] < 0.1
    assert weights(relmodels.forecast(rough, model=pool))["rate-network"] > 0.4
    earlier = relmodels.backtest(plain, 1, [100], pool).table.iloc[0]
    assert earlier["mean"] == relmodels.forecast(plain.head(100), 1, pool).table["mean"][0]


def test_a_member_that_fails_is_named_and_left_out():
    broken = Member(Poisson("broken", -1.0), 0.5)
    result = relmodels.forecast(steady("counts", 30), model=Pool("pool", (Member(Poisson("right", 4.0), 0.5), broken)))
    assert weights(result) == {"right": 1.0}
    assert result.notes == ("broken was left out of the pool: a rate can't be negative.",)
    with pytest.raises(ModelError, match="broken"):
        relmodels.forecast(steady("counts", 30), model=Pool("pool", (broken,)))


def test_without_torch_auto_is_the_same_and_the_rest_say_how_to_install_it(monkeypatch):
    with_torch = resolve("auto")
    monkeypatch.setattr(errors, "find_spec", lambda module: None)
    assert resolve("auto") == with_torch
    assert [name for name, _ in resolve("all").absent] == ["emd-drnn"]
    with pytest.raises(InputError, match=r"pip install '.\[torch\]'"):
        resolve("drnn")


def test_a_planned_effort_moves_the_forecast_and_no_backtest_reads_ahead():
    rng = np.random.default_rng(0)
    hours = rng.uniform(1, 20, 50)
    history = FailureHistory("counts", rng.poisson(2 * hours), covariates=pd.DataFrame({"hours": hours}))
    idle, busy = (
        relmodels.forecast(replace(history, planned=pd.DataFrame({"hours": [plan]})), 1).table["q50"][0]
        for plan in (2.0, 19.0)
    )
    assert idle < 10 < 28 < busy
    altered = replace(history, covariates=pd.DataFrame({"hours": np.append(hours[:20], hours[20:] * 9)}))
    pd.testing.assert_frame_equal(*(relmodels.backtest(each, 3, [20]).table for each in (history, altered)))


def test_a_misspelt_model_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'local-rate'"):
        relmodels.forecast(steady("counts", 9), model="localrate")


def test_a_forecaster_written_for_the_first_release_still_works():
    from relmodels.errors import InputError as released_error
    from relmodels.history import FailureHistory as released_history

    @dataclass(frozen=True)
    class Released:
        name: str = "mine"

        def simulate(self, history, horizon, seed, cache):
            rate = cache.recall(("mean", history.digest), lambda: history.values.mean())
            return Poisson("inner", rate).simulate(history, horizon, seed)

    assert relmodels.forecast([4.0] * 9, model=Released()).paths.mean() == pytest.approx(4, rel=0.02)
    assert (released_error, released_history) == (InputError, FailureHistory)


def test_a_member_that_crashes_is_logged_with_its_traceback_and_alone_it_raises(caplog):
    buggy = Poisson("buggy", None)
    pool = Pool("pool", (Member(Poisson("right", 4.0), 0.5), Member(buggy, 0.5)))
    assert weights(relmodels.forecast(steady("counts", 30), model=pool)) == {"right": 1.0}
    assert "Traceback" in caplog.text
    with pytest.raises(TypeError):
        relmodels.forecast(steady("counts", 30), model=buggy)


def test_a_pool_can_be_a_member():
    inner = Pool("inner", (Member(Poisson("a", 4.0), 0.5), Member(Poisson("b", 8.0), 0.5)))
    outer = Pool("outer", (Member(inner, 0.5), Member(Poisson("c", 2.0), 0.5)))
    assert relmodels.forecast(steady("counts", 5), model=outer).paths.mean() == pytest.approx(4, rel=0.02)
