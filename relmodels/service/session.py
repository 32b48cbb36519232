"""The setting in which flows run: a server to report to, quiet logs and no telemetry."""

import logging
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from relmodels.service.server import Server, free_port


def configure(verbose: bool) -> str | None:
    """Call before anything imports Prefect. Returns the address of the user's own server, if they have one."""
    os.environ.setdefault("DO_NOT_TRACK", "1")
    for setting in (
        "SERVER_ANALYTICS_ENABLED",
        "CLOUD_ENABLE_ORCHESTRATION_TELEMETRY",
        "TELEMETRY_ENABLE_RESOURCE_METRICS",
    ):
        os.environ.setdefault(f"PREFECT_{setting}", "false")
    if not verbose:
        # The UI still gets every line.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL", "CRITICAL")
        logging.captureWarnings(True)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


@contextmanager
def using(api_url: str) -> Iterator[None]:
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: api_url}):
        yield


def check_reachable(api_url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if (error := client.api_healthcheck()) is not None:
            raise OSError(
                f"The Prefect server at {api_url} doesn't answer ({error}). Start it, or unset PREFECT_API_URL."
            )


@contextmanager
def prefect_session(verbose: bool = False, meanwhile: Callable[[], object] | None = None) -> Iterator[None]:
    """Use the configured server, or one that lasts as long as the block. `meanwhile` runs while that starts."""
    with ExitStack() as stack:
        # Asking Prefect whether a profile names a server takes seconds, so ours gets a head start.
        server = None if os.environ.get("PREFECT_API_URL") else _passing_server(stack)
        api_url = configure(verbose)
        if server and not api_url:
            stack.enter_context(using(server.api_url))
            stack.callback(drain)
            if meanwhile:
                meanwhile()
            server.wait_until_up()
        else:
            stack.close()
            check_reachable(str(api_url))
        yield


def _passing_server(stack: ExitStack) -> Server:
    home = stack.enter_context(tempfile.TemporaryDirectory(prefix="relmodels-", ignore_cleanup_errors=True))
    server = Server(Path(home), free_port(), lasting=False)
    stack.callback(server.stop, 0.0)
    return server


def drain() -> None:
    """Send what is queued now. At exit the server would be gone, and Prefect would keep trying."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)
