"""Storing a run, and telling Prefect about it."""

from dataclasses import asdict
from pathlib import Path

from prefect import get_run_logger
from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from relmodels.core.wording import percent
from relmodels.report.escaping import as_text
from relmodels.report.forecasts import RenderedRun
from relmodels.report.index import index_page
from relmodels.report.markdown import forecasts_markdown
from relmodels.store.folders import series_folder
from relmodels.store.forecast_runs import StoredRun, write_run
from relmodels.store.index import write_index
from relmodels.store.ledger import Ledger
from relmodels.tasks import events
from relmodels.tasks.artifacts import artifact_key
from relmodels.tasks.steps import step


@step("publish {rendered.run.forecast.history.name}", 1, 5)
def publish(rendered: RenderedRun, out: Path) -> StoredRun:
    folder = series_folder(out, rendered.run.forecast.history.name)
    try:
        Ledger(folder / "ledger").write(rendered.run.track_record)
    except OSError as error:
        get_run_logger().warning("The ledger was not saved, so the next run will be slower: %s", error)
    return write_run(folder, rendered.run, rendered.summary.headline, asdict(rendered.summary), rendered.page)


@step("announce {rendered.run.forecast.history.name}")
def announce(rendered: RenderedRun, stored: StoredRun) -> None:
    forecast, summary = rendered.run.forecast, rendered.summary
    series, name = forecast.history.name, as_text(forecast.history.name)
    text = forecasts_markdown([(forecast.history, summary)], stored.folder / "report.html")
    members = forecast.details.get("members") or [{"name": forecast.model, "weight": 1.0}]
    weights = [{"model": member["name"], "weight": percent(member["weight"])} for member in members]
    create_markdown_artifact(text, artifact_key(series, "summary"), f"Summary of {name}")
    create_image_artifact(rendered.fan_url, artifact_key(series, "chart"), f"Forecast chart of {name}")
    create_table_artifact(rendered.rows, artifact_key(series, "forecast"), f"Forecast of {name}")
    create_table_artifact(weights, artifact_key(series, "weights"), f"Model weights for {name}")
    if summary.split:
        split = [dict(zip(summary.split[0], row, strict=True)) for row in summary.split[1:]]
        create_table_artifact(split, artifact_key(series, "budget"), f"Split of the budget for {name}")
    for alert, message in rendered.run.change.alerts.items():
        events.send(f"relmodels.{alert}", series, message)


def refresh_index(out: Path) -> None:
    write_index(out, index_page)
