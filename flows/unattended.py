"""The flows behind the deployments. Each run reads the settings afresh."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from typing import Any

from httpx import HTTPError
from prefect import flow, get_run_logger, tags
from prefect.client.schemas import FlowRun
from prefect.runtime import deployment

from relmodels.core.workers import parallel_map, workers
from relmodels.flows.backfill import backfill_source
from relmodels.flows.forecast import forecast_source
from relmodels.ranking.job import ModulesJob
from relmodels.settings.backfill_days import Every
from relmodels.settings.form import Job
from relmodels.settings.jobs import SeriesJob
from relmodels.settings.project import Settings
from relmodels.store.access import check_writable, create
from relmodels.store.layout import on_demand_folder
from relmodels.store.status import attempt, wait_until_a_crash_shows
from relmodels.store.turns import nightly_turn
from relmodels.tasks.heartbeats import TAG, watch_heartbeats
from relmodels.tasks.housekeeping import settings_in_force, thin_out, time_limit, update_index_and_notify
from relmodels.tasks.options import opaque
from relmodels.tasks.publishing import index_kept_current, refresh_index
from relmodels.tasks.secret_blocks import sign_in


def _after_a_crash(flow: Any, flow_run: FlowRun, state: Any) -> None:
    parameters = flow_run.parameters
    settings = settings_in_force(parameters.get("settings", "relmodels.toml"), parameters.get("accepted"))
    sign_in(settings.credentials)
    wait_until_a_crash_shows(settings.out)
    update_index_and_notify(settings)


@flow(name="relmodels-nightly", flow_run_name="nightly", persist_result=False, on_crashed=[_after_a_crash])
def nightly(settings: str = "relmodels.toml", accepted: str | None = None) -> None:
    """Retrain every series that has changed, with the slower models too, and rank the modules."""
    loaded = settings_in_force(settings, accepted)
    jobs: list[SeriesJob | ModulesJob] = [*(job.for_the_night() for job in loaded.series), *loaded.modules]
    with _unattended(loaded, jobs), nightly_turn(loaded.out):
        if loaded.keep:  # Old runs are deleted first, since the new ones may need the disk space.
            with suppress(Exception):  # An error shows as a failed task, and must not stop the forecasts.
                thin_out(opaque(loaded))
        succeeded = parallel_map(lambda job: _succeeds(job, loaded), jobs)
    if failed := [job.name for job, done in zip(jobs, succeeded, strict=True) if not done]:
        raise RuntimeError(f"{len(failed)} of {len(jobs)} failed: {', '.join(failed)}")


@flow(
    name="relmodels-on-new-data",
    flow_run_name="new data in {series}",
    persist_result=False,
    on_crashed=[_after_a_crash],
)
def on_new_data(
    series: str,
    settings: str = "relmodels.toml",
    accepted: str | None = None,
    again: bool = False,
    group: str = "",
) -> None:
    """Forecast one series of the settings, unless its latest run already has this data.

    Args:
        again: Forecast it again, even if nothing has changed.
        group: The one group to forecast again, if the series is split with `by`.
    """
    loaded = settings_in_force(settings, accepted)
    job = loaded.job(series)
    with _unattended(loaded, [job]):
        forecast_source(Job.of(job, again, group), str(loaded.out), True, loaded.notify.report_url)


@flow(name="relmodels-on-demand", flow_run_name="on demand: {job.label}", persist_result=False)
def on_demand(job: Job, settings: str = "relmodels.toml", accepted: str | None = None) -> None:
    """Forecast any source. Its run is stored apart, so that it neither replaces a nightly one nor sends alerts."""
    loaded = settings_in_force(settings, accepted)
    source = loaded.source_from_a_form(job.source)
    out = on_demand_folder(loaded.out)
    url = loaded.notify.report_url
    job = job.knowing(loaded.models)
    with _unattended(loaded, []):
        forecast_source(
            job.model_copy(update={"source": source}), str(out), False, url and f"{url.rstrip('/')}/{out.name}"
        )
        refresh_index(out)


@flow(name="relmodels-backfill", flow_run_name="backfill {series}", persist_result=False)
def backfill(
    series: str,
    first: date,
    last: date,
    every: Every = "week",
    again: bool = False,
    settings: str = "relmodels.toml",
    accepted: str | None = None,
) -> None:
    """Store a run of one series of the settings as of each of many past days. Started again, it goes on where it ended.

    Args:
        series: The name of the series in the settings.
        first: The day of the first run.
        last: No run is as of a later day.
        every: The time between runs.
        again: Also run the days that are stored already.
    """
    loaded = settings_in_force(settings, accepted)
    job = loaded.job(series)
    with _unattended(loaded, []):
        backfill_source(Job.of(job, again), first, last, every, str(loaded.out))


@contextmanager
def _unattended(settings: Settings, jobs: Sequence[SeriesJob | ModulesJob]) -> Iterator[None]:
    """Provide workers and a time limit for these jobs.

    However the jobs end, the index is updated and the alerts are sent afterwards.
    """
    sign_in(settings.credentials)
    check_writable(settings.out)
    create(settings.out)
    with ExitStack() as stack:
        stack.enter_context(time_limit(settings))
        if deployment.id:
            stack.enter_context(tags(TAG))
            try:
                watch_heartbeats()
            except HTTPError as error:  # A login without the right to create automations can still forecast.
                get_run_logger().warning("A crash of this run would go unnoticed: %s", error)
        try:
            stack.enter_context(workers(settings.dask, get_run_logger().warning))
        except OSError as error:
            for job in jobs:
                with suppress(OSError), attempt(settings.out, job.name):
                    raise error
            raise
        finally:
            stack.callback(update_index_and_notify, settings)  # It comes before the workers stop, since they help.
        stack.enter_context(index_kept_current(settings.out))
        yield


def _succeeds(job: SeriesJob | ModulesJob, settings: Settings) -> bool:
    """Run a job and return whether it succeeded. Each job is its own flow run, so a failure stops no other job."""
    try:
        if isinstance(job, SeriesJob):
            forecast_source(Job.of(job), str(settings.out), True, settings.notify.report_url)
        else:
            from relmodels.flows.modules import modules_flow

            with attempt(settings.out, job.name):
                modules_flow(job, str(settings.out))
    except Exception as error:
        get_run_logger().error("%s failed: %s", job.name, error)
        return False
    return True
