"""The flows behind the two deployments. Each run reads the settings file afresh."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path

from prefect import flow, get_run_logger

from relmodels.flows.forecast import on_cluster
from relmodels.ranking.job import ModulesJob
from relmodels.report.index import write_index
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.settings import Settings, load_settings
from relmodels.store.status import attempt


@flow(name="relmodels-nightly", flow_run_name="nightly", persist_result=False)
def nightly(settings: str = "relmodels.toml") -> None:
    """Retrain every series, with the slower models too, and rank the modules."""
    loaded = load_settings(Path(settings))
    jobs: list[SeriesJob | ModulesJob] = [
        *(replace(job, model="all") if job.model == "auto" else job for job in loaded.series),
        *loaded.modules,
    ]
    failed = run_each(jobs, loaded)
    if failed:
        raise RuntimeError(f"{len(failed)} of {len(jobs)} failed: {', '.join(failed)}")


@flow(name="relmodels-on-new-data", flow_run_name="new data in {series}", persist_result=False)
def on_new_data(series: str, settings: str = "relmodels.toml") -> None:
    """Forecast one series, unless its latest run already has this data."""
    loaded = load_settings(Path(settings))
    job = loaded.job(series)
    try:
        if not on_cluster(loaded.dask)(job, loaded.out, only_if_changed=True):
            get_run_logger().info("The latest run of %s already has this data.", series)
    finally:
        write_index(loaded.out)


def run_each(jobs: list[SeriesJob | ModulesJob], settings: Settings) -> list[str]:
    """Each job as a flow run of its own, so that one fails alone. Returns the names of those that did."""

    def succeeds(job: SeriesJob | ModulesJob) -> bool:
        try:
            if isinstance(job, SeriesJob):
                on_cluster(settings.dask)(job, settings.out)
            else:
                from relmodels.flows.modules import modules_flow

                with attempt(settings.out, job.name):
                    modules_flow(job, settings.out)
        except Exception as error:
            get_run_logger().error("%s failed: %s", job.name, error)
            return False
        return True

    with ThreadPoolExecutor(_at_once(settings.dask)) as pool:
        results = [pool.submit(copy_context().run, succeeds, job) for job in jobs]
    write_index(settings.out)
    return [job.name for job, result in zip(jobs, results, strict=True) if not result.result()]


def _at_once(dask: str | None) -> int:
    """Enough series under way to keep every worker busy."""
    if dask is None:
        return 1
    from distributed import Client

    with Client(dask, set_as_default=False, timeout=10) as client:
        return 2 * max(1, sum(client.nthreads().values()))
