"""The experiments on the user's data: their tables, their files, and what is refused."""

import io
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import relmodels
from relmodels import FailureHistory, InputError
from relmodels.cli import main
from relmodels.learners.gep import ZHANG
from relmodels.papers import dong, reproduce
from relmodels.papers.experiments import EXPERIMENTS
from relmodels.papers.series import musa
from relmodels.papers.users_data import UsersData
from relmodels.reading.options import ReadOptions
from relmodels.report.blocks import TableBlock
from relmodels.report.files import figure_data, latex
from relmodels.report.papers import figures_of, section_of
from relmodels.report.papers.tables import caption_of, shown

COUNTS = np.random.default_rng(0).poisson(np.linspace(6, 1, 30))
# A series of the user's gets no published figure, even under the name of one of the papers'.
INTERVALS = FailureHistory("intervals", musa("sys1")[:30], name="sys1")


def modules(count=60):
    release = dong.synthetic_modules()
    return release.metrics.assign(module=release.modules, defects=release.defects).head(count)


@cache
def result_of(paper):
    if paper == "zhang":
        return reproduce(paper, INTERVALS, runs=3, generations=5)
    if paper in ("sun", "noise"):
        return reproduce(paper, COUNTS, kind="counts")
    return reproduce(paper, modules() if paper == "dong" else INTERVALS)


def summary_of(paper):
    return result_of(paper).tables["summary"].set_index(["model", "measure"]).drop(columns="series")


def rmse(actual, predicted):
    return np.sqrt(np.mean((actual - predicted) ** 2))


@pytest.mark.parametrize("paper", EXPERIMENTS)
def test_nothing_is_published_and_the_protocol_is_labelled_everywhere(paper):
    result = result_of(paper)
    assert all(row.published is None for row in result.rows)
    for name, table in result.tables.items():
        text = latex(shown(result, name))
        assert "published" not in text and (name == "summary" or caption_of(result, name))
        assert text.count("protocol") == text.count("protocol (looks ahead)") >= ("paper_protocol" in table)
    assert isinstance(section_of(result).blocks[1], TableBlock) and "looks ahead" in result._repr_html_()

    figures = figures_of(result)
    for figure in figures:
        panels = figure.panels()
        words = " ".join([*(panel.title for panel in panels), *(mark.label for each in panels for mark in each.marks)])
        data = figure_data(panels).to_csv()
        assert ("looks ahead" in words) >= ("protocol" in data) and "published" not in data
    # Figures and tables may share a folder, and each has a CSV file.
    names = [*(figure.name for figure in figures), *(f"{paper}-{name}" for name in result.tables)]
    assert len(set(names)) == len(names)


def test_suns_tables_follow_from_the_forecasts():
    tables = result_of("sun").tables
    forecasts, fitted = tables["predictions"], tables["fitted"]
    assert forecasts["actual"].tolist() == COUNTS[24:].tolist() and fitted["number"].iloc[-1] == 24
    assert fitted["actual"].tolist() == COUNTS[fitted["number"] - 1].tolist()
    for table, rows in (("rmse", forecasts), ("fit", fitted)):
        for model, error in tables[table].drop(columns="series").iloc[0].items():
            assert error == pytest.approx(rmse(rows["actual"], rows[model]))
    scored = forecasts[forecasts["actual"] > 0]
    errors = abs(scored["svr"] - scored["actual"]) / scored["actual"]
    assert tables["ref"]["svr"].tolist() == pytest.approx([errors.mean(), errors.var(ddof=0)])
    best = tables["rmse"][["holt-winters", "arima", "mlr", "svr"]].min(axis=None)
    reduction = 100 * (1 - tables["rmse"]["walking_forward"][0] / best)
    assert tables["summary"]["walking_forward"][0] == pytest.approx(reduction)


def test_zhangs_runs_differ_by_seed_and_the_preset_evolves_its_own_formulas():
    result = result_of("zhang")
    runs = result.tables["runs"].query("model == 'emd-gep:zhang' and way == 'walking'")["RMSE"]
    walking = summary_of("zhang")["walking_forward"]["emd-gep:zhang"]
    assert runs.nunique() == 3
    assert (walking["RMSE"], walking["RMSE, median of 3"]) == (runs.iloc[0], runs.median())
    formulas = result.tables["formulas"].query("model == 'emd-gep:zhang'")["formula"]
    assert formulas.str.contains(r"log|exp|pow|/").mean() > 0.5
    assert "for 5 generations" in result.notes[-1] and "--generations 150000" in result.notes[-1]


def test_the_preset_is_a_model():
    forecast = relmodels.forecast(INTERVALS, horizon=2, model="gep:zhang")
    assert forecast.model == "gep:zhang" and forecast.details["learned"]["series"].startswith("x[t] = ")
    assert relmodels.models.registry.resolve("emd-gep:zhang").residue_learner == ZHANG


def test_the_dimension_is_given_for_each_embedding():
    curve = result_of("chaos").tables["dimensions"].set_index("embedding")
    assert curve.index.tolist() == list(range(1, 9))
    assert curve["noise_median"][1] < 1.2 < curve["noise_median"][4] < curve["noise_q95"][4]


