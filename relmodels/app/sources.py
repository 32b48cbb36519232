"""All that the app can read: its samples, the uploads, and the source that was named at its start.

A request names a source by its token, and never by a path.
"""

import re
import secrets
import shutil
import tempfile
import threading
from dataclasses import dataclass, replace
from datetime import timedelta
from importlib.resources import files
from pathlib import Path
from typing import BinaryIO

from relmodels.app.question import Question
from relmodels.core import clock
from relmodels.core.errors import InputError
from relmodels.core.wording import printable
from relmodels.reading.exports.log import Export
from relmodels.reading.options import ReadOptions, TrackerAccess
from relmodels.reading.sample import sample_export
from relmodels.reading.sources import source_at
from relmodels.reading.table import Table
from relmodels.settings.jobs import SeriesJob

MOST_UPLOAD_MB = 200
_MOST_UPLOADS = 20
NAMED = "source"
"""The token of the source that was named at the start."""


@dataclass(frozen=True)
class Source:
    token: str
    label: str
    """The source as a command would name it: a file's own name, or what was given at the start."""
    address: str
    question: Question = Question()
    """The question with which it opens."""
    about: str = ""
    """What a sample is. Other sources have no such words."""
    query: str | None = None
    """The query of a database."""
    columns: tuple[str, ...] = ()
    """The custom fields to fetch from a live tracker."""

    def read(self, options: ReadOptions) -> Export | Table:
        """Read the source. Notes and messages call a file by its label, and not by where the app keeps it."""
        source = source_at(self.address)
        options = replace(options, query=self.query)
        if self.token == NAMED:
            source.check(options)
            return source.read(options, TrackerAccess(columns=self.columns))
        try:
            table = source.read(options, TrackerAccess())
        except InputError as error:
            raise InputError(str(error).replace(self.address, self.label)) from None
        assert isinstance(table, Table)
        return replace(table, label=table.label.replace(self.address, self.label))

    @property
    def first_page(self) -> str:
        return f"/s/{self.token}/{'review' if self.question['target'] else 'data'}{self.question.query}"

    @property
    def version(self) -> str:
        """A text that changes when a file is written to, and on each new day."""
        return f"{clock.today()} {source_at(self.address).stamp()}"


class Sources:
    def __init__(self, job: SeriesJob | None) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="relmodels-app-"))
        self._lock = threading.Lock()
        self._uploads: dict[str, Source] = {}
        self.samples = self._samples()
        self.named = None
        if job is not None:
            question = Question.from_options(job.every_given())
            self.named = Source(NAMED, job.source, job.source, question, "", job.reading.query, tuple(job.goal.columns))

    def find(self, token: str) -> Source | None:
        fixed = (each for each in (self.named, *self.samples) if each and each.token == token)
        return next(fixed, None) or self._uploads.get(token)

    def add(self, name: str, content: BinaryIO) -> Source:
        """Keep an upload. Once there are too many, the oldest goes."""
        token = secrets.token_urlsafe(12)
        label = printable(re.split(r"[/\\]", name)[-1]).strip()[-150:] or "upload"
        path = self._place_for(token, label)
        with path.open("wb") as file:
            shutil.copyfileobj(content, file)
        source = Source(token, label, str(path))
        with self._lock:
            self._uploads[token] = source
            if len(self._uploads) > _MOST_UPLOADS:
                oldest = self._uploads.pop(next(iter(self._uploads)))
                shutil.rmtree(self._folder / oldest.token, ignore_errors=True)
        return source

    def close(self) -> None:
        """Delete every upload."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def _place_for(self, token: str, label: str) -> Path:
        """A path in a folder of its own, whose name is near the label but has no sign of a glob or a URL."""
        (self._folder / token).mkdir()
        name = re.sub(r"[^\w .()+-]", "_", label).encode()[-200:].decode(errors="ignore")
        return self._folder / token / (name.lstrip(".") or "upload")

    def _samples(self) -> list[Source]:
        tracker = self._place_for("sample", "synthetic-tracker.csv")
        tracker.write_text(sample_export(), encoding="utf-8")
        gate = {
            "target": ["open=10 where Priority=Blocker", "open=115"],
            "deadline": clock.today() + timedelta(weeks=6),
        }
        log = self._place_for("sys1", "sys1.csv")
        log.write_bytes((files("relmodels.data") / "musa" / "sys1.csv").read_bytes())
        target = {"target": "mtbf=2000", "deadline": 20000}
        return [
            Source(
                "sample",
                tracker.name,
                str(tracker),
                Question.from_options(gate),
                "A synthetic tracker export, with two exit criteria and a deadline",
            ),
            Source(
                "sys1",
                log.name,
                str(log),
                Question.from_options(target),
                "A real failure log: Musa's System 1, with a target for its MTBF",
            ),
        ]
