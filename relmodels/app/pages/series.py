"""The stored series of --out: their table, the history of each, and the report of each run."""

from urllib.parse import quote, urlencode

import pandas as pd
from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import HTMLResponse
from markupsafe import Markup

from relmodels.app.desk import PATIENCE, Desk, TheDesk
from relmodels.core import clock
from relmodels.core.locations import Location
from relmodels.report import review_charts
from relmodels.report.index import COLUMNS, SeriesTable
from relmodels.report.page import figure
from relmodels.runs.index_entries import IndexEntry
from relmodels.store.index import index_entries, index_written_at, run_entries, stored_report

router = APIRouter(prefix="/series")

_FRESH_SECONDS = 120
"""For how long the table is kept while the index page, which every run rewrites, has not changed."""
_POLICY_OF_A_REPORT = (
    "sandbox allow-popups allow-popups-to-escape-sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"
)


@router.get("")
def table(desk: TheDesk, name: str = "", only: str = "", sort: str = "", down: str = "") -> Response:
    out = _out(desk)
    key = ("series", index_written_at(out), clock.stopwatch() // _FRESH_SECONDS)
    every = desk.files.result(key, lambda: SeriesTable.of(index_entries(out)), "Reading the latest runs", PATIENCE)
    sort = sort if sort in COLUMNS else "verdict"

    def address(**changes: str) -> str:
        given = {"name": name, "only": only, "sort": sort, "down": down} | changes
        return f"/series?{urlencode({key: value for key, value in given.items() if value})}"

    return desk.page(
        "series.html",
        tab="series",
        table=every.chosen(name.strip(), only, sort, bool(down)),
        chosen={"name": name, "only": only, "sort": sort, "down": down},
        address=address,
        link_of=lambda entry: f"/series/{quote(entry.folder)}" if entry.link else "",
    )


@router.get("/{folder}")
def history(folder: str, desk: TheDesk) -> Response:
    if not (entries := run_entries(_out(desk), folder)):
        raise HTTPException(404, "That series has no stored run.")
    return desk.page(
        "runs.html",
        tab="series",
        latest=entries[0],
        table=SeriesTable(entries, [], {}),
        chart=_chances(entries),
        link_of=lambda entry: f"/series/{entry.link}",
        label_of=lambda entry: entry.as_of or entry.created,
    )


@router.get("/{folder}/runs/{run}/report.html")
def report(folder: str, run: str, desk: TheDesk) -> Response:
    if (page := stored_report(_out(desk), folder, run)) is None:
        raise HTTPException(404, "That run is no longer stored.")
    return HTMLResponse(page, headers={"Content-Security-Policy": _POLICY_OF_A_REPORT})


def _out(desk: Desk) -> Location:
    if desk.out is None:
        raise HTTPException(404, "To see the stored series, start the app with --out DIR.")
    return desk.out


def _chances(newest_first: list[IndexEntry]) -> Markup:
    """The chart of the chance, from the last run as of each day."""
    gates = {each.as_of: each for each in reversed(newest_first) if each.gate}
    if len(gates) < 2:
        return Markup()
    rows = [(day, each.gate.chance, *each.question) for day, each in gates.items() if each.gate]
    confidence = next(each.gate.confidence for each in newest_first if each.gate) or 0.9
    chart = review_charts.chance_over_runs(
        pd.DataFrame(rows, columns=["as_of", "chance", "target", "deadline"]), confidence
    )
    return figure(
        "The chance of the gate, by the day that each run was as of. The line breaks where the question changed.", chart
    )
