"""The main job: from a source to a published forecast of each series in it."""

from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from prefect import flow, unmapped
from prefect.futures import wait

from relmodels.core.errors import ModelError, require_extra
from relmodels.core.history import FailureHistory
from relmodels.models.hybrid.recipe import Recipe
from relmodels.models.registry import recipes_in, resolve
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.sources import Snapshot
from relmodels.store.folders import series_folder
from relmodels.store.forecast_runs import read_earlier
from relmodels.store.ledger import Ledger
from relmodels.store.status import attempt
from relmodels.tasks import modelling
from relmodels.tasks.ingesting import ingest
from relmodels.tasks.publishing import Published, announce, publish

PROGRESS: ContextVar[Callable[[str], None]] = ContextVar("progress", default=lambda step: None)


@flow(name="forecast", flow_run_name="{job.name}", validate_parameters=False, persist_result=False)
def forecast_flow(
    job: SeriesJob, out: Path, already_read: Snapshot | None = None, only_if_changed: bool = False
) -> list[Published]:
    """Forecast the failures in one source."""
    published, failures = [], []
    with attempt(out, job.name) as current:
        snapshot = ingest(job, already_read)
        current.fingerprint = snapshot.fingerprint
        if only_if_changed and current.repeats_a_success:
            return []
        for history in snapshot.histories:
            try:
                published.append(_forecast(history, job, series_folder(out, history.name)))
            except ModelError as error:
                failures.append(str(error))
        if failures:
            raise ModelError(" ".join(failures))
    return published


def _forecast(history: FailureHistory, job: SeriesJob, folder: Path) -> Published:
    ledger, earlier, say = Ledger.load(folder / "ledger"), read_earlier(folder), PROGRESS.get()
    say(f"Training on {history.name}")
    hybrids = [_hybrid(history, recipe, job, ledger) for recipe in recipes_in(resolve(job.model))]
    wait(hybrids)
    # The model meets a failed hybrid again, and names it or fails with it.
    hybrids = [hybrid for hybrid in hybrids if hybrid.state.is_completed()]
    made: Any = modelling.forecast.submit(history, hybrids, job, ledger)
    made.result()
    say("Backtesting")
    evaluated: Any = modelling.evaluate.submit(history.name, made, job)
    evaluated.result()
    say("Writing the report")
    drawn = modelling.draw_report.submit(history.name, evaluated, hybrids, earlier, job).result()
    return announce(history.name, drawn, publish(history.name, drawn, folder))


def _hybrid(history: FailureHistory, recipe: Recipe, job: SeriesJob, ledger: Ledger) -> Any:
    cleaned: Any = modelling.clean.submit(history, recipe)
    components: Any = modelling.decompose.submit(history, recipe, cleaned, job)
    trained: Any = modelling.train_component.map(components, *map(unmapped, (history.name, recipe, job, ledger)))
    return modelling.recombine.submit(history, recipe, cleaned, components, list(trained), job)


def on_cluster(dask: str | None) -> Any:
    """The flow, with its computing done by the Dask scheduler at this address, or else by local threads."""
    if dask is None:
        return forecast_flow
    require_extra("prefect_dask", "dask", "Running on a Dask cluster")
    from prefect_dask import DaskTaskRunner

    runner: Any = DaskTaskRunner(address=dask, client_kwargs={"set_as_default": False, "timeout": 10})
    return forecast_flow.with_options(task_runner=runner)
