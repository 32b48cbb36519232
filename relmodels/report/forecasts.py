"""report.html of a forecast run."""

from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from relmodels import __version__
from relmodels.core import wording
from relmodels.forecasting.result import Forecast
from relmodels.report import forecast_charts as charts
from relmodels.report import sentences
from relmodels.report.page import data_url, figure, render
from relmodels.report.summary import Summary, summarise_run
from relmodels.runs.forecast_run import ForecastRun

_MOST_ROWS = 30


@dataclass(frozen=True, eq=False)
class RenderedRun:
    run: ForecastRun
    summary: Summary
    page: str
    fan_url: str


def render_run(run: ForecastRun) -> RenderedRun:
    fan = charts.fan(run.forecast.history, run.forecast.table)
    summary = summarise_run(run)
    return RenderedRun(run, summary, _page(run, summary), data_url(fan))


def _page(run: ForecastRun, summary: Summary) -> str:
    forecast, history = run.forecast, run.forecast.history
    fitted = forecast.details.get("members") or [{"name": forecast.model, **forecast.details}]
    how = "What the model learns from, fastest swings first, on a scale of its own. Blue is each part's own forecast."
    return render(
        "forecast.html",
        history=history,
        run=run,
        summary=summary,
        readiness=run.readiness,
        backtest=run.backtest,
        version=__version__,
        say=sentences,
        words=wording,
        charts=_figures(run),
        components=[(each, figure(how, *charts.components(history, each, run.job.horizon))) for each in run.hybrids],
        rows=forecast_rows(forecast)[:_MOST_ROWS],
        members=forecast.details.get("members", []),
        curves=next((member["curves"] for member in fitted if "curves" in member), []),
        repairs=_repairs(run),
    )


def forecast_rows(forecast: Forecast) -> list[dict[str, str]]:
    """The table as people read it."""
    history, number = forecast.history, wording.number
    return [
        {
            wording.step_name(history): str(row["period"].date() if "period" in row else len(history) + row["step"]),
            "forecast": number(row["q50"]),
            "90% range": f"{number(row['q05'])} to {number(row['q95'])}",
            "running total": number(row["total_q50"]),
            "total's range": f"{number(row['total_q05'])} to {number(row['total_q95'])}",
        }
        for row in forecast.table.to_dict("records")
    ]


def _figures(run: ForecastRun) -> dict[str, Markup]:
    history, table, backtest = run.forecast.history, run.forecast.table, run.backtest
    better, drawn = "down" if history.kind == "counts" else "up", {}

    how = "The dark line is the recent history. Half of the next values should fall in the darker band, and nine in ten"
    drawn["fan"] = figure(f"{how} in the lighter one.", charts.fan(history, table))
    how = "A curve that flattens means growing reliability; a straight one, a steady rate."
    drawn["cumulative"] = figure(how, charts.cumulative(history, table))
    how = f"The mean of all values up to each point. It goes {better} while reliability grows."
    drawn["running_mean"] = figure(how, charts.mean_so_far(history))
    if backlog := run.forecast.backlog_to(run.readiness):
        how = (
            "The defects that are open, with the ranges of the forecast. The dashed curve is those that are open today."
        )
        drawn["backlog"] = figure(how, charts.burn_down(backlog, run.readiness))
    if run.readiness.target:
        how = "The target is met with the confidence asked wherever the curve is above the dashed line."
        drawn["target"] = figure(how, charts.target(history, run.readiness))
    if backtest:
        reach = min(len(table), backtest.table["step"].max())
        how = f"Each bar is a forecast for the next {wording.steps(history, reach)}, or as many as have passed, made"
        how += " from the data before it. About nine outcomes in ten should lie on their bar."
        drawn["backtest"] = figure(how, charts.past_forecasts(history, _last_steps(backtest.table)))
        how = "The u-plot. Steps near the diagonal mean honest chances; above it, outcomes ran lower than forecast."
        drawn["u"] = figure(how, charts.u_plot(backtest.table["u"].dropna().to_numpy()))
    if len(record := _last_steps(run.change.record)):
        how = "Each bar is the total that an earlier run forecast, over the steps that have passed since."
        drawn["record"] = figure(how, charts.past_forecasts(history, record))
    if _repairs(run):
        how = "Crosses are values unlike any other. Only hybrid models see the repairs; scores use raw values."
        drawn["repairs"] = figure(how, charts.repairs(history, run.hybrids[0]))
    return drawn


def _last_steps(table: pd.DataFrame) -> pd.DataFrame:
    return table.dropna(subset="total_actual").groupby("origin").tail(1)


def _repairs(run: ForecastRun) -> list[tuple[str, float, float]]:
    if not run.hybrids:
        return []
    history, cleaned = run.forecast.history, run.hybrids[0].cleaned
    dates = history.dates(0, len(history))
    return [
        (str(place + 1 if dates is None else dates[place].date()), history.evened[place], cleaned.values[place])
        for place in cleaned.outliers
    ]
