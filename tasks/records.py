"""Prefect's records of our runs: finding a run's family, and deleting old ones."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import ArtifactFilter, DeploymentFilter, FlowFilter, FlowRunFilter

NIGHTLY, ON_NEW_DATA = "nightly", "on-new-data"
"""The names of the deployments start with these."""
FLOWS = [f"relmodels-{NIGHTLY}", f"relmodels-{ON_NEW_DATA}"]
FINAL = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}


def flow_runs(client: SyncPrefectClient, **conditions: Any) -> list[FlowRun]:
    """Every page of them."""
    found: list[FlowRun] = []
    while page := client.read_flow_runs(flow_run_filter=FlowRunFilter(**conditions), offset=len(found)):
        found += page
    return found


def forget_runs(nightly: UUID, before: datetime) -> int:
    """Delete the finished runs of that deployment and of its twin for new data, with all that belongs to them."""
    with get_client(sync_client=True) as client:
        name = client.read_deployment(nightly).name
        names = DeploymentFilter.model_validate({"name": {"any_": [name, name.replace(NIGHTLY, ON_NEW_DATA, 1)]}})
        ours = FlowFilter.model_validate({"name": {"any_": FLOWS}})
        ids = [each.id for each in client.read_deployments(flow_filter=ours, deployment_filter=names)]
        old = flow_runs(client, deployment_id={"any_": ids}, state=FINAL, expected_start_time={"before_": before})
        for run in (member for top in old for member in _children_first(client, top)):
            own = ArtifactFilter.model_validate({"flow_run_id": {"any_": [run.id]}})
            for artifact in client.read_artifacts(artifact_filter=own):
                client.delete_artifact(artifact.id)
            client.delete_flow_run(run.id)
    return len(old)


def _children_first(client: SyncPrefectClient, run: FlowRun) -> Iterator[FlowRun]:
    for child in flow_runs(client, parent_flow_run_id={"any_": [run.id]}):
        yield from _children_first(client, child)
    yield run
