import json

import numpy as np
import pytest

from relmodels.cli import main
from relmodels.cli.reproduce import PAPERS
from relmodels.evaluation.scores import point_errors
from relmodels.learners.gep import ZHANG
from relmodels.learners.mlr import MLR
from relmodels.papers import chaos, zhang
from relmodels.papers.attainability import best_svr_in_hindsight, synthetic_versions
from relmodels.papers.experiments import EEMD_SVR_ARIMA, EXPERIMENTS, musa, sun_row
from relmodels.papers.protocols import Method


@pytest.mark.parametrize("least_squares", [False, True])
def test_only_the_papers_protocol_reads_the_value_that_it_predicts(least_squares):
    method = Method("test", MLR(), decomposition="emd", cleaning=True, least_squares=least_squares)
    values = np.random.default_rng(0).exponential(size=80)
    changed = np.append(values[:74], values[74:] + 1)
    assert (method.walking_forward(values, 70, 0)[:5] == method.walking_forward(changed, 70, 0)[:5]).all()
    assert method.looking_ahead(values, 70, 0)[4] != pytest.approx(method.looking_ahead(changed, 70, 0)[4], rel=0.01)


def test_the_papers_protocol_predicts_noise():
    values = np.random.default_rng(0).exponential(size=250)
    assert point_errors(values[200:], EEMD_SVR_ARIMA.looking_ahead(values, 200, 0)).rmse < 0.85 * values[200:].std()


def test_suns_cut_appears_under_the_protocol_alone():
    row = sun_row("ss1a", 0)
    assert row.published == 39.16
    assert row.paper_protocol > 0 > row.walking_forward


def test_our_measures_give_zhangs_table_4_from_its_predictions():
    errors = point_errors(musa("sys1")[129:], np.array(zhang.PREDICTIONS["sys1"]["emd-gep"]))
    assert (errors.mse, errors.r2, errors.ae, errors.mspe) == pytest.approx((27647, 0.990, 8.18, 0.034), rel=0.015)


def test_zhangs_error_is_reached_only_by_training_on_the_test_rows():
    values, scored, published = musa("sys1"), np.arange(129, 136), 67166**0.5
    assert best_svr_in_hindsight(values, 136, scored) < published < best_svr_in_hindsight(values, 129, scored) / 3


def test_synthetic_metrics_have_the_eigenvalues_of_wangs_table_1():
    metrics, _ = synthetic_versions(np.random.default_rng(0))
    assert np.linalg.eigvalsh(metrics.T @ metrics)[:3:-1] == pytest.approx([5.5766, 0.5573, 0.4713])


def test_one_paper_as_json_and_as_text(capsys):
    assert tuple(EXPERIMENTS) == PAPERS
    assert main(["reproduce", "--paper", "wang", "--json"]) == 0
    printed = capsys.readouterr()
    (experiment,) = json.loads(printed.out)["experiments"]
    assert "dmetrics3" in printed.err and len(experiment["rows"]) == 13
    assert experiment["rows"][0]["published"] == pytest.approx(0.613, abs=0.001)
    assert sum(row["eigenvalue"] for row in experiment["tables"]["eigenvalues"][:4]) == pytest.approx(4)
    assert main(["reproduce", "--paper", "wang"]) == 0
    assert "0.613" in capsys.readouterr().out


def test_the_help_gives_the_usual_runs_and_generations(capsys):
    with pytest.raises(SystemExit):
        main(["reproduce", "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert f"(default: {zhang.RUNS})" in text and f"(default: {ZHANG.generations}; the paper" in text


def test_the_chaos_paper_has_two_series():
    sys1, ntds = chaos.prepare(None)
    assert (len(sys1.test), len(ntds.values), ntds.values[:26].sum()) == (6, 34, 250)


def test_the_chaos_paper_without_torch_gives_the_install_command(capsys, monkeypatch):
    monkeypatch.setattr("relmodels.core.errors.find_spec", lambda module: None)
    assert main(["reproduce", "--paper", "chaos"]) == 2
    assert "pip install" in capsys.readouterr().err
