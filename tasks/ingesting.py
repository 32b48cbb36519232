"""Reading a source, and what earlier runs stored of it."""

from dataclasses import replace
from pathlib import Path

from prefect import get_run_logger

from relmodels.core.errors import InputError
from relmodels.core.history import FailureHistory
from relmodels.reading import is_tracker
from relmodels.runs.forecast_run import RunPlan, plan_run
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.sources import Snapshot, take_snapshot
from relmodels.store.folders import series_folder
from relmodels.store.forecast_runs import read_earlier
from relmodels.store.ledger import Ledger
from relmodels.store.source_memory import lost_past, memory_folder, remember_size
from relmodels.tasks.steps import Step


def _ingest(job: SeriesJob, out: Path, already_read: Snapshot | None) -> Snapshot:
    snapshot = already_read or take_snapshot(job, tracker_token(job), memory_folder(out, job))
    if loss := lost_past(out, job, snapshot.histories):
        if already_read is None or is_tracker(job.source):
            raise InputError(
                f"{loss} Nothing was published. Check the export, or what the token may see. "
                f"If the loss is real, delete {memory_folder(out, job)} and run again."
            )
        # Someone who runs the command on a file may well have put another one in its place.
        snapshot.histories[:] = [replace(each, notes=(*each.notes, loss)) for each in snapshot.histories]
    remember_size(out, job, snapshot.histories)
    return snapshot


def _recall(history: FailureHistory, job: SeriesJob, out: Path) -> RunPlan:
    folder = series_folder(out, history.name)
    plan = plan_run(history, job, Ledger(folder / "ledger").read(), read_earlier(folder))
    counts = len(history), len(plan.backtest.answered), len(plan.backtest.keys)
    get_run_logger().info("%d values. The ledger has %d of %d past forecasts. %s", *counts, " ".join(history.notes))
    return plan


ingest = Step(_ingest, "ingest {job.name}", waits=(2, 10, 60), parts=lambda snapshot: snapshot.histories)
recall = Step(_recall, "recall {history.name}", parts=lambda plan: (*plan.members, *plan.hybrids))


def tracker_token(job: SeriesJob) -> str | None:
    """Not a task, so that the token is never a task's result."""
    if (name := job.reading.token_secret) is None:
        return None
    from prefect.blocks.system import Secret

    try:
        return str(Secret.load(name, _sync=True).get())  # type: ignore[call-arg,union-attr]
    except ValueError:
        raise InputError(f"The Prefect server has no secret {name!r}. Create it, or drop token_secret.") from None
