"""Forecasting many series in one task, so that Prefect's overhead grows with the batches and not with the series."""

from collections.abc import Sequence
from pathlib import Path

from prefect import get_run_logger, task

from relmodels.core.errors import InputError, ModelError
from relmodels.core.progress import PROGRESS
from relmodels.core.workers import in_worker
from relmodels.report.forecasts import forecast_and_render
from relmodels.report.summary import Summary
from relmodels.runs.sources import Snapshot
from relmodels.store.forecast_runs import StoredRun, read_past, write_run
from relmodels.store.status import attempt
from relmodels.tasks.options import PLAIN
from relmodels.tasks.publishing import send_alerts, table_artifact


@task(task_run_name="forecast batch {label} of {snapshot.job.name}", **PLAIN)
def forecast_batch(
    snapshot: Snapshot, places: Sequence[int], out: Path, label: str
) -> dict[str, StoredRun | Exception]:
    """Forecast and store the series at the indices `places`.

    Each has its own status, and its failure stops no other.
    """
    outcomes: dict[str, StoredRun | Exception] = {}
    for history in (snapshot.histories[place] for place in places):
        try:
            with attempt(out, history.name, snapshot.job.name):
                rendered = in_worker(forecast_and_render, history, snapshot.job, read_past(out, history.name))
                outcomes[history.name] = write_run(out, rendered.files, get_run_logger().warning)
        except OSError:
            raise  # The disk or the workers have failed, and would for the next series too.
        except Exception as error:
            is_bug = not isinstance(error, InputError | ModelError)
            get_run_logger().error("%s failed: %s", history.name, error, exc_info=is_bug)
            outcomes[history.name] = error
        else:
            send_alerts(rendered)
        PROGRESS.get().one_more()
    rows = [
        {"series": name, "standing": "run failed"} if isinstance(each, Exception) else Summary.stored(each.manifest).row
        for name, each in outcomes.items()
    ]
    table_artifact(rows, None, f"The series of batch {label}")
    return outcomes
