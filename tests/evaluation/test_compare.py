import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from samples import MUSA
from scipy import stats

import relmodels
from relmodels.cli import main
from relmodels.evaluation.comparison import Failure, chance_of_difference, compare
from relmodels.evaluation.ranks import friedman_and_nemenyi
from relmodels.learners.mlr import MLR
from relmodels.models.registry import resolve


@pytest.fixture
def worsening(tmp_path):
    path = tmp_path / "worsening.csv"
    counts = np.random.default_rng(0).poisson(np.linspace(5, 200, 150))
    pd.DataFrame({"period": np.arange(1, 151), "failures": counts}).to_csv(path, index=False)
    return str(path)


def test_lists_the_best_first_and_failures_by_name(worsening, capsys):
    assert main(["compare", worsening, "--models", "trailing,goel-okumoto,power-law", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    best, baseline = answer["models"]
    assert (best["model"], baseline["model"], baseline["relative_loss"]) == ("power-law", "trailing", 1)
    assert best["relative_loss"] == relmodels.backtest(worsening, model="power-law").scores["relative_loss"]
    assert "clearly better than trailing" in answer["verdict"]
    (failed,) = answer["failed"]
    assert failed["model"] == "goel-okumoto" and "no finite maximum" in failed["reason"]


def test_says_when_a_difference_is_chance(tmp_path, capsys):
    path = tmp_path / "noise.csv"
    pd.DataFrame({"interval": np.random.default_rng(0).exponential(size=60)}).to_csv(path, index=False)
    assert main(["compare", str(path), "--models", "trailing", "--models", "power-law"]) == 0
    assert "too small to tell from chance" in " ".join(capsys.readouterr().out.split())


def test_a_missing_extra_is_reported_and_the_rest_go_on(worsening, capsys, monkeypatch):
    monkeypatch.setattr("relmodels.core.errors.find_spec", lambda module: None)
    assert main(["compare", worsening, "--models", "drnn,trailing", "--origins", "2"]) == 0
    assert "Not ranked (The model drnn needs the torch extra" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--models", "grwoth"], "Did you mean 'growth'"),
        (["--models", ","], "is empty"),
        (["--origins", "0"], "from 1"),
    ],
)
def test_bad_usage(worsening, capsys, flags, message):
    assert main(["compare", worsening, *flags]) == 2
    assert message in capsys.readouterr().err


def test_a_model_that_answers_at_some_origins_is_not_ranked():
    @dataclass(frozen=True)
    class Late:
        name: str = "late"

        def simulate(self, history, *rest):
            if len(history) < 17:
                raise relmodels.ModelError("too early")
            return resolve("trailing").simulate(history, *rest)

    result = compare(relmodels.read(np.arange(1.5, 21)), [Late()], most_origins=6)
    assert not result.ranked
    assert result.failures == [Failure("late", "too early", answered=3, relative_loss=1.0)]


def test_without_overlap_the_test_is_a_paired_t_test():
    rng = np.random.default_rng(0)
    ours, theirs = (pd.DataFrame({"next": rng.exponential(size=12)}, index=10 * np.arange(12)) for _ in range(2))
    assert chance_of_difference(ours, theirs, 10) == pytest.approx(stats.ttest_rel(ours.next, theirs.next).pvalue)


def test_overlapping_forecasts_of_equal_models_seldom_differ():
    rng, rejected = np.random.default_rng(0), []
    for _ in range(300):
        ours, theirs = (
            pd.DataFrame({"total": np.convolve(rng.exponential(size=73), np.ones(10), "valid")}).iloc[::4] for _ in "ab"
        )
        rejected.append(chance_of_difference(ours, theirs, 10) < 0.05)
    assert 0 < np.mean(rejected) < 0.09


def test_the_loss_and_rer_are_against_the_baseline_that_is_asked_for(capsys):
    flags = ["compare", str(MUSA / "sys3.csv"), "--origins", "6", "--json", "--models"]
    assert main([*flags, "trailing,power-law", "--baseline", "geometric"]) == 0
    answer = json.loads(capsys.readouterr().out)
    models = {each["model"]: each for each in answer["models"]}
    baseline, other = models["geometric"], models["power-law"]
    assert (answer["baseline"], baseline["relative_loss"], baseline["rer"]) == ("geometric", 1, 0)
    assert other["rer"] == pytest.approx(100 * (1 - other["rmse"] / baseline["rmse"]))
    (pair,) = (each for each in answer["differences"] if "trailing" not in each.values())
    assert pair["p_value"] == other["p_against_baseline"] and len(answer["differences"]) == 3


def test_the_best_single_model_is_never_a_hybrid():
    cycle = relmodels.read(20.5 + 10 * np.sin(np.arange(60) / 2))
    hybrid = relmodels.Recipe("hybrid", MLR(), MLR(), decomposition="emd", recombination="sum")
    result = compare(cycle, [hybrid, "trailing", "power-law"], horizon=1, most_origins=5, baseline="best-single")
    errors = {each.model: each.scores["rmse"] for each in result.ranked}
    assert errors.pop("hybrid") < min(errors.values()) == errors[result.baseline]


def test_several_series_get_mean_ranks_and_a_model_that_fails_is_last(tmp_path, capsys):
    sources = [str(MUSA / f"{name}.csv") for name in ("sys3", "sys4", "sys3g")]
    flags = ["--models", "geometric,power-law,trailing", "--origins", "4", "--tables", str(tmp_path), "--json"]
    assert main(["compare", *sources, *flags]) == 0
    answer = json.loads(capsys.readouterr().out)
    orders = [[each["model"] for each in [*own["models"], *own["failed"]]] for own in answer["series"].values()]
    assert orders[2][-1] == "geometric"
    expected = {name: np.mean([order.index(name) + 1 for order in orders]) for name in orders[0]}
    assert {each["model"]: each["mean_rank"] for each in answer["mean_ranks"]} == pytest.approx(expected)
    assert {"mean-ranks.tex", "sys3g"} < {each.name for each in tmp_path.iterdir()}


def test_friedmans_test_is_scipys_and_the_critical_difference_is_demsars():
    scores = np.random.default_rng(0).integers(0, 6, (14, 4)) + [0, 0, 1, 2]
    p_value, critical_difference = friedman_and_nemenyi(stats.rankdata(scores, axis=1))
    assert p_value == pytest.approx(stats.friedmanchisquare(*scores.T).pvalue)
    assert round(critical_difference, 2) == 1.25
