"""How results show themselves: the backend of `core.display`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from markupsafe import Markup

from relmodels.forecasting.result import Forecast
from relmodels.report import forecast_charts, sentences
from relmodels.report.page import data_url

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(forecast: Forecast, ax: Axes | None) -> Axes:
    from relmodels.report.charts import plotting

    return plotting.plot(forecast_charts.fan(forecast.history, forecast.table), ax)


def as_text(forecast: Forecast) -> str:
    return f"{forecast.model} forecast of {forecast.history.name}. {_answer(forecast)}"


def as_html(forecast: Forecast) -> str:
    picture = data_url(forecast_charts.fan(forecast.history, forecast.table))
    return Markup('<p>{}</p><img alt="The history and its forecast" src="{}">').format(_answer(forecast), picture)


def _answer(forecast: Forecast) -> str:
    return " ".join([*sentences.headline(forecast, forecast.readiness()), *forecast.notes])
