from dataclasses import replace

import numpy as np
import pytest
from outcomes import run_of
from samples import MUSA, changing, steady, tracker, weekly

import relmodels
from relmodels import FailureHistory
from relmodels.forecasting.goals import Goal
from relmodels.report import sentences
from relmodels.report.forecasts import render_run

MARKUP = "<img src=x onerror=alert(1)> $x^$"
CASES = {
    "interval log": (lambda: relmodels.read(MUSA / "sys27.csv"), Goal("mtbf=900000", 5e6), "auto", 7),
    "dated": (lambda: weekly(changing("counts", np.geomspace(30, 5, 40)).values), Goal(3, "2025-01-31"), "growth", 6),
    "backlog": (lambda: relmodels.read(tracker(), as_of="2024-01-03"), Goal("open=50", "2024-04-30"), "local-rate", 7),
    "very short": (lambda: replace(steady("intervals", 5), name=MARKUP, unit=MARKUP), Goal(), "auto", 4),
    "zeros": (lambda: FailureHistory("counts", np.zeros(12)), Goal(1), "auto", 7),
}


@pytest.mark.parametrize("case", CASES)
def test_the_report_opens_offline_on_a_desk_and_on_a_phone(browser, tmp_path, case):
    history, goal, model, fewest_charts = CASES[case]
    file = tmp_path / "report.html"
    file.write_text(render_run(run_of(history(), goal, model=model)).page, encoding="utf-8")
    assert file.stat().st_size < 2_000_000

    for width in (1100, 360):
        page, faults, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
        page.on("console", faults.append)
        page.on("pageerror", faults.append)
        page.on("request", requests.append)
        page.goto(file.as_uri())
        assert page.locator("figure svg:visible").count() == page.locator("figcaption").count() >= fewest_charts
        assert page.locator("figure").first.bounding_box()["y"] < 500
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("h1").inner_text() == history().name
        assert page.locator("img").count() == 0
        assert (faults, [request.url for request in requests]) == ([], [file.as_uri()])
        page.close()


def test_doing_no_better_than_the_baseline_is_said():
    test = relmodels.backtest(changing("counts", np.repeat([2.0, 40.0, 2.0], 40)), model="power-law")
    assert test.scores["relative_loss"] > 1
    assert "did no better than the baseline" in sentences.track_record(test)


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
