"""What can be taken away from a review: the report, the tables, and the settings that run it every night."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Response

from relmodels.app.desk import PATIENCE, Asked, TheQuestion
from relmodels.app.question import FORECAST, GOAL, READING
from relmodels.core.progress import working_on
from relmodels.report.files import csv_text
from relmodels.runs.forecast_run import Past
from relmodels.series.history import FailureHistory
from relmodels.series.meaning import Meaning
from relmodels.settings.jobs import SeriesJob
from relmodels.settings.writing import settings_text
from relmodels.store.layout import REPORT

router = APIRouter(prefix="/s/{token}")

_TABLES = "tables.zip"


@router.get("/report.html")
def report(asked: TheQuestion) -> Response:
    return attachment(_run_files(asked)[REPORT], f"{asked.history().name}-report.html", "text/html")


@router.get("/tables.zip")
def tables(asked: TheQuestion) -> Response:
    return attachment(_run_files(asked)[_TABLES], f"{asked.history().name}-tables.zip", "application/zip")


@router.get("/relmodels.toml")
def settings(asked: TheQuestion) -> Response:
    history = asked.history()
    job = asked.job(asked.question)
    # The deadline stays as it was asked, so that a release's date goes on following the tracker.
    goal = job.goal if asked.question["deadline"] else replace(job.goal, deadline=None)
    job = replace(job, source=asked.source.label, goal=goal, reading=replace(job.reading, period=history.period))
    text = settings_text([(job, history.source.meaning or Meaning())])
    return attachment(text.encode(), "relmodels.toml", "application/toml")


@router.get("/sample.csv")
def sample(asked: TheQuestion) -> Response:
    if not asked.source.about:
        raise HTTPException(404)
    return attachment(Path(asked.source.address).read_bytes(), asked.source.label, "text/csv")


def attachment(content: bytes, name: str, kind: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='', errors='replace')}"
    return Response(content, media_type=kind, headers={"Content-Disposition": disposition})


def zipped(files: Mapping[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in files.items():
            archive.writestr(name, each)
    return content.getvalue()


def _run_files(asked: Asked) -> dict[str, bytes]:
    history = asked.history()
    job = asked.job(asked.question)
    key = ("run", asked.key(*READING, *GOAL, *FORECAST))
    files: dict[str, bytes] = asked.desk.files.result(key, lambda: _run(history, job), "Making the report", PATIENCE)
    return files


def _run(history: FailureHistory, job: SeriesJob) -> dict[str, bytes]:
    """The report and the tables that a first `relmodels run` would store. The tables are CSV here."""
    from relmodels.tasks.rendering import forecast_and_render

    with working_on("Replaying the history"):
        files = forecast_and_render(history, job, Past()).files.files
    as_csv = {
        name.replace(".parquet", ".csv"): csv_text(table.to_pandas()).encode("utf-8-sig")
        for name, table in files.items()
        if not isinstance(table, bytes)
    }
    return {REPORT: bytes(files[REPORT]), _TABLES: zipped(as_csv)}
