"""Reading a source."""

from prefect import get_run_logger

from relmodels.core.errors import InputError
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.sources import Snapshot, take_snapshot
from relmodels.tasks.policy import step


@step("ingest {job.name}", 2, 10, 60)
def ingest(job: SeriesJob, already_read: Snapshot | None) -> Snapshot:
    snapshot = already_read or take_snapshot(job, tracker_token(job))
    for history in snapshot.histories:
        get_run_logger().info("%s: %d values. %s", history.name, len(history), " ".join(history.notes))
    return snapshot


def tracker_token(job: SeriesJob) -> str | None:
    """Not a task, so that the token is never a task's result."""
    if (name := job.reading.token_secret) is None:
        return None
    from prefect.blocks.system import Secret

    try:
        return str(Secret.load(name, _sync=True).get())  # type: ignore[call-arg,union-attr]
    except ValueError:
        raise InputError(f"The Prefect server has no secret {name!r}. Create it, or drop token_secret.") from None
