"""A Prefect server on loopback, as a child process."""

import asyncio
import gc
import socket
import sys
import time
from pathlib import Path

from relmodels.core.errors import InputError
from relmodels.service.processes import Child, tether

_HOST = "127.0.0.1"
_START_SECONDS = 180


class Server:
    """With `lasting`, it has the UI, schedules and triggers. Without, just what one run needs."""

    def __init__(self, home: Path, port: int, lasting: bool) -> None:
        home.mkdir(parents=True, exist_ok=True)
        self.address, self._port = f"http://{_HOST}:{port}", port
        self.api_url, self._log_path = f"{self.address}/api", home / "server.log"
        environment = {
            "DO_NOT_TRACK": "1",
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": self.api_url,
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            # By default any web page that the user visits could call the API.
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"{self.address},http://localhost:{port}",
            "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
        }
        if not lasting:
            environment |= {
                "PREFECT_API_DATABASE_MIGRATE_ON_START": "false",
                "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
                "PREFECT_API_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'prefect.db'}",
            }
        self._log = self._log_path.open("wb")
        self.process = Child(__name__, str(port), str(lasting), environment=environment, log=self._log)

    def wait_until_up(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while self.process.alive and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex((_HOST, self._port)) == 0:
                    return
            time.sleep(0.1)
        last = self._log_path.read_text(errors="replace").strip().splitlines()[-1:]
        raise OSError(f"The Prefect server did not start. {' '.join(last)}")

    def stop(self, grace: float) -> None:
        self.process.stop(grace)
        self._log.close()


def free_port(wanted: int = 0) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, wanted))
        except (OSError, OverflowError):
            raise InputError(f"Port {wanted} is taken or not allowed. Name another with --port.") from None
        return int(probe.getsockname()[1])


async def _create_tables() -> None:
    """A database for one run has no past to migrate, and replaying every migration takes most of a start."""
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    engine = await database.engine()
    async with engine.begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in table.indexes:  # Some are declared twice, which `create_all` trips over.
                await connection.execute(CreateIndex(index, if_not_exists=True))
    await engine.dispose()


def _serve(port: int, lasting: bool) -> None:
    gc.disable()  # Start-up makes many objects and frees few.
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=not lasting, final=True)
    if not lasting:
        asyncio.run(_create_tables())
    gc.freeze()
    gc.enable()
    uvicorn.run(app, host=_HOST, port=port, log_level="warning", timeout_graceful_shutdown=2)


if __name__ == "__main__":
    tether()
    _serve(int(sys.argv[1]), sys.argv[2] == "True")
