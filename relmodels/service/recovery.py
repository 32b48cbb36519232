"""Putting a project's runs right after a crash: those left behind, and a night that was missed."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from uuid import UUID
from zoneinfo import ZoneInfo

from cronsim import CronSim
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed

from relmodels.runs.settings import Schedule
from relmodels.tasks.records import flow_runs

_ACTIVE = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
_LEFT_BEHIND = "Its process is gone, as after a power cut or a kill."
_MAKE_UP = "make up "


@dataclass
class Recovery:
    nightly: str
    on_new_data: str
    """The deployments, as FLOW/NAME."""
    _missing_since: dict[UUID, float] = field(default_factory=dict)

    def mend(self, schedule: Schedule, alive: set[str], patience: float, say: Callable[[str], None]) -> None:
        """`alive` has the ids of the runs that have a process; one may lack it for `patience`."""
        with get_client(sync_client=True) as client:
            night, twin = (client.read_deployment_by_name(name) for name in (self.nightly, self.on_new_data))
            active = [(run, _top(client, run)) for run in flow_runs(client, state=_ACTIVE)]
            lost = [run for run, top in active if top.deployment_id in (night.id, twin.id) and str(top.id) not in alive]
            now = time.monotonic()
            self._missing_since = {run.id: self._missing_since.get(run.id, now) for run in lost}
            for run in lost:
                if now - self._missing_since[run.id] >= patience:
                    _crash(client, run)
                    say(f"The run {run.name!r} was left behind, and is marked as crashed.")
            if _one_night_for_all_missed(client, night, schedule):
                say("A night was missed or cut short, and is made up now.")


def _top(client: SyncPrefectClient, run: FlowRun) -> FlowRun:
    try:
        while run.parent_task_run_id and (parent := client.read_task_run(run.parent_task_run_id).flow_run_id):
            run = client.read_flow_run(parent)
    except ObjectNotFound:
        pass
    return run


def _crash(client: SyncPrefectClient, run: FlowRun) -> None:
    """Its tasks first, so that a recovery that is itself cut short is found again."""
    unfinished = TaskRunFilter.model_validate({"flow_run_id": {"any_": [run.id]}, "state": _ACTIVE})
    for task in client.read_task_runs(task_run_filter=unfinished):
        client.set_task_run_state(task.id, Crashed(message=_LEFT_BEHIND), force=True)
    if (state := client.read_flow_run(run.id).state) and not state.is_final():
        client.set_flow_run_state(run.id, Crashed(message=_LEFT_BEHIND), force=True)


def _one_night_for_all_missed(client: SyncPrefectClient, night: DeploymentResponse, schedule: Schedule) -> bool:
    """Whether a run had to be made for it."""
    now = datetime.now(UTC)
    own = {"deployment_id": {"any_": [night.id]}, "expected_start_time": {"before_": now}}
    waiting = flow_runs(client, state={"type": {"any_": ["SCHEDULED"]}}, **own)
    for run in sorted(waiting, key=lambda run: run.expected_start_time or now)[:-1]:
        if run.auto_scheduled:
            client.set_flow_run_state(run.id, Cancelled(message="A later night makes up for this one."))
    if waiting or night.paused or not any(each.active for each in night.schedules):
        return False
    by_time = FlowRunSort.EXPECTED_START_TIME_DESC
    last = next(
        iter(client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(own), sort=by_time, limit=1)), None
    )
    due = next(CronSim(schedule.cron, now.astimezone(ZoneInfo(schedule.timezone)), reverse=True))
    if ((last and last.expected_start_time) or night.created or now) < due:
        missed = due.isoformat()
    elif last and last.state and last.state.is_crashed() and not (last.idempotency_key or "").startswith(_MAKE_UP):
        missed = str(last.id)  # Only once, or a night that exhausts the memory would be tried for ever.
    else:
        return False
    client.create_flow_run_from_deployment(night.id, idempotency_key=f"{_MAKE_UP}{night.id} {missed}")
    return True
