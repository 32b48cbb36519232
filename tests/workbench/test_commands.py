"""`fit` and `decompose` as a user runs them, and the files that they write."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from outcomes import publish
from samples import MUSA, ROOT, tracker
from scipy.cluster import hierarchy

import relmodels
from relmodels.cleaning import mergers
from relmodels.cli import main
from relmodels.reading.options import ReadOptions
from relmodels.report.blocks import Figure, Section, TableBlock
from relmodels.report.charts.marks import Axis, Chart, Mark
from relmodels.report.files import latex, write_figures
from relmodels.settings.jobs import SeriesJob

NTDS = str(ROOT / "data/classic/ntds.csv")


def answer(capsys, *arguments, status=0):
    assert main([*map(str, arguments), "--json"]) == status
    return json.loads(capsys.readouterr().out)


def test_fit_gives_every_model_its_figures_and_tables(tmp_path, capsys):
    found = answer(capsys, "fit", NTDS, "--as-of", 26, "--figures", tmp_path, "--tables", tmp_path / "tables")
    models = {each["name"]: each for each in found["models"]}
    assert len(models) == 18 and found["values"] == 26
    assert models["jelinski-moranda"]["parameters"] == pytest.approx({"N": 31.216, "phi": 0.006849}, rel=1e-4)
    assert "no finite maximum" in models["pareto"].pop("reason") and not any(list(models["pareto"].values())[1:])

    names = {"cumulative", "each-curve", "intensity", "times-between-failures", "laplace", "u-plot", "y-plot"}
    assert {each.name for each in tmp_path.glob("*.*")} == {f"{name}.{end}" for name in names for end in ("svg", "csv")}
    assert float(ElementTree.parse(tmp_path / "cumulative.svg").getroot().get("width").removesuffix("pt")) < 3.5 * 72
    drawn = pd.read_csv(tmp_path / "cumulative.csv").groupby("series").last()
    assert drawn.loc["seen", ["x", "y"]].tolist() == [250, 26]
    assert drawn.loc["95% band", "low"] < drawn.loc["delayed-s", "y"] < drawn.loc["95% band", "high"]
    assert pd.read_csv(tmp_path / "tables/models.csv")["aic"][0] == pytest.approx(found["models"][0]["aic"])
    assert "goel-okumoto & total & 33.99 & " in (tmp_path / "tables/parameters.tex").read_text()


def test_fit_shows_the_coefficient_of_each_covariate(capsys):
    effort = ROOT / "data/effort/dmetrics1.csv"
    assert main(["fit", str(effort), "--covariates", "tc,cov", "--model", "goel-okumoto"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "goel-okumoto+covariates" in said and "coefficient of tc" in said and "coefficient of cov" in said


def test_a_forecast_of_a_curve_gives_the_mtbf_of_its_parameters_too(capsys):
    assert main(["forecast", str(MUSA / "sys1.csv"), "--model", "goel-okumoto"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "(total 141.9, rate 3.481e-05) gives an MTBF of 4,843" in said and "is the median" in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", MUSA / "sys3g.csv", "--model", "geometric"], "sys3g has counts per period. For counts, use"),
        (["forecast", MUSA / "sys3g.csv", "--model", "geometric"], "sys3g has counts per period. For counts, use"),
        (["fit", NTDS, "--as-of", 35], "has 34 intervals, and can't be cut after number 35"),
        (["fit", NTDS, "--as-of", "2024-01-01"], "like --as-of 100"),
        (["fit", NTDS, "--model", "schneidewind", "--set", "start=31"], "Set start to 30 at most"),
        (["fit", NTDS, "--confidence", 95], "like 0.95"),
        (["decompose", NTDS, "--figures", NTDS], "can't be a folder"),
        (["decompose", NTDS, "--table", NTDS], "is the source"),
        (["decompose", NTDS, "--set", "learner.C=1"], "It has decomposition.method"),
    ],
)
def test_bad_input_gets_one_message_with_the_remedy(arguments, message, capsys):
    assert main(list(map(str, arguments))) == 2
    assert message in capsys.readouterr().err


def test_no_output_takes_the_place_of_the_source(tmp_path, capsys):
    content = (ROOT / "data/classic/ntds.csv").read_text()
    for name, flag in (("intensity.csv", "--figures"), ("models.csv", "--tables")):
        (tmp_path / name).write_text(content)
        assert main(["fit", str(tmp_path / name), "--model", "geometric", flag, str(tmp_path)]) == 2
        assert "would be written over" in capsys.readouterr().err and (tmp_path / name).read_text() == content


def test_a_tracker_is_not_cut_at_a_number():
    with pytest.raises(relmodels.InputError, match="--as-of needs a date"):
        relmodels.read(tracker(weeks=20), as_of=10)


def test_a_report_shows_the_fits_and_a_run_that_is_cut_at_a_value_does_not_become_the_latest(tmp_path):
    def run(as_of):
        job = SeriesJob("ntds", NTDS, ReadOptions(as_of=as_of), model="trailing")
        return publish(relmodels.read(NTDS, as_of=as_of), job, tmp_path)

    whole, cut = run(None), run(26)
    assert whole.is_latest and not cut.is_latest
    assert "N 31.22 (26 to 94.8" in cut.report.read_text() and "The y-plot" in cut.report.read_text()


def test_decompose_repairs_zhangs_outliers_and_its_components_sum_to_the_repaired_series(tmp_path, capsys):
    flags = ["--as-of", 40, "--table", tmp_path / "parts.parquet", "--figures", tmp_path, "--format", "pdf"]
    found = answer(capsys, "decompose", MUSA / "sys27.csv", *flags)
    assert found["outliers"] == [21, 24] and found["trend"]["verdict"] == "growing"
    sums = pd.read_parquet(tmp_path / "parts.parquet").groupby("position")["value"].sum()
    assert sums.to_dict() == pytest.approx(dict(enumerate(relmodels.clean(found["raw"]).values, 1)))
    assert (tmp_path / "dendrogram.pdf").read_bytes().startswith(b"%PDF")


def test_decompose_finds_the_period_and_the_share_of_a_cycle(tmp_path, capsys):
    steps = np.arange(120)
    cycle, trend = 30 * np.sin(2 * np.pi * steps / 8), steps + 100.5
    pd.DataFrame({"interval": cycle + trend}).to_csv(tmp_path / "cycle.csv", index=False)
    first = answer(capsys, "decompose", tmp_path / "cycle.csv", "--set", "decomposition.method=emd")["components"][0]
    assert first["mean_period"] == pytest.approx(8, rel=0.05)
    assert first["variance_share"] == pytest.approx(cycle.var() / (cycle.var() + trend.var()), abs=0.03)


@pytest.mark.parametrize("linkage", ["single", "complete", "average", "ward"])
def test_the_dendrogram_is_scipys(linkage):
    points = np.sort(np.random.default_rng(0).normal(size=30))
    heights = [height for height, *_ in mergers(points, linkage)]
    assert heights == pytest.approx(hierarchy.linkage(points[:, None], linkage)[:, 2])


def test_users_text_stays_text_in_a_figure_its_data_and_latex(tmp_path):
    text = r"=cmd() $\x$ <b> 5%"
    chart = Chart([Mark("line", [0, 1], [-1, 2], label=text)], Axis(text), Axis())
    (picture,) = write_figures([Section("", [Figure("", lambda: [chart], "one")])], tmp_path)
    assert text in "".join(ElementTree.parse(picture).getroot().itertext())
    assert pd.read_csv(tmp_path / "one.csv")[["series", "y"]].to_numpy().tolist() == [[f"'{text}", -1], [f"'{text}", 2]]
    assert r"\$\textbackslash{}x\$ \textless{}b\textgreater{} 5\% \\" in latex(TableBlock(["a"], [[text]], "l"))
