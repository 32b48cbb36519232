"""Reading a source, and finding what earlier runs stored of it."""

from dataclasses import replace
from pathlib import Path

from prefect import State, get_run_logger, task
from prefect.states import Completed

from relmodels.core.errors import InputError
from relmodels.reading import is_tracker
from relmodels.runs.forecast_run import RunPlan, plan_run
from relmodels.runs.job_form import Job
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.sources import Snapshot, read_once, take_snapshot
from relmodels.store.forecast_runs import read_past
from relmodels.store.source_memory import lost_past, memory_folder, remember_size
from relmodels.tasks.options import PLAIN, retrying


@task(task_run_name="ingest {job.label}", **retrying(2, 10, 60))
def ingest(job: Job, out: Path, unattended: bool) -> Snapshot:
    asked = job.checked()
    token = tracker_token(asked)
    snapshot = take_snapshot(asked, token, memory_folder(out, asked)) if unattended else read_once(asked, token)
    if loss := lost_past(out, snapshot.job, snapshot.histories):
        if unattended or is_tracker(job.source):
            raise InputError(
                f"{loss} Nothing was published. Check the export, or what the token may see. "
                f"If the loss is real, delete {memory_folder(out, snapshot.job)} and run again."
            )
        # Someone who runs the command on a file may well have put another one in its place.
        snapshot = replace(
            snapshot, histories=[replace(each, notes=(*each.notes, loss)) for each in snapshot.histories]
        )
    remember_size(out, snapshot.job, snapshot.histories)
    return snapshot


@task(task_run_name="plan {snapshot.job.name}", **PLAIN)
def plan_fits(snapshot: Snapshot, out: Path) -> RunPlan:
    """List the fits of a source's only series that the cache lacks."""
    (history,) = snapshot.histories
    get_run_logger().info("%d values. %s", len(history), " ".join(history.notes))
    return plan_run(history, snapshot.job, read_past(out, history.name))


@task(task_run_name="reuse {what}", **PLAIN)
def reuse(what: str) -> State[None]:
    """Show reused work in the Prefect UI, in the state that Prefect gives to cached tasks."""
    return Completed(name="Cached", message=f"An earlier run has stored {what}.")


def tracker_token(job: SeriesJob) -> str | None:
    """Return the token in the job's Prefect secret. This is not a task, so that the token is never a task's result."""
    if (name := job.reading.token_secret) is None:
        return None
    from prefect.blocks.system import Secret

    try:
        return str(Secret.load(name).get())  # type: ignore[union-attr]
    except ValueError:
        raise InputError(f"The Prefect server has no secret {name!r}. Create it, or drop token_secret.") from None
