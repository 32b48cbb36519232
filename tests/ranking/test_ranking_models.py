import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import spearmanr

from relmodels import rank_modules
from relmodels.ranking.check import check_ranking
from relmodels.ranking.job import MODELS
from relmodels.ranking.models.counts import regress
from relmodels.ranking.rank import rank_project
from relmodels.ranking.scores import fault_percentile_average, found_in_fifth
from relmodels.ranking.tables.projects import read_project


@pytest.fixture(params=MODELS)
def model(request):
    if request.param.startswith("bp-") and not find_spec("torch"):
        pytest.skip("needs torch")
    return request.param


def by_module(*tables, **settings):
    return rank_modules(*tables, **settings).table.set_index("module").sort_index()


def test_a_model_finds_the_rate_and_never_sees_the_current_defects(model, release):
    before, current = release(1), release(2)
    untouched = current.copy()
    table = by_module(before, current, model=model)
    pd.testing.assert_frame_equal(table, by_module(before, current.drop(columns="defects"), model=model))
    pd.testing.assert_frame_equal(current, untouched)
    truth = current.set_index("module").sort_index()
    assert spearmanr(table.expected_defects, truth["loc"] ** 0.6 * (1 + truth.coupling))[0] > 0.75
    assert table.expected_defects.sum() == pytest.approx(before.defects.sum())
    assert (table.expected_defects > 0).all() and (table.q05 <= table.q95).all()


@pytest.mark.parametrize("seed", [0, 3])
def test_odd_tables_give_finite_rankings(model, seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(5, 30))
    values = random.choice([0, 1, 7, 1e12, np.nan], (2, count, 3))
    before, current = (pd.DataFrame(part * [1, -1, 1], columns=["loc", "a", "b"]) for part in values)
    table = rank_modules(before.assign(defects=[10**seed] + [0] * (count - 1)), current, model=model).table
    assert len(table) == count and np.isfinite(table[["expected_defects", "priority", "q95"]]).all(axis=None)
    assert table.priority.is_monotonic_decreasing


def test_a_modules_own_past_counts_and_follows_it_to_another_package(release):
    earlier = [release(seed) for seed in (1, 2, 3)]
    current = release(4).replace({"app.part5.Class5": "moved.Class5"})
    plain = by_module(earlier, current).loc["moved.Class5"]
    earlier[0].loc[5, "defects"] += 30
    raised = by_module(earlier, current).loc["moved.Class5"]
    assert raised.expected_defects > 1.3 * plain.expected_defects
    assert f"{sum(table.defects[5] for table in earlier)} earlier defects" in raised.reasons.split(";")[0]


def test_new_and_changed_modules_rise_above_their_twins(release):
    before = release(1)
    before.loc[[0, 7], ["loc", "coupling", "noise", "defects"]] = [[100, 5, 0.5, 0], [90, 4, 0.4, 0]]
    current = pd.concat([before, before.head(1).assign(module="app.part0.New")], ignore_index=True)
    current.loc[7, ["loc", "coupling", "noise"]] = [100, 5, 0.5]
    table = by_module(before, current).loc[["app.part0.Class0", "app.part0.Class7", "app.part0.New"]]
    assert table.expected_defects.idxmin() == "app.part0.Class0"
    assert "changes in 3 metrics" in table.reasons.iloc[1] and "being new" in table.reasons.iloc[2]


def test_ranges_hold_nine_counts_in_ten_and_are_not_idle(release):
    current = release(2, 1000, proneness=5)
    table = by_module(release(1, 1000, proneness=4), current).join(current.set_index("module").defects)
    assert table.defects.between(table.q05, table.q95).mean() >= 0.9
    assert (table.q95 <= 4 * table.expected_defects + 1).all()


def test_cross_validation_keeps_a_modules_defects_from_its_own_rank(release):
    table = release(1)
    ranking = rank_modules(table)
    assert "cross-validation" in " ".join(ranking.notes)
    table.loc[3, "defects"] = 500
    first, second = ranking.table.set_index("module").expected_defects, by_module(table).expected_defects
    assert first[table.module[3]] == second[table.module[3]]
    assert second.sum() > first.sum()


def test_the_check_is_on_the_last_release_with_defects_and_from_its_past_alone(release):
    def check(history, current):
        project = read_project(history, current)
        return check_ranking(project, rank_project(project, "auto", 0), "auto", 0)

    first, second = release(1), release(2)
    checked = check([first, second], release(3).drop(columns="defects"))
    assert (checked.release, checked.cross_validated) == ("history table 2", False)
    pd.testing.assert_frame_equal(checked.table.drop(columns="defects"), rank_modules(first, second).table)
    ours, largest, _ = checked.scores.itertuples()
    assert ours.fpa > largest.fpa and ours.found_in_fifth > largest.found_in_fifth
    assert check([first], first).cross_validated


def test_scores_by_hand():
    defects, order = np.array([3.0, 0, 1, 0]), np.array([4.0, 3, 2, 1])
    assert fault_percentile_average(order, defects) == pytest.approx(np.mean([3 / 4, 3 / 4, 1, 1]))
    assert found_in_fifth(order, defects, np.array([10, 5, 10, 75])) == pytest.approx(3.5 / 4)
    assert found_in_fifth(np.ones(4), defects, np.ones(4)) == pytest.approx(0.2)


def test_the_regression_agrees_with_statsmodels():
    random = np.random.default_rng(0)
    inputs, baseline = random.normal(size=(2000, 2)), random.uniform(0.5, 3, 2000)
    defects = random.negative_binomial(2, 2 / (2 + baseline * np.exp(inputs @ [0.5, -0.3])))
    family = sm.families.NegativeBinomial(alpha=0.5)
    theirs = sm.GLM(defects, sm.add_constant(inputs), family, exposure=baseline).fit().params[1:]
    assert regress([inputs], [defects], [baseline], precision=0)[0] == pytest.approx(theirs, abs=1e-4)


def test_without_torch_auto_is_the_same_and_the_network_says_what_to_install(release, tmp_path):
    path = tmp_path / "release.csv"
    release(1).to_csv(path, index=False)
    script = """
import importlib.machinery as machinery, sys
find = machinery.PathFinder.find_spec
machinery.PathFinder.find_spec = lambda name, *rest: None if name == "torch" else find(name, *rest)
import relmodels
print(relmodels.rank_modules(sys.argv[1], sys.argv[1]).table.priority.tolist())
relmodels.rank_modules(sys.argv[1], model="bp-network")
"""
    result = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert result.stdout.strip() == str(rank_modules(path, path).table.priority.tolist())
    assert "InputError: bp-network needs the torch extra" in result.stderr


def test_stubs_come_last_in_a_table_as_in_a_repository(release):
    def with_stubs(table):
        table = table.assign(wmc=1 + table["loc"] // 20)
        table.loc[:9, "loc"], table.loc[10:19, "wmc"] = 0, 0
        return table

    history, current = with_stubs(release(1)), with_stubs(release(2))
    table = rank_modules([history], current).table
    assert set(table.module.tail(20)) == set(current.module.head(20))
    assert table.priority.is_monotonic_decreasing
    first_round = table[table["round"] == 1]
    assert first_round.expected_defects.iloc[:-1].is_monotonic_decreasing
    assert first_round["loc"].iloc[:-1].sum() < table["loc"].sum() / 5 <= first_round["loc"].sum()
