"""How results show themselves: the backend of `core.display`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from markupsafe import Markup

from relmodels.forecasting.backlog.result import Backlog
from relmodels.forecasting.result import Forecast
from relmodels.report import forecast_charts, sentences
from relmodels.report.charts.marks import Chart
from relmodels.report.page import data_url

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(result: Forecast | Backlog, ax: Axes | None) -> Axes:
    from relmodels.report.charts import plotting

    return plotting.plot(_chart(result), ax)


def as_text(result: Forecast | Backlog) -> str:
    return f"{result.model} forecast of {result.history.name}. {_answer(result)}"


def as_html(result: Forecast | Backlog) -> str:
    return Markup('<p>{}</p><img alt="The history and its forecast" src="{}">').format(
        _answer(result), data_url(_chart(result))
    )


def _chart(result: Forecast | Backlog) -> Chart:
    if isinstance(result, Backlog):
        return forecast_charts.burn_down(result)
    return forecast_charts.fan(result.history, result.table)


def _answer(result: Forecast | Backlog) -> str:
    if isinstance(result, Backlog):
        return sentences.backlog(result.history, result.outlook, len(result.table))
    return " ".join([*sentences.headline(result, result.readiness()), *result.notes])
