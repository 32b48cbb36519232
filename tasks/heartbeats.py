"""Prefect's own detection of runs whose process is gone: an automation that listens for their heartbeats."""

from datetime import timedelta

from prefect.automations import AutomationCore, EventTrigger, Posture
from prefect.client.orchestration import get_client
from prefect.client.schemas import StateType
from prefect.events.actions import ChangeFlowRunState
from prefect.settings import get_current_settings

TAG = "relmodels"
"""The tag of the runs that the automation watches."""
LEFT_BEHIND = "Its process is gone, as after a power cut or a kill."
_NAME = "relmodels-crashed-runs"


def watch_heartbeats() -> None:
    """Have the server mark our runs as crashed once they have missed three heartbeats."""
    if (seconds := get_current_settings().flows.heartbeat_frequency) is None:
        return
    trigger = EventTrigger(
        after={"prefect.flow-run.heartbeat"},
        expect={"prefect.flow-run.*"},
        match_related={"prefect.resource.id": f"prefect.tag.{TAG}"},
        for_each={"prefect.resource.id"},
        posture=Posture.Proactive,
        within=timedelta(seconds=3 * seconds),
    )
    crash = ChangeFlowRunState(name=None, force=False, state=StateType.CRASHED, message=LEFT_BEHIND)
    wanted = AutomationCore(name=_NAME, trigger=trigger, actions=[crash])
    with get_client(sync_client=True) as client:
        if not (found := client.read_automations_by_name(_NAME)):
            client.create_automation(wanted)
        elif getattr(found[0].trigger, "within", trigger.within) < trigger.within:  # The longest time limit wins.
            client.update_automation(found[0].id, wanted)
