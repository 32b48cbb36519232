"""Storing a run, and publishing its artifacts and events in Prefect."""

from collections.abc import Sequence
from pathlib import Path

from prefect import get_run_logger, task
from prefect.artifacts import (
    create_image_artifact,
    create_link_artifact,
    create_markdown_artifact,
    create_table_artifact,
)

from relmodels.core.history import FailureHistory
from relmodels.report.escaping import as_text
from relmodels.report.forecasts import RenderedRun
from relmodels.report.index import index_page
from relmodels.report.markdown import forecasts_markdown
from relmodels.report.summary import Summary
from relmodels.store.forecast_runs import StoredRun, write_run
from relmodels.store.index import write_index
from relmodels.store.long_tables import update_long_tables
from relmodels.tasks import events
from relmodels.tasks.events import artifact_key
from relmodels.tasks.options import PLAIN, retrying


@task(task_run_name="publish {rendered.files.series}", **retrying(1, 5))
def publish(rendered: RenderedRun, out: Path) -> StoredRun:
    stored = write_run(out, rendered.files, get_run_logger().warning)
    series, name = rendered.files.series, as_text(rendered.files.series)
    create_image_artifact(rendered.chart_url, artifact_key(series, "chart"), f"Forecast chart of {name}")
    for table, rows in rendered.tables.items():
        table_artifact(rows, artifact_key(series, table), f"{table.capitalize()} of {name}")
    send_alerts(rendered)
    return stored


@task(task_run_name="announce {source}", **PLAIN)
def announce(
    source: str, histories: Sequence[FailureHistory], runs: Sequence[StoredRun], page: Path, link: str
) -> None:
    """Show the summary of a source's series, and a link to the page that has the rest."""
    text = forecasts_markdown(list(zip(histories, (Summary.stored(run.manifest) for run in runs), strict=True)), page)
    create_markdown_artifact(text, artifact_key(source, "summary"), f"Summary of {as_text(source)}")
    create_link_artifact(link, "Open the report", artifact_key(source, "report"), f"Report on {as_text(source)}")


def table_artifact(rows: Sequence[dict[str, str]], key: str | None, description: str) -> None:
    """Show a table in the Prefect UI, which reads each cell as Markdown."""
    create_table_artifact([{name: as_text(cell) for name, cell in row.items()} for row in rows], key, description)


def send_alerts(rendered: RenderedRun) -> None:
    for kind, message in rendered.alerts.items():
        events.send(f"relmodels.{kind}", rendered.files.series, message)


def refresh_index(out: Path) -> None:
    """Bring the index page and the long tables up to date."""
    write_index(out, index_page)
    update_long_tables(out)
