"""The background duties of `relmodels serve`. An error in one duty stops neither the service nor the other duties."""

import os
import shutil
import threading
import time
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path
from typing import NoReturn
from urllib.parse import quote

from relmodels.core.clock import seconds
from relmodels.core.files import locked, replace_file
from relmodels.report.index import index_page
from relmodels.runs.index_entries import IndexEntry
from relmodels.service.deployments import Offer
from relmodels.service.processes import Child
from relmodels.service.project import ServedProject
from relmodels.service.recovery import recover
from relmodels.service.server import Server
from relmodels.service.session import Say
from relmodels.store.index import index_entries
from relmodels.tasks.publishing import refresh_index

_RECOVERY_SECONDS = seconds(10)
_SILENCE_SECONDS = 180.0
"""How long the server may fail to answer before it counts as hung."""
_ALERT_SECONDS, _RETRY_SECONDS = seconds(600), seconds(30)
_LEAST_ROOM = 5_000_000
_LONGEST_LOG = 5_000_000


class Supervisor:
    def __init__(self, offers: dict[ServedProject, Offer], server: Server | None, runner: Child, say: Say) -> None:
        self._offers, self._server, self._runner, self._say = offers, server, runner, say
        self._projects = list(offers)
        self._schedules = {project: project.settings.schedule for project in offers}
        self._answered_at = self._restarted_at = time.monotonic()
        self._last_sent: dict[ServedProject, tuple[object, float]] = {}
        self._indexed: object = None

    def run(self) -> NoReturn:
        """Repeat every duty for ever.

        Each has its own thread, since the server, a mail host or a disk may block one for minutes.
        """
        duties = [(self._recover_runs, _RECOVERY_SECONDS), (self._follow_projects, 1.0), (self._send_alerts, 1.0)]
        for duty, pause in [*duties, (self._write_front_page, 1.0), (self._trim_logs, 60.0)]:
            thread = threading.Thread(target=copy_context().run, args=(self._repeat, duty, pause), daemon=True)
            thread.start()
        self._repeat(self._restart_children, 1.0)

    def _repeat(self, duty: Callable[[], None], pause: float) -> NoReturn:
        fault = ""
        while True:
            time.sleep(pause)
            try:
                duty()
                fault = ""
            except Exception as error:
                if (line := f"{type(error).__name__}: {error}".partition("\n")[0]) != fault:
                    self._say(f"Will try again after this fault: {line}")
                fault = line

    def _restart_children(self) -> None:
        hung = time.monotonic() - max(self._answered_at, self._restarted_at) > _SILENCE_SECONDS
        if self._server and (hung or not self._server.process.alive):
            self._say(f"The Prefect server {'hangs' if hung else 'stopped'}. Starting it again.")
            self._restarted_at = time.monotonic()
            self._server.process.restart()
            self._server.wait_until_up()
        if not self._runner.alive:
            self._say("The runner stopped. Starting it again.")
            self._runner.restart()

    def _recover_runs(self) -> None:
        for project, offer in self._offers.items():
            recover(offer.names, project.settings.schedule, project.say)
        self._answered_at = time.monotonic()

    def _follow_projects(self) -> None:
        for project in self._projects:
            project.report_runs()
            project.follow_edits()
        for project, offer in self._offers.items():
            if (schedule := project.settings.schedule) != self._schedules[project]:
                offer.deployments()[0].apply()
                self._schedules[project] = schedule

    def _send_alerts(self) -> None:
        for project in self._projects:
            project.report_undelivered()
            trouble = self._trouble(project)
            outlook, (sent, when) = (project.outlook, trouble), self._last_sent.get(project, (None, 0.0))
            if outlook != sent or time.monotonic() > when + (
                _RETRY_SECONDS if project.has_unsent_alerts else _ALERT_SECONDS
            ):
                self._last_sent[project] = outlook, time.monotonic()
                project.send_alerts(trouble)
                refresh_index(project.settings.out)

    def _trouble(self, project: ServedProject) -> str:
        for folder in (project.settings.out, self._projects[0].settings.out):
            if shutil.disk_usage(folder).free < _LEAST_ROOM:
                return f"The disk of {folder} is full, so no forecast can be stored. Make room, and lower keep."
        if time.monotonic() - self._answered_at > _SILENCE_SECONDS:
            return "The Prefect server has not answered for some minutes, so nothing is forecast. Check it and its log."
        return ""

    def _write_front_page(self) -> None:
        if len(self._projects) == 1:
            return
        indexes = [project.settings.out / "index.html" for project in self._projects]
        if (written := [index.stat().st_mtime_ns for index in indexes if index.exists()]) != self._indexed:
            page = front_page(self._projects)
            entries = [entry for project in self._projects for entry in _seen_from(page.parent, project)]
            with locked(page.parent):
                replace_file(page, index_page(entries).encode())
            self._indexed = written

    def _trim_logs(self) -> None:
        """Cut long logs down to their ends.

        This is done in place, since the child processes keep them open to append.
        """
        for log in self._projects[0].home.glob("*.log"):
            if log.stat().st_size > _LONGEST_LOG:
                log.write_bytes(log.read_bytes()[-_LONGEST_LOG // 5 :])


def front_page(projects: list[ServedProject]) -> Path:
    return projects[0].settings.out / ("index.html" if len(projects) == 1 else "projects.html")


def _seen_from(folder: Path, project: ServedProject) -> list[IndexEntry]:
    way, name = quote(Path(os.path.relpath(project.settings.out, folder)).as_posix()), project.settings.project
    return [
        replace(each, project=name, link=each.link and f"{way}/{each.link}")
        for each in index_entries(project.settings.out)
    ]
