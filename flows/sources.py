"""The main job for one source: read it, and forecast each series in it that has changed."""

from collections.abc import Callable
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from prefect import flow, get_run_logger

from relmodels.core.errors import ModelError
from relmodels.core.history import FailureHistory
from relmodels.core.workers import side_by_side, workers
from relmodels.flows.forecast import forecast_group, forecast_series
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.sources import Snapshot
from relmodels.store.forecast_runs import StoredRun, standing_run
from relmodels.store.status import attempt
from relmodels.tasks.ingesting import ingest
from relmodels.tasks.steps import Sealed

PROGRESS: ContextVar[Callable[[str], None]] = ContextVar("progress", default=lambda step: None)


@flow(name="forecast", flow_run_name="{job.name}", validate_parameters=False, persist_result=False)
def forecast_source(
    job: SeriesJob, out: Path, already_read: Snapshot | None = None, nightly_will_do: bool = False
) -> Sealed[list[StoredRun]]:
    """Forecast the failures in one source."""
    with attempt(out, job.name) as current, workers():
        snapshot = ingest(job, out, already_read)
        current.fingerprint = snapshot.fingerprint
        jobs = {job, job.for_the_night()} if nightly_will_do else {job}
        standing = {history: standing_run(out, history, jobs) for history in snapshot.histories}
        changed = [history for history, run in standing.items() if run is None]
        get_run_logger().info("%d of %d series have changed since their last run.", len(changed), len(standing))
        fresh = _each_group(changed, job, out) if job.reading.by else _here(changed, job, out)
    return Sealed([run or fresh[history] for history, run in standing.items()])


def _here(histories: list[FailureHistory], job: SeriesJob, out: Path) -> dict[FailureHistory, StoredRun]:
    """A source with one series needs no flow run below its own."""
    for history in histories:
        PROGRESS.get()(f"Forecasting {history.name}")
    return {history: forecast_series(history, job, out) for history in histories}


def _each_group(histories: list[FailureHistory], job: SeriesJob, out: Path) -> dict[FailureHistory, StoredRun]:
    """A group for which the model has no forecast doesn't stop the others."""
    numbers, stored, failures = count(1), {}, []

    def forecast(history: FailureHistory) -> None:
        PROGRESS.get()(f"Forecasting {history.name} ({next(numbers):,} of {len(histories):,})")
        try:
            stored[history] = forecast_group(Sealed(history), job, out).value
        except ModelError as error:
            failures.append(str(error))

    side_by_side(forecast, histories)
    if failures:
        raise ModelError(" ".join(sorted(failures)))
    return stored
