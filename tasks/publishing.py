"""Storing a run, and publishing its artifacts and events in Prefect."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from contextvars import copy_context
from dataclasses import replace
from datetime import datetime

from prefect import get_run_logger, task
from prefect.artifacts import (
    create_image_artifact,
    create_link_artifact,
    create_markdown_artifact,
    create_table_artifact,
)

from relmodels.core import clock
from relmodels.core.buckets import BucketError
from relmodels.core.errors import InputError
from relmodels.core.locations import Location, locate
from relmodels.core.workers import in_worker
from relmodels.forecasting.result import Forecast
from relmodels.release.goals import Goal
from relmodels.report.escaping import as_text
from relmodels.report.index import index_page
from relmodels.report.markdown import forecasts_markdown
from relmodels.report.summary import Summary
from relmodels.runs.days import day_cut_to
from relmodels.series.history import FailureHistory
from relmodels.settings import DEFAULT_OUT
from relmodels.store.access import check_writable
from relmodels.store.earlier_days import is_before_latest
from relmodels.store.folders import series_folder
from relmodels.store.forecast_runs import StoredRun, read_past, write_run
from relmodels.store.index import write_index
from relmodels.store.long_tables import update_long_tables
from relmodels.store.status import attempt
from relmodels.tasks import events
from relmodels.tasks.events import artifact_key
from relmodels.tasks.options import PLAIN, named, retrying
from relmodels.tasks.rendering import RenderedRun, render_forecast
from relmodels.tasks.secret_blocks import sign_in

_LEAST_PAUSE = 10.0
_PAUSE_A_SECOND_SPENT = 30
"""The pauses between two writes of the index grow with its size, so that it takes little of a run's time."""


@task(
    **retrying(1, 5),
    **named(lambda run, **_: f"publish {run.history.name if isinstance(run, Forecast) else run.files.series}"),
)
def publish(
    run: Forecast | RenderedRun,
    out: str | Location = DEFAULT_OUT,
    *,
    credentials: str | Sequence[str] = (),
    read_at: datetime | None = None,
) -> StoredRun:
    """Store a run in OUT/SERIES/runs, with its tables, model and report, and show it in the Prefect UI.

    Args:
        run: The result of `evaluate`, or a forecast, which is then evaluated with no release question.
        out: The folder of all runs, on a disk or in a bucket.
        credentials: The Prefect block for that bucket, like "aws-credentials/quality".
        read_at: For relmodels' own flow, when the source was read.
    """
    if not isinstance(run, Forecast | RenderedRun):
        raise InputError(f"publish was given a {type(run).__name__}. Give it the result of recombine or of evaluate.")
    folder = locate(out)
    if isinstance(run, RenderedRun) and run.evaluated is None:
        return _store(run, folder, read_at)

    # A user's flow leaves to this task what ours does itself: the series' turn, its last run, and the index.
    read_at = clock.now()
    sign_in(credentials)
    check_writable(folder)
    evaluated = (run, Goal()) if isinstance(run, Forecast) else run.evaluated
    assert evaluated is not None
    forecast, goal = evaluated
    name = forecast.history.name
    day = day_cut_to(forecast.history)
    looks_back = is_before_latest(series_folder(folder, name), day)
    with nullcontext() if looks_back else attempt(folder, name):
        past = read_past(folder, name, day)
        if isinstance(run, RenderedRun):
            past = replace(past, known=past.known | run.files.past_forecasts)
        stored = _store(in_worker(render_forecast, forecast, goal, past), folder, read_at)
    refresh_index(folder)
    _show_summary(name, [forecast.history], [stored], stored.report, stored.report.absolute().as_uri())
    return stored


def _store(rendered: RenderedRun, out: Location, read_at: datetime | None) -> StoredRun:
    stored = write_run(out, rendered.files, get_run_logger().warning, read_at=read_at)
    series = rendered.files.series
    for picture, url in rendered.charts.items():
        title = "Forecast chart" if picture == "chart" else picture.replace("-", " ").capitalize()
        create_image_artifact(url, artifact_key(series, picture), f"{title} of {as_text(series)}")
    for table, rows in rendered.tables.items():
        table_artifact(rows, artifact_key(series, table), f"{table.capitalize()} of {as_text(series)}")
    send_alerts(stored)
    tables = sum(name.endswith(".parquet") for name in rendered.files.files)
    model = f"no model, since {stored.manifest.why_no_model}" if stored.manifest.why_no_model else "the trained model"
    get_run_logger().info("Stored %d tables, the report and %s, in %s.", tables, model, stored.folder)
    return stored


@task(task_run_name="announce {source}", **PLAIN)
def announce(
    source: str, histories: Sequence[FailureHistory], runs: Sequence[StoredRun], page: Location, link: str
) -> None:
    """Show the summary of a source's series, and a link to the page that has the rest."""
    _show_summary(source, histories, runs, page, link)
    get_run_logger().info("The summary of %s is among the artifacts, and the report is at %s.", source, link)


def _show_summary(
    source: str, histories: Sequence[FailureHistory], runs: Sequence[StoredRun], page: Location, link: str
) -> None:
    text = forecasts_markdown(
        list(zip(histories, (Summary.stored(run.manifest.summary) for run in runs), strict=True)), page
    )
    create_markdown_artifact(text, artifact_key(source, "summary"), f"Summary of {as_text(source)}")
    create_link_artifact(link, "Open the report", artifact_key(source, "report"), f"Report on {as_text(source)}")


def table_artifact(rows: Sequence[dict[str, str]], key: str | None, description: str) -> None:
    """Show a table in the Prefect UI, which reads each cell as Markdown."""
    create_table_artifact([{name: as_text(cell) for name, cell in row.items()} for row in rows], key, description)


def send_alerts(stored: StoredRun) -> None:
    for kind, message in stored.news.items():
        events.send(f"relmodels.{kind}", stored.manifest.series, message)


@contextmanager
def index_kept_current(out: Location) -> Iterator[None]:
    """Rewrite the index page now and then while the block runs, so that it shows each series soon after its run."""
    has_ended = threading.Event()

    def keep() -> None:
        pause = _LEAST_PAUSE
        while not has_ended.wait(pause):
            started = clock.stopwatch()
            with suppress(OSError, BucketError):  # The run itself tells of a store that fails.
                write_index(out, index_page)
            pause = max(_LEAST_PAUSE, _PAUSE_A_SECOND_SPENT * (clock.stopwatch() - started))

    keeper = threading.Thread(target=copy_context().run, args=(keep,), daemon=True)
    keeper.start()
    try:
        yield
    finally:
        has_ended.set()
        keeper.join()


def refresh_index(out: Location) -> None:
    """Bring the index page and the long tables up to date."""
    write_index(out, index_page)
    update_long_tables(out)
