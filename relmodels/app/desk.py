"""What the app keeps between requests: its sources, and the latest results, each by the question that it answers.

Nothing here belongs to a browser or a tab. All that a page shows follows from its address.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Request
from fastapi.responses import HTMLResponse

from relmodels.app.question import READING, Question
from relmodels.app.readings import Reading, read
from relmodels.app.rendering import render
from relmodels.app.reviews import PLAN, Reviewing, job_for
from relmodels.app.sources import Source, Sources
from relmodels.app.work import Works
from relmodels.core.locations import Location
from relmodels.report.index import TONES
from relmodels.series.history import FailureHistory
from relmodels.settings.jobs import OPTIONS, SeriesJob
from relmodels.settings.writing import command_text

Result = TypeVar("Result")

PATIENCE = 2.5
"""How many seconds a request waits for its work, before its page shows the progress instead."""


@dataclass(frozen=True, eq=False)
class Desk:
    sources: Sources
    out: Location | None
    readings: Works[Reading] = field(default_factory=lambda: Works(6))
    reviews: Works[Reviewing] = field(default_factory=lambda: Works(4))
    results: Works[Any] = field(default_factory=lambda: Works(200))
    """The work whose results are small, such as parts of pages."""
    files: Works[Any] = field(default_factory=lambda: Works(6))

    def page(self, template: str, status: int = 200, **content: Any) -> HTMLResponse:
        shared = {"asked": None, "tab": "", "has_out": self.out is not None, "declared": OPTIONS, "tones": TONES}
        return HTMLResponse(render(template, **shared | content), status)


@dataclass(frozen=True, eq=False)
class Asked:
    """The source and the question of one request."""

    desk: Desk
    source: Source
    question: Question

    def url(self, page: str, question: Question | None = None) -> str:
        return f"/s/{self.source.token}/{page}{(self.question if question is None else question).query}"

    def page(self, template: str, status: int = 200, **content: Any) -> HTMLResponse:
        return self.desk.page(template, status, asked=self, question=self.question, **content)

    def command(self, name: str, question: Question) -> str:
        options = {
            key: values if OPTIONS.get(key) and OPTIONS[key].is_list else values[-1]
            for key, values in question.given.items()
        }
        return command_text(
            name, self.source.label, options | ({"query": self.source.query} if self.source.query else {})
        )

    def key(self, *names: str) -> tuple[object, ...]:
        """All that a result depends on, if it depends on these options."""
        return self.source.token, self.source.version, self.question.only(*names)

    def reading(self) -> Reading:
        source = self.source
        question = self.question.only(*READING)
        return self.desk.readings.result(
            self.key(*READING), lambda: read(source, question), f"Reading {source.label}", PATIENCE
        )

    def history(self) -> FailureHistory:
        reading = self.reading()
        if reading.error or reading.history is None:
            raise Unreadable(self, reading)
        return reading.history

    def job(self, question: Question) -> SeriesJob:
        return job_for(self.source, self.history(), question)

    def reviewing(self) -> Reviewing:
        history = self.history()
        source = self.source
        plan = self.question.only(*PLAN)
        return self.desk.reviews.result(
            self.key(*PLAN), lambda: Reviewing.begun(history, job_for(source, history, plan)), "Forecasting", PATIENCE
        )

    def result(
        self, what: object, names: tuple[str, ...], task: Callable[[], Result], step: str, patience: float = PATIENCE
    ) -> Result:
        """A small result that depends on the options of these names."""
        found: Result = self.desk.results.result((what, self.key(*names)), task, step, patience)
        return found


class Unreadable(Exception):
    """The signal that a source can't be read as it is asked for, so that the page on the data is shown."""

    def __init__(self, asked: Asked, reading: Reading) -> None:
        self.asked = asked
        self.reading = reading


def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


def _asked(token: str, request: Request) -> Asked:
    desk = _desk(request)
    if (source := desk.sources.find(token)) is None:
        raise HTTPException(404, "That file is no longer here: uploads are deleted when the app stops. Add it again.")
    return Asked(desk, source, Question.of(request.query_params.multi_items()))


TheDesk = Annotated[Desk, Depends(_desk)]
TheQuestion = Annotated[Asked, Depends(_asked)]
