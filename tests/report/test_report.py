import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from outcomes import publish, run_of
from pages import check_page
from samples import MUSA, changing, exported, steady, tracker, weekly

import relmodels
from relmodels import FailureHistory
from relmodels.core.quantiles import Range
from relmodels.core.wording import estimate
from relmodels.diagnostics.trend import trend_test
from relmodels.release.goals import Goal
from relmodels.release.readiness import carried_to_deadline
from relmodels.report import sentences
from relmodels.report.forecast_charts import burn_down, earlier_forecasts, fan
from relmodels.report.index import index_page
from relmodels.settings.jobs import SeriesJob
from relmodels.store.index import write_index
from relmodels.tasks.rendering import render_run

MARKUP = "<img src=x onerror=alert(1)> $x^$"
CASES = {
    "interval log": (lambda: relmodels.read(MUSA / "sys27.csv"), Goal("mtbf=900000", 5e6), "auto", 7),
    "dated": (lambda: weekly(changing("counts", np.geomspace(30, 5, 40)).values), Goal(3, "2025-01-31"), "growth", 6),
    "backlog": (lambda: relmodels.read(tracker(), as_of="2024-01-03"), Goal("open=50", "2024-04-30"), "local-rate", 7),
    "very short": (lambda: replace(steady("intervals", 5), name=MARKUP, unit=MARKUP), Goal(), "auto", 4),
    "zeros": (lambda: FailureHistory("counts", np.zeros(12)), Goal(1), "auto", 7),
}


@pytest.mark.parametrize("case", CASES)
def test_the_report_works_on_a_desk_on_a_phone_and_on_paper(browser, tmp_path, case):
    history, goal, model, fewest_charts = CASES[case]
    rendered, file = render_run(run_of(history(), goal, model=model)), tmp_path / "report.html"
    file.write_bytes(rendered.files.files["report.html"])
    name, _, *opening = filter(None, check_page(browser, file).splitlines())
    assert name == history().name
    first_sentence = rendered.files.manifest["headline"].split(". ")[0]
    assert any(line.startswith(first_sentence) for line in opening[:3])
    assert file.read_bytes().count(b"<figure>") >= fewest_charts


def test_a_trackers_report_decides_first_and_keeps_to_the_deadline(browser, tmp_path):
    rows, job = tracker(), SeriesJob("app", "app.csv", goal=Goal("open=60", "2024-03-24"), model="local-rate")
    for day in ("2023-11-22", "2024-01-03"):
        history = replace(relmodels.read(exported(rows, day), as_of=day, period="week"), name="app")
        file = publish(history, job, tmp_path).folder / "report.html"
        assert ("Earlier forecasts, and what happened" in file.read_text()) == (day == "2024-01-03")
    text = check_page(browser, file)
    order = [
        "ship date",
        "Off track",
        "in the way",
        "would pass",
        "since the last run",
        "new defects from",
        "are open; expect",
    ]
    assert sorted(order, key=text.index) == order
    assert "new defects from 2024-01-01 to 2024-03-24" in text
    assert "those that the targets count, from 2023-11-22 to 2024-01-03" in text
    assert max(re.findall(r"(?<!up to )\d{4}-\d\d-\d\d", text)) == "2024-03-24"
    assert not re.search("failure|10 weeks|local-rate:|Kolmogorov", text)
    assert file.read_text().count('<td><span class="brief">2024-0') == 12

    write_index(tmp_path, index_page)
    assert "app\toff track" in check_page(browser, tmp_path / "index.html")


@pytest.mark.parametrize("goal", [Goal(12, "2024-04-30"), Goal("open=50", "2024-04-30")])
def test_the_chart_of_the_target_reaches_the_deadline_and_shows_both(goal):
    run = run_of(relmodels.read(tracker(), as_of="2024-01-03"), goal)
    shown = carried_to_deadline(run.forecast, run.readiness)
    np.testing.assert_array_equal(shown.paths[:, :10], run.forecast.paths)
    chart = (
        burn_down(shown.backlog, run.readiness)
        if run.readiness.target.open
        else fan(shown.history, shown.table, run.readiness)
    )
    marks, day = {mark.label: mark for mark in chart.marks}, np.datetime64("2024-04-30").astype(float)
    assert set(marks["deadline"].x) == {day}
    assert set(marks["target"].y) == {run.readiness.target.open or 12}
    assert day <= max(marks["forecast"].x) < day + 7


def test_an_earlier_forecast_branches_off_where_it_was_made():
    history = weekly(np.arange(10.0))
    made = {"origin": 6, "step": [1, 2], "total_q05": [1, 2], "total_q50": [5, 10], "total_q95": [9, 18]}
    marks = {
        mark.label: mark for mark in earlier_forecasts(history, pd.DataFrame(made).assign(total_actual=[6, 13])).marks
    }
    assert marks["what happened"].y.tolist() == [0, 3, 7, 12, 18, 25, 33, 42]
    assert marks["earlier forecast"].y.tolist() == [12, 17, 22]
    assert marks["earlier forecast"].x.tolist() == marks["what happened"].x[3:6].tolist()


@pytest.mark.parametrize(
    ("span", "said"),
    [
        ((112, 163, 231), "160 (110 to 230)"),
        ((2101, 2143, 2149), "2,143 (2,101 to 2,149)"),
        ((643, 1534, 3922), "1,500 (640 to 3,900)"),
        ((0.021, 0.314, 9.27), "0.31 (0.021 to 9.3)"),
        ((0, 0, 0), "0"),
    ],
)
def test_a_wide_range_has_few_digits(span, said):
    assert estimate(Range(*span), range_name="") == said


def test_a_trend_that_has_turned_is_told_as_it_is_now():
    history = weekly(np.concatenate([np.full(26, 10), np.full(13, 60), np.full(13, 20)]))
    assert sentences.trend(history, trend_test(history)) == (
        "Reliability is growing: the last 13 weeks averaged 20 failures per week, against 60 for the 13 before, "
        "a fall of 67% in the rate. Before that, the rate had been rising."
    )


def test_doing_no_better_than_the_baseline_is_said():
    history = changing("counts", np.repeat([2.0, 40.0, 2.0], 40))
    test = relmodels.backtest(history, model="power-law")
    assert test.scores["relative_loss"] > 1
    assert "too narrow; the forecast did no better than the baseline" in sentences.track_record(test, history)


def test_a_history_shows_itself_in_a_notebook():
    history = replace(relmodels.read(exported(tracker(), "2024-01-03"), as_of="2024-01-03"), name=MARKUP)
    read = f"defects in 52 weeks from 2023-01-02, and {history.partial_period.count:.0f} in the week under way"
    assert f"{read}. Open on 2024-01-03: {history.reports.open_now}." in repr(history)
    assert history._repr_html_().count("<img") == 1
    assert history.plot().lines[0].get_ydata().tolist() == history.values.tolist()


def test_a_forecast_shows_itself_in_a_notebook():
    result = relmodels.forecast(weekly(steady("counts", 30).values), model="local-rate")
    assert "As of 2024-07-28, expect about" in repr(result)
    assert "data:image/svg+xml" in result._repr_html_()
    assert result.plot().get_ylabel() == "failures per week"


def test_a_backlog_shows_itself_too():
    backlog = relmodels.forecast_backlog(tracker(), model="local-rate")
    assert f"{backlog.open_now} defects are open" in repr(backlog)
    assert "data:image/svg+xml" in backlog._repr_html_()
    assert backlog.plot().get_ylabel() == "open defects"
