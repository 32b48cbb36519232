"""The Prefect events that relmodels sends, and slugs of users' names for the keys of events and artifacts."""

import hashlib
import re

from prefect.client.orchestration import get_client
from prefect.events import Event

SOURCE_CHANGED = "relmodels.source.changed"
PROJECT = "relmodels.project"
"""The label of an event's resource that says which project it is for, where a server has several."""


def send(event: str, series: str, message: str = "", project: str | None = None) -> None:
    """Send a Prefect event about a series.

    It goes over HTTP, because `emit_event` only queues an event and the caller must know that it arrived.
    """
    resource = {"prefect.resource.id": f"relmodels.series.{slug(series)}", "prefect.resource.name": series}
    resource |= {PROJECT: project} if project else {}
    body = Event.model_validate({"event": event, "resource": resource, "payload": {"message": message}})
    with get_client(sync_client=True) as client:
        client.request("POST", "/events", json=[body.model_dump(mode="json")])


def slug(series: str) -> str:
    """Reduce a name to lowercase letters, digits and dashes, and add a hash if that changed it."""
    safe = re.sub(r"[^a-z0-9]+", "-", series.lower()).strip("-")[:60]
    if safe == series:
        return safe
    return f"{safe or 'series'}-{hashlib.sha256(series.encode(errors='replace')).hexdigest()[:6]}"


def artifact_key(series: str, what: str) -> str:
    return f"{slug(series)}-{what}"
