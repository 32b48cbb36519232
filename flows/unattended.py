"""The flows behind the two deployments. Each run reads the settings file afresh."""

from pathlib import Path

from prefect import flow, get_run_logger

from relmodels.core.workers import side_by_side, workers
from relmodels.flows.sources import forecast_source
from relmodels.ranking.job import ModulesJob
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.settings import Settings, load_settings
from relmodels.store.status import attempt
from relmodels.tasks.publishing import refresh_index


@flow(name="relmodels-nightly", flow_run_name="nightly", persist_result=False)
def nightly(settings: str = "relmodels.toml") -> None:
    """Retrain every series that has changed, with the slower models too, and rank the modules."""
    loaded = load_settings(Path(settings))
    jobs: list[SeriesJob | ModulesJob] = [*(job.for_the_night() for job in loaded.series), *loaded.modules]
    if failed := run_each(jobs, loaded):
        raise RuntimeError(f"{len(failed)} of {len(jobs)} failed: {', '.join(failed)}")


@flow(name="relmodels-on-new-data", flow_run_name="new data in {series}", persist_result=False)
def on_new_data(series: str, settings: str = "relmodels.toml") -> None:
    """Forecast one series, unless its latest run already has this data."""
    loaded = load_settings(Path(settings))
    job = loaded.job(series)
    try:
        with workers(loaded.dask):
            forecast_source(job, loaded.out, nightly_will_do=True)
    finally:
        refresh_index(loaded.out)


def run_each(jobs: list[SeriesJob | ModulesJob], settings: Settings) -> list[str]:
    """Each job as a flow run of its own, so that one fails alone. Returns the names of those that did."""

    def succeeds(job: SeriesJob | ModulesJob) -> bool:
        try:
            if isinstance(job, SeriesJob):
                forecast_source(job, settings.out)
            else:
                from relmodels.flows.modules import modules_flow

                with attempt(settings.out, job.name):
                    modules_flow(job, settings.out)
        except Exception as error:
            get_run_logger().error("%s failed: %s", job.name, error)
            return False
        return True

    with workers(settings.dask):
        succeeded = side_by_side(succeeds, jobs)
    refresh_index(settings.out)
    return [job.name for job, done in zip(jobs, succeeded, strict=True) if not done]
