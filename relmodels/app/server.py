"""The app's routes put together, and the server that runs them."""

import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.resources import files

import uvicorn
from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException

from relmodels.app.desk import Asked, Desk, Unreadable
from relmodels.app.guards import Guard
from relmodels.app.pages import data, downloads, review, series, start, workbench
from relmodels.app.work import Unfinished
from relmodels.core.errors import InputError, ModelError

_LONGEST_REQUEST = 1_000_000
"""In bytes, without its body. An address may name every defect of a long cut list."""
_DOWNLOADS = (".html", ".zip", ".toml")
_STYLES = (("report", "templates/report.css"), ("report", "templates/series.css"), ("app", "static/app.css"))


def create_app(desk: Desk, guard: Guard) -> FastAPI:
    app = FastAPI(
        openapi_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.desk = desk
    app.middleware("http")(guard)
    # The workbench comes last, since its route takes any name.
    for pages in (start, series, data, review, downloads, workbench):
        app.include_router(pages.router)

    @app.get("/app.css")
    def style() -> Response:
        return Response("\n".join(_text_of(*each) for each in _STYLES), media_type="text/css")

    @app.get("/app.js")
    def script() -> Response:
        return Response(_text_of("app", "static/app.js"), media_type="text/javascript")

    @app.exception_handler(Unfinished)
    def wait(request: Request, unfinished: Unfinished) -> Response:
        here = request.url.path + (f"?{request.url.query}" if request.url.query else "")
        return desk.page(
            "waiting.html", 202, work=unfinished.work, here=here, is_download=request.url.path.endswith(_DOWNLOADS)
        )

    @app.exception_handler(Unreadable)
    def show_the_data(request: Request, unreadable: Unreadable) -> Response:
        return data.data_page(unreadable.asked, unreadable.reading)

    @app.exception_handler(HTTPException)
    def refuse(request: Request, error: HTTPException) -> Response:
        return desk.page("error.html", error.status_code, message=error.detail)

    def tell(request: Request, error: Exception) -> Response:
        return desk.page("error.html", 503 if isinstance(error, OSError) else 400, message=str(error))

    for kind in (InputError, ModelError, OSError):
        app.add_exception_handler(kind, tell)
    return app


def serve(desk: Desk, guard: Guard, listener: socket.socket, when_ready: Callable[[], None]) -> None:
    """Serve until a signal comes. The uploads are deleted however it ends."""
    config = uvicorn.Config(
        create_app(desk, guard),
        log_level="warning",
        http="h11",
        h11_max_incomplete_event_size=_LONGEST_REQUEST,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=3,
    )
    # uvicorn passes on the signal that stopped it, which would end the process before the clean-up.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            threading.Thread(target=_warm_up, args=(desk,), daemon=True).start()
            when_ready()
            uvicorn.Server(config).run([listener])
    finally:
        desk.sources.close()


def _warm_up(desk: Desk) -> None:
    """Review the named source or a sample, so that the libraries and kernels are loaded before a question comes."""
    source = desk.sources.named or desk.sources.samples[0]
    with suppress(Unreadable, InputError, OSError):  # A page that meets the same will tell of it.
        while True:
            with suppress(Unfinished):
                Asked(desk, source, source.question).reviewing().play("fixes=+1/week and inflow=-5%")
                return
            time.sleep(1)  # Work that has been cancelled is unfinished at once.


@cache
def _text_of(package: str, path: str) -> str:
    return (files(f"relmodels.{package}") / path).read_text(encoding="utf-8")
