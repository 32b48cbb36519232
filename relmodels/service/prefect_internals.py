"""Every use of Prefect that its documentation doesn't promise. pyproject.toml allows only the versions tested."""

from typing import Any


def server_app(for_one_run: bool, only_ui: bool) -> Any:
    """Return the Prefect server as an ASGI app.

    `prefect server start` has no way to leave out the services that a single run doesn't need.
    """
    from prefect.server.api.server import create_app

    _queue_for_the_database()
    return create_app(ephemeral=for_one_run, webserver_only=only_ui, final=True)


def _queue_for_the_database() -> None:
    """Make each SQLite transaction wait for the write lock when it begins.

    SQLite fails a transaction that has read if another writes before it does, and Prefect's client then pauses for
    seconds. With several series running, that would happen all the time.
    """
    from sqlalchemy import Engine, event

    @event.listens_for(Engine, "before_cursor_execute", retval=True)
    def begin_immediately(_connection: Any, _cursor: Any, statement: str, parameters: Any, *_: Any) -> tuple[str, Any]:
        return "BEGIN IMMEDIATE" if statement == "BEGIN DEFERRED" else statement, parameters


def send_what_is_queued(timeout: float) -> None:
    """Flush the logs and task states that Prefect sends in the background.

    This can't wait for the process to exit, since our server stops before that.
    """
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=timeout)
    EventsWorker.drain_all(timeout=timeout)
