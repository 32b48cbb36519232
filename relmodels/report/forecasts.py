"""The HTML report of a forecast run."""

from dataclasses import dataclass

from markupsafe import Markup

from relmodels import __version__
from relmodels.core import wording
from relmodels.core.history import FailureHistory
from relmodels.core.quantiles import Range
from relmodels.forecasting.result import Forecast
from relmodels.models.fitting.graph import fit_all
from relmodels.models.growth.model import FittedCurves
from relmodels.models.plain_names import plain_name
from relmodels.models.pool import Shares
from relmodels.report import forecast_charts as charts
from relmodels.report import sentences
from relmodels.report.blocks import Figure, Section
from relmodels.report.findings import Findings
from relmodels.report.page import data_url, figure, render
from relmodels.report.sections import sections_of
from relmodels.report.sections.budget import allocation_rows
from relmodels.report.sections.outlook import running_total
from relmodels.report.summary import Summary, summarise
from relmodels.runs.forecast_run import ForecastRun, Past, Pooled, evaluate_run, plan_run, pool
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.run_files import RunFiles

_MOST_ROWS = 60


@dataclass(frozen=True, eq=False)
class RenderedRun:
    """The outputs of a run that the flow publishes. The sample paths are not among them, and stay in the worker."""

    files: RunFiles
    summary: Summary
    alerts: dict[str, str]
    chart_url: str
    tables: dict[str, list[dict[str, str]]]
    """The tables for the Prefect UI by name, formatted for people to read."""


def render_run(run: ForecastRun) -> RenderedRun:
    findings = Findings.of(run)
    shown, sections = findings.shown, sections_of(findings)
    summary, rows, shares = summarise(findings, sections), _rows(shown), shown.find(Shares)
    files = RunFiles.of(run, summary.headline, summary.to_stored(), _page(findings, run, list(sections.values()), rows))
    members = {each.name: each.weight for each in shares.members} if shares else {shown.model: 1.0}
    weights = [{"model": plain_name(name), "weight": wording.percent(weight)} for name, weight in members.items()]
    tables = {"forecast": rows, "weights": weights}
    if run.readiness.allocation:
        heading, *split = allocation_rows(run.readiness.allocation)
        tables["budget"] = [dict(zip(heading, row, strict=True)) for row in split]
    figures = [block for block in sections["bottleneck"].blocks if isinstance(block, Figure)]
    chart = figures[0].panels()[0] if figures else charts.fan(shown.history, shown.table, run.readiness)
    return RenderedRun(files, summary, run.change.alerts, data_url(chart), tables)


def evaluate_and_render(pooled: Pooled) -> RenderedRun:
    return render_run(evaluate_run(pooled))


def forecast_and_render(history: FailureHistory, job: SeriesJob, past: Past) -> RenderedRun:
    """Forecast one series and render its outputs in one call, as a worker does for each series of a batch."""
    plan = plan_run(history, job, past)
    return evaluate_and_render(pool(plan, fit_all(plan.fits)))


def _page(findings: Findings, run: ForecastRun, sections: list[Section], rows: list[dict[str, str]]) -> str:
    forecast, history = run.forecast, run.forecast.history
    shares, fitted = forecast.find(Shares), forecast.find(FittedCurves)
    how = "What the model learns from, fastest swings first, on a scale of its own. Blue is each part's own forecast."
    return render(
        "forecast.html",
        history=history,
        run=run,
        sections=sections,
        draw=_drawn,
        plain_name=plain_name,
        readiness=run.readiness,
        backtest=run.backtest,
        version=__version__,
        say=sentences,
        words=wording,
        charts=_method_figures(run) | {"cumulative": _drawn(running_total(findings))},
        components=[(each, figure(how, *charts.components(history, each, run.job.horizon))) for each in run.hybrids],
        rows=rows[:_MOST_ROWS],
        more_rows=len(rows) > _MOST_ROWS,
        members=shares.members if shares else [],
        curves=fitted.curves if fitted else [],
        repairs=_repairs(run),
    )


def _rows(forecast: Forecast) -> list[dict[str, str]]:
    history, rows = forecast.history, []
    for row in forecast.table.to_dict("records"):
        alone, total = (Range(*(row[f"{part}{q}"] for q in ("q05", "q50", "q95"))) for part in ("", "total_"))
        step = row["period"].date() if "period" in row else len(history) + row["step"]
        rows.append(
            {
                wording.step_name(history): str(step),
                "forecast (90% range)": wording.estimate(alone, range_name=""),
                "running total": wording.estimate(total, range_name=""),
            }
        )
    return rows


def _drawn(block: Figure) -> Markup:
    return figure(block.caption, *block.panels())


def _method_figures(run: ForecastRun) -> dict[str, Markup]:
    history, backtest, drawn = run.forecast.history, run.backtest, {}
    better = "down" if history.kind == "counts" else "up"
    how = f"The mean of all values up to each point. It goes {better} as things improve."
    drawn["running_mean"] = figure(how, charts.mean_so_far(history))
    if backtest:
        reach = wording.steps(history, backtest.table["step"].max())
        how = f"Each bar is a forecast for the next {reach}, or as many as have passed, made from the data before it."
        how += " About nine outcomes in ten should lie on their bar."
        drawn["backtest"] = figure(how, charts.past_forecasts(history, charts.last_steps(backtest.table)))
        how = "The u-plot. Steps near the diagonal mean honest chances; above it, outcomes ran lower than forecast."
        drawn["u"] = figure(how, charts.u_plot(backtest.table["u"].dropna().to_numpy()))
    if _repairs(run):
        how = "Crosses are values unlike any other. Only hybrid models see the repairs; scores use raw values."
        drawn["repairs"] = figure(how, charts.repairs(history, run.hybrids[0]))
    return drawn


def _repairs(run: ForecastRun) -> list[tuple[str, ...]]:
    if not run.hybrids:
        return []
    history, cleaned = run.forecast.history, run.hybrids[0].cleaned
    dates = history.dates(0, len(history))
    return [
        (
            str(place + 1 if dates is None else dates[place].date()),
            wording.number(history.exposure_adjusted[place]),
            wording.number(cleaned.values[place]),
        )
        for place in cleaned.outliers
    ]
