"""The HTML report of a forecast run."""

from dataclasses import dataclass

from markupsafe import Markup

from relmodels import __version__
from relmodels.core import wording
from relmodels.core.quantiles import Range
from relmodels.forecasting.result import Forecast
from relmodels.models.growth.model import FittedCurves
from relmodels.models.plain_names import plain_name
from relmodels.models.pool import Shares
from relmodels.report import artifacts, fits, sentences
from relmodels.report import forecast_charts as charts
from relmodels.report.blocks import Figure, Section
from relmodels.report.findings import Findings
from relmodels.report.page import data_url, drawn, figure, render
from relmodels.report.sections import sections_of
from relmodels.report.sections.budget import allocation_rows
from relmodels.report.sections.outlook import running_total
from relmodels.report.summary import Summary, summarise
from relmodels.report.task_logs import repair_rows
from relmodels.runs.forecast_run import ForecastRun
from relmodels.series import units
from relmodels.workbench.fitting import fit

_MOST_ROWS = 60


@dataclass(frozen=True, eq=False)
class RunReport:
    """A forecast run as people read it."""

    summary: Summary
    page: str
    charts: dict[str, str]
    """The pictures for the Prefect UI by name, each as a data URL."""
    track_record: str
    tables: dict[str, list[dict[str, str]]]
    """The tables for the Prefect UI by name, formatted for people to read."""


def report_on(run: ForecastRun) -> RunReport:
    findings = Findings.of(run)
    shown = findings.shown
    sections = sections_of(findings)
    summary = summarise(findings, sections)
    rows = _rows(shown)
    shares = shown.find(Shares)
    page = _page(findings, run, list(sections.values()), rows)
    members = {each.name: each.weight for each in shares.members} if shares else {shown.model: 1.0}
    weights = [{"model": plain_name(name), "weight": wording.percent(weight)} for name, weight in members.items()]
    tables = {"forecast": rows, "weights": weights}
    if run.readiness.allocation:
        heading, *split = allocation_rows(run.readiness.allocation)
        tables["budget"] = [dict(zip(heading, row, strict=True)) for row in split]
    figures = [block for block in sections["bottleneck"].blocks if isinstance(block, Figure)]
    chart = figures[0].panels()[0] if figures else charts.fan(shown.history, shown.table, run.readiness)
    pictures = {"chart": data_url(chart)}
    if not run.job.reading.by:  # Of many series, the Prefect UI shows only a row for each.
        tables |= artifacts.tables_of(run)
        pictures |= artifacts.pictures_of(run)
    return RunReport(summary, page, pictures, sentences.track_record(run.backtest, run.forecast.history), tables)


def _page(findings: Findings, run: ForecastRun, sections: list[Section], rows: list[dict[str, str]]) -> str:
    forecast = run.forecast
    history = run.forecast.history
    shares = forecast.find(Shares)
    fitted = forecast.find(FittedCurves)
    how = "What the model learns from, fastest swings first, on a scale of its own. Blue is each part's own forecast."
    return render(
        "forecast.html",
        history=history,
        run=run,
        sections=sections,
        fits=_fits(run),
        plain_name=plain_name,
        readiness=run.readiness,
        backtest=run.backtest,
        version=__version__,
        say=sentences,
        words=wording,
        units=units,
        charts=_method_figures(run) | {"cumulative": drawn(running_total(findings))},
        components=[(each, figure(how, *charts.components(history, each, run.job.horizon))) for each in run.hybrids],
        rows=rows[:_MOST_ROWS],
        more_rows=len(rows) > _MOST_ROWS,
        members=shares.members if shares else [],
        curves=fitted.curves if fitted else [],
        repairs=_repairs(run),
    )


def _rows(forecast: Forecast) -> list[dict[str, str]]:
    history = forecast.history
    table = forecast.table
    dates = history.dates(len(history), len(table))
    steps = len(history) + table["step"].to_numpy() if dates is None else dates.date
    values, totals = ([table[f"{part}{q}"].tolist() for q in ("q05", "q50", "q95")] for part in ("", "total_"))
    rows = []
    for step, alone, total in zip(steps, map(Range, *values), map(Range, *totals), strict=True):
        rows.append(
            {
                units.step_name(history): str(step),
                "forecast (90% range)": wording.estimate(alone, range_name=""),
                "running total": wording.estimate(total, range_name=""),
            }
        )
    return rows


def _fits(run: ForecastRun) -> Section | None:
    """What `relmodels fit` shows, for a failure log. It would double the time of each group of --by."""
    history = run.forecast.history
    if not history.is_failure_log or run.job.reading.by or not history.values.any():
        return None
    return fits.section(fit(history.with_facts(warnings=())), "The growth models, fitted")


def _method_figures(run: ForecastRun) -> dict[str, Markup]:
    history = run.forecast.history
    backtest = run.backtest
    figures = {}
    better = "down" if history.kind == "counts" else "up"
    how = f"The mean of all values up to each point. It goes {better} as things improve."
    figures["running_mean"] = figure(how, charts.mean_so_far(history))
    if backtest:
        reach = units.steps(history, backtest.table["step"].max())
        how = f"Each bar is a forecast for the next {reach}, or as many as have passed, made from the data before it."
        how += " About nine outcomes in ten should lie on their bar."
        figures["backtest"] = figure(how, charts.past_forecasts(history, charts.last_steps(backtest.table)))
        how = "The u-plot. Steps near the diagonal mean honest chances; above it, outcomes ran lower than forecast."
        figures["u"] = figure(how, charts.u_plot(backtest.table["u"].dropna().to_numpy()))
    if _repairs(run):
        how = "Crosses are values unlike any other. Only hybrid models see the repairs; scores use raw values."
        figures["repairs"] = figure(how, charts.repairs(history, run.hybrids[0]))
    return figures


def _repairs(run: ForecastRun) -> list[tuple[str, str, str]]:
    if not run.hybrids:
        return []
    cleaned = run.hybrids[0].cleaned
    return repair_rows(run.forecast.history, cleaned.values, cleaned.outliers)