def test_wangs_components_are_those_of_the_rows_that_each_protocol_sees():
    rng = np.random.default_rng(0)
    covariates = pd.DataFrame(rng.normal(size=(30, 3)).cumsum(axis=1), columns=list("abc")).assign(still=1.0)
    tables = reproduce("wang", FailureHistory("counts", COUNTS, covariates=covariates)).tables
    for way, rows in (("protocol (looks ahead)", covariates), ("walking", covariates[:20])):
        own = {name: tables[name][tables[name]["way"] == way] for name in ("eigenvalues", "loadings", "bandwidths")}
        eigenvalues = np.linalg.eigvalsh(rows[list("abc")].corr())[::-1]
        assert own["eigenvalues"]["eigenvalue"].tolist() == pytest.approx(eigenvalues)
        assert (own["loadings"]["PC1"] ** 2).sum() == pytest.approx(eigenvalues[0])
        kept = eigenvalues[own["eigenvalues"]["kept"]]
        # Equation 13 of the paper, times each component's share.
        widths = np.sqrt(kept) * (4 / ((len(kept) + 2) * len(rows))) ** (1 / (len(kept) + 4)) * kept / kept.sum()
        assert own["bandwidths"]["bandwidth"][:-1].tolist() == pytest.approx(widths)


def test_dongs_size_is_chosen_on_the_test_only_under_the_protocol():
    sizes = result_of("dong").tables["sizes"].set_index("hidden")
    summary = summary_of("dong").loc["bp-network"]
    assert sizes.index.tolist() == list(range(3, 14))
    assert summary["paper_protocol"]["RMSE"] == sizes["test"].min()
    assert summary["walking_forward"]["RMSE"] == sizes["test"][sizes["held_out"].idxmin()]


def test_dongs_weights_give_the_error_of_the_last_epoch():
    tables = result_of("dong").tables
    table = modules().replace({"maturity level": {2: 0.4, 3: 0.8, 4: 0.9}})
    training = table[~table.pop("module").isin(tables["predictions"]["module"])]
    scaled = 2 * (training - training.min()) / (training.max() - training.min()) - 1
    wanted = scaled.pop("defects")
    weights = tables["weights"].set_index("weight")
    hidden = np.tanh(scaled.to_numpy() @ weights.iloc[:5].to_numpy() + weights.loc["bias"].to_numpy())
    outputs = hidden @ weights.loc["to the output"].to_numpy() + weights.loc["bias of the output", "unit 1"]
    curve = tables["training"]["training"]
    assert curve.iloc[-1] == pytest.approx(np.mean((outputs - wanted) ** 2))
    assert curve.is_monotonic_decreasing and curve.iloc[-1] <= 0.018 < curve.iloc[-2]


def test_the_control_shuffles_the_users_values():
    first, second, _ = result_of("noise").series
    assert sorted(first.values) == sorted(COUNTS) and first.values.tolist() != second.values.tolist()


def test_a_long_series_is_cut_to_its_latest_values_and_keeps_its_numbers():
    values = np.random.default_rng(0).exponential(size=5000)
    (series,) = EXPERIMENTS["zhang"].prepare(UsersData(FailureHistory("intervals", values), ReadOptions()))
    assert series.values.tolist() == values[-200:].tolist() and series.numbers[-1] == 5000
    assert "latest 200 of the 5,000" in series.notes[0]


def test_what_does_not_suit_a_piped_series_is_skipped_and_the_rest_is_written(tmp_path, capsys, monkeypatch):
    text = pd.DataFrame({"failures": COUNTS[:22]}).to_csv(index=False)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert main(["reproduce", "--series", "-", "--figures", str(tmp_path), "--tables", str(tmp_path), "--json"]) == 0
    experiments = {each["paper"]: each for each in json.loads(capsys.readouterr().out)["experiments"]}
    assert [paper for paper, each in experiments.items() if each["rows"]] == ["wang"]
    assert "has 22 periods, and the experiment sun needs 30" in experiments["sun"]["explanation"]
    assert pd.read_csv(tmp_path / "wang-predictions.csv")["actual"][:10].tolist() == COUNTS[12:22].tolist()
    assert "looks ahead" in (tmp_path / "wang-summary.tex").read_text()
    assert "looks ahead" in (tmp_path / "wang-forecasts.svg").read_text()


@pytest.mark.parametrize(
    ("table", "flags", "words"),
    [
        (pd.DataFrame({"failures": COUNTS[:22]}), "--paper wang --paper sun", "needs 30. Give a longer series, or use"),
        (pd.DataFrame({"interval": range(1, 9)}), "", "has 8 failures, and the experiment wang needs 20"),
        (pd.DataFrame({"failures": [0] * 35 + [2] * 5}), "--paper sun", "nothing to learn"),
        (pd.DataFrame({"week": range(60), "defects": 2, "hours": range(60)}), "--paper dong", "--paper sun"),
        (modules(), "--paper zhang", "Use --paper dong"),
        (modules(), "--paper dong --where loc=5", "Leave out the others"),
        (modules(12), "", "has 12 modules"),
        (modules()[["module", "defects"]].assign(loc=5), "--paper dong", "nothing to learn"),
    ],
)
def test_data_that_does_not_suit_gets_one_message_that_names_the_file(table, flags, words, tmp_path, capsys):
    table.to_csv(tmp_path / "mine.csv", index=False)
    assert main(["reproduce", "--series", str(tmp_path / "mine.csv"), *flags.split()]) == 2
    printed = capsys.readouterr()
    (message,) = printed.err.splitlines()
    assert not printed.out and "mine.csv" in message and words in message


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--period week", "Add --series"),
        ("--paper sun --generations 9", "Only the experiment zhang"),
        ("--paper zhang --runs 0", "from 1 to"),
        ("--series bugs.csv --by Priority", "use --where"),
    ],
)
def test_flags_that_would_do_nothing_are_refused(flags, words, capsys):
    assert main(["reproduce", *flags.split()]) == 2
    assert words in capsys.readouterr().err


def test_an_unknown_paper_is_refused():
    with pytest.raises(InputError, match="The experiments are sun, zhang"):
        reproduce("musa")
