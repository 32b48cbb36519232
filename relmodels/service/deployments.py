"""The two deployments that `relmodels serve` offers. Run as a module, it executes their flow runs."""

import asyncio
import sys
from pathlib import Path
from typing import Any

from prefect.events import DeploymentEventTrigger
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from relmodels.flows.unattended import nightly, on_new_data
from relmodels.runs.settings import Settings, load_settings
from relmodels.service.processes import tether
from relmodels.tasks.events import SOURCE_CHANGED


def deployments(settings: Settings) -> list[Any]:
    """prefect.yaml says the same for teams with their own workers."""
    parameters = {"settings": str(settings.path)}
    trigger = DeploymentEventTrigger(
        name="relmodels-source-changed",
        expect={SOURCE_CHANGED},
        for_each={"prefect.resource.id"},
        parameters={"series": "{{ event.resource.name }}"},
    )
    schedule = Cron(settings.schedule.cron, timezone=settings.schedule.timezone)
    shared: dict[str, Any] = {"parameters": parameters, "entrypoint_type": EntrypointType.MODULE_PATH}
    return [
        nightly.to_deployment("nightly", schedule=schedule, concurrency_limit=1, **shared),
        on_new_data.to_deployment("on-new-data", triggers=[trigger], **shared),
    ]


if __name__ == "__main__":
    tether()
    runner = Runner(name="relmodels", query_seconds=2, prefetch_seconds=0, limit=2)
    for deployment in deployments(load_settings(Path(sys.argv[1]))):
        runner.add_deployment(deployment)
    Path(sys.argv[2]).touch()
    asyncio.run(runner.start())
