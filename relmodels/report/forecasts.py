"""report.html of a forecast run, and a forecast's view of itself in a notebook."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import Markup

from relmodels import __version__
from relmodels.forecasting.result import Forecast
from relmodels.report import charts, sentences
from relmodels.report.page import chart, picture, render
from relmodels.runs.forecast_run import ForecastRun, HybridSteps

_MOST_ROWS = 30


@dataclass(frozen=True)
class RenderedRun:
    page: str
    fan_url: str


def render_all(outcome: ForecastRun) -> RenderedRun:
    return RenderedRun(_page(outcome), fan_url(outcome.forecast))


def _page(outcome: ForecastRun) -> str:
    forecast, evaluation = outcome.forecast, outcome.evaluation
    history, readiness = forecast.history, evaluation.readiness
    fitted = forecast.details.get("members") or [{"name": forecast.model, **forecast.details}]
    return render(
        "forecast.html",
        history=history,
        outcome=outcome,
        readiness=readiness,
        backtest=evaluation.backtest,
        version=__version__,
        say=sentences,
        charts=_charts(outcome),
        components=[(hybrid, _components_chart(outcome, hybrid)) for hybrid in outcome.hybrids],
        rows=forecast_rows(forecast)[:_MOST_ROWS],
        members=forecast.details.get("members", []),
        curves=next((member["curves"] for member in fitted if "curves" in member), []),
        repairs=_repairs(outcome),
    )


def notebook_view(forecast: Forecast) -> str:
    lines = [*sentences.headline(forecast, forecast.readiness()), *forecast.notes]
    return str(
        Markup('<p>{}</p><img alt="The history and its forecast" src="{}">').format(" ".join(lines), fan_url(forecast))
    )


def fan_url(forecast: Forecast) -> str:
    """The first chart as a PNG in a data URL."""
    png = picture(lambda figure: charts.draw_fan(figure.subplots(), forecast.history, forecast.table), 8.6, 3.4, "png")
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def forecast_rows(forecast: Forecast) -> list[dict[str, str]]:
    """The table as people read it."""
    history, number = forecast.history, sentences.number
    return [
        {
            sentences.step_name(history): str(row["period"].date() if "period" in row else len(history) + row["step"]),
            "forecast": number(row["q50"]),
            "90% range": f"{number(row['q05'])} to {number(row['q95'])}",
            "running total": number(row["total_q50"]),
            "total's range": f"{number(row['total_q05'])} to {number(row['total_q95'])}",
        }
        for row in forecast.table.to_dict("records")
    ]


def _charts(outcome: ForecastRun) -> dict[str, Markup]:
    history, table = outcome.forecast.history, outcome.forecast.table
    readiness, backtest = outcome.evaluation.readiness, outcome.evaluation.backtest
    better, drawn = "down" if history.kind == "counts" else "up", {}

    def add(name: str, draw: Callable[..., None], arguments: tuple[Any, ...], how: str, height: float = 2.8) -> None:
        drawn[name] = chart(lambda figure: draw(figure.subplots(), *arguments), how, height, short_labels=True)

    how = "The dark line is the recent history. Half of the next values should fall in the darker band, and nine in ten"
    add("fan", charts.draw_fan, (history, table), f"{how} in the lighter one.", 3.1)
    how = "A curve that flattens means growing reliability; a straight one, a steady rate."
    add("cumulative", charts.draw_cumulative, (history, table), how)
    how = f"The mean of all values up to each point. It goes {better} while reliability grows."
    add("running_mean", charts.draw_running_mean, (history,), how, 2.3)
    if readiness.target:
        how = "The target is met with the confidence asked wherever the curve is above the dashed line."
        add("target", charts.draw_target, (history, readiness), how)
    if backtest:
        reach = min(len(table), backtest.table["step"].max())
        how = f"Each bar is a forecast for the next {sentences.steps(history, reach)}, or as many as have passed, made"
        how += " from the data before it. About nine outcomes in ten should lie on their bar."
        add("backtest", charts.draw_past_forecasts, (history, _last_steps(backtest.table)), how)
        how = "The u-plot. Steps near the diagonal mean honest chances; above it, outcomes ran lower than forecast."
        add("u", charts.draw_u_plot, (backtest.table["u"].dropna().to_numpy(),), how)
    if len(record := _last_steps(outcome.change.record)):
        how = "Each bar is the total that an earlier run forecast, over the steps that have passed since."
        add("record", charts.draw_past_forecasts, (history, record), how)
    if _repairs(outcome):
        how = "Crosses are values unlike any other. Only hybrid models see the repairs; scores use raw values."
        add("repairs", charts.draw_repairs, (history, outcome.hybrids[0]), how)
    return drawn


def _components_chart(outcome: ForecastRun, hybrid: HybridSteps) -> Markup:
    how = "What the model learns from, fastest swings first, on a square-root scale. Blue is each part's own forecast."
    height = 0.7 + 0.62 * len(hybrid.components)
    return chart(
        lambda figure: charts.draw_components(figure, outcome.forecast.history, hybrid), how, height, short_labels=True
    )


def _last_steps(table: pd.DataFrame) -> pd.DataFrame:
    return table.dropna(subset="total_actual").groupby("origin").tail(1)


def _repairs(outcome: ForecastRun) -> list[tuple[str, float, float]]:
    if not outcome.hybrids:
        return []
    history, cleaned = outcome.forecast.history, outcome.hybrids[0].cleaned
    dates = history.dates(0, len(history))
    return [
        (str(place + 1 if dates is None else dates[place].date()), history.evened[place], cleaned.values[place])
        for place in cleaned.outliers
    ]
