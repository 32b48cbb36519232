"""The setting in which flows run: a server to report to, quiet logs and no telemetry."""

import logging
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import platformdirs

from relmodels.service.server import Server, free_port

Say = Callable[[str], None]
FIRST_START = "Setting up Prefect's database. This first start is slow, and later ones are quicker"
_STOP_SECONDS = 10.0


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


def configured_ui() -> str:
    from prefect.settings import get_current_settings

    return str(get_current_settings().ui_url)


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


def state_folder() -> Path:
    """Where the record of one-off runs is kept."""
    return platformdirs.user_state_path("relmodels") / "prefect"


@contextmanager
def prefect_session(verbose: bool, say: Say, meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Use the configured server, or our own for as long as the block lasts. `meanwhile` runs while that starts."""
    with ExitStack() as stack:
        # Asking Prefect whether a profile names a server takes a second, so ours gets a head start.
        server = None if os.environ.get("PREFECT_API_URL") else _own_server(stack, say)
        api_url = configure(verbose)
        meanwhile()
        if server is None or api_url:
            stack.close()
            check_reachable(str(api_url))
            yield
            return
        try:
            server.wait_until_up()
        except OSError as error:
            stack.close()
            server = _unrecorded_server(stack, f"{error} If it is damaged, delete {server.home}.")
            server.wait_until_up()
        stack.enter_context(using(server.api_url))
        stack.callback(wait_until_recorded)
        yield


def _own_server(stack: ExitStack, say: Say) -> Server:
    try:
        server = Server(state_folder(), free_port(), "run")
    except OSError as error:
        return _unrecorded_server(stack, f"Can't write to {state_folder()}: {error.strerror}.")
    stack.callback(server.stop, _STOP_SECONDS)
    say(FIRST_START if server.must_migrate else "Starting Prefect")
    return server


def _unrecorded_server(stack: ExitStack, reason: str) -> Server:
    """A forecast matters more than its record in the UI."""
    print(f"relmodels: this run will be missing from `relmodels ui`. {reason}", file=sys.stderr)
    home = stack.enter_context(tempfile.TemporaryDirectory(prefix="relmodels-", ignore_cleanup_errors=True))
    server = Server(Path(home), free_port(), "run")
    stack.callback(server.stop, 0.0)
    return server


def wait_until_recorded() -> None:
    """Tasks reach the database by way of two queues, which would be lost if the server stopped now."""
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.events.worker import EventsWorker
    from prefect.exceptions import ObjectNotFound
    from prefect.logging.handlers import APILogWorker

    from relmodels.tasks.steps import LAST_FINISHED

    APILogWorker.drain_all(timeout=_STOP_SECONDS)
    EventsWorker.drain_all(timeout=_STOP_SECONDS)
    deadline = time.monotonic() + _STOP_SECONDS
    with get_client(sync_client=True) as client, suppress(httpx.HTTPError):
        while LAST_FINISHED and time.monotonic() < deadline:
            with suppress(ObjectNotFound):
                if (state := client.read_task_run(LAST_FINISHED[0]).state) and state.is_final():
                    return
            time.sleep(0.05)
