"""`relmodels serve`: a server if there is none, the runner of the deployments, and a watch on each source."""

import os
import signal
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NoReturn

from filelock import FileLock, Timeout

from relmodels.core.errors import InputError
from relmodels.reading import is_tracker
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.settings import Settings
from relmodels.service.processes import Child
from relmodels.service.server import Server, port_for_people
from relmodels.service.session import FIRST_START, Say, check_reachable, configure, configured_ui, using
from relmodels.service.watching import Watch
from relmodels.store.folders import SERVER_FOLDER, latest_run, series_folder
from relmodels.store.status import read_status


def serve(settings: Settings, port: int | None, verbose: bool, say: Say) -> NoReturn:
    """Runs until Ctrl-C or SIGTERM, which arrive as KeyboardInterrupt."""
    home = settings.out / SERVER_FOLDER
    home.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(home / "serve.lock", timeout=0))
        except Timeout:
            raise InputError(f"Another relmodels serve is using {settings.out}. Stop that one first.") from None
        children, api_url = {}, configure(verbose)
        if api_url is None:
            server = Server(home, port_for_people(port), "serve")
            say(f"{FIRST_START if server.migrates else 'Starting a Prefect server'}...")
            stack.callback(server.stop, 5.0)
            server.wait_until_up()
            children["Prefect server"], api_url, ui_url = server.process, server.api_url, server.ui_url
        else:
            ui_url = configured_ui()
        stack.enter_context(using(api_url))
        check_reachable(api_url)
        children["runner"] = _start_runner(settings, home, api_url, verbose, stack)
        stack.callback(_ignore_further_signals)

        say(f"Prefect UI: {ui_url}")
        say(f"Forecasts:  {settings.out / 'index.html'}")
        schedule = f"'{settings.schedule.cron}' ({settings.schedule.timezone})"
        say(f"Watching {len(settings.series)} series, and retraining at {schedule}. Ctrl-C stops.")
        for remote in (False, True):  # A slow tracker must not hold up the files.
            jobs = [job for job in settings.series if is_tracker(job.source) == remote]
            threading.Thread(target=_watch, args=(jobs, settings, api_url, say), daemon=True).start()
        _supervise(children, settings, say)


def _start_runner(settings: Settings, home: Path, api_url: str, verbose: bool, stack: ExitStack) -> Child:
    ready, log_path = home / "runner.ready", home / "runner.log"
    ready.unlink(missing_ok=True)
    log = None if verbose else stack.enter_context(log_path.open("wb"))
    environment = {"PREFECT_API_URL": api_url, "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO", "PYTHONSAFEPATH": "1"}
    runner = Child(
        "relmodels.service.deployments", str(settings.path), str(ready), environment=os.environ | environment, log=log
    )
    stack.callback(runner.stop)
    while not ready.exists():
        if not runner.alive:
            raise OSError(f"The deployments could not be registered at {api_url}. The reason is in {log_path}.")
        time.sleep(0.2)
    return runner


def _watch(jobs: list[SeriesJob], settings: Settings, api_url: str, say: Say) -> None:
    from relmodels.tasks import events
    from relmodels.tasks.ingesting import tracker_token

    def tell(job: SeriesJob) -> None:
        events.send(events.SOURCE_CHANGED, job.name)
        say(f"{time.strftime('%H:%M:%S')} {job.name}: new data")

    watches = [Watch(job, settings.out, 60 * settings.schedule.poll_minutes, tell, tracker_token) for job in jobs]
    with using(api_url):
        while watches:
            for watch in watches:
                try:
                    watch.look(time.monotonic())
                except Exception as error:
                    say(f"{watch.job.name}: will try again after this fault: {error}")
                    time.sleep(5)
            time.sleep(0.5)


def _supervise(children: dict[str, Child], settings: Settings, say: Say) -> NoReturn:
    """Restart a child that died, and tell how each run ended."""
    folders = {job.name: series_folder(settings.out, job.name) for job in settings.series}
    known = {name: read_status(folder) for name, folder in folders.items()}
    while True:
        time.sleep(1)
        for name, child in children.items():
            if not child.alive:
                say(f"The {name} stopped. Starting it again.")
                child.stop(0)
                time.sleep(2)
                child.start()
        for name, folder in folders.items():
            status, before = read_status(folder), known[name]
            known[name] = status
            if status and status != before and (status.error or status.fingerprint):
                run = latest_run(folder)
                done = f"forecast in {run / 'report.html' if run else settings.out / 'index.html'}"
                say(f"{time.strftime('%H:%M:%S')} {name}: {f'failed: {status.error}' if status.error else done}")


def _ignore_further_signals() -> None:
    """A second Ctrl-C must not cut the clean-up short."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
