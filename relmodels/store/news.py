"""The news of a project as its store shows it, and who has been told."""

import hashlib
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from relmodels.forecasting.checks.completeness import STALE_DAYS
from relmodels.reading import is_tracker
from relmodels.runs.changes import SLIP, SURGE, unresolved_alerts
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.news import DOUBT, FAILED, GATE, STALE, News
from relmodels.runs.settings import Settings
from relmodels.runs.standings import is_not_judged, misses_gate
from relmodels.store.folders import series_folder
from relmodels.store.index import latest_runs
from relmodels.store.status import read_status


def current_news(settings: Settings, today: date) -> Iterator[News]:
    """Each thing that could be wrong, and whether it is. What can't be known just now is left out."""
    runs: dict[str, list[tuple[Path, dict[str, Any]]]] = {}
    for run, manifest in latest_runs(settings.out):
        runs.setdefault(manifest["settings"]["name"], []).append((run, manifest))
    for job in settings.jobs:
        folder, own = series_folder(settings.out, job.name), runs.get(job.name, [])
        status, report = read_status(folder), own[0][0] / "report.html" if len(own) == 1 else None
        answer = (own[0][1]["headline"],) if report else ()
        if status and ((error := status.standing_error) or not status.under_way):
            last = tuple(f"The last good answer: {text}" for text in answer)
            yield News(folder, job.name, FAILED, bool(error), (error, *last) if error else answer, report)
        forecasts = [(run, manifest) for run, manifest in own if manifest["job"] == "forecast"]
        if isinstance(job, SeriesJob) and forecasts:
            stale = _staleness(job, [manifest for _, manifest in forecasts], settings.notify.stale_days, today)
            yield News(folder, job.name, STALE, bool(stale), (*stale, *answer), report)
            for run, manifest in forecasts:
                yield from _of_forecast(run, manifest)


def told_mark(news: News, address: str) -> Path:
    """An empty file, which even a full disk can take. It exists while that address believes the news to be bad."""
    return news.folder / f".told-{news.kind}-{hashlib.sha256(address.encode()).hexdigest()[:12]}"


def _of_forecast(run: Path, manifest: dict[str, Any]) -> Iterator[News]:
    alerts, missed = unresolved_alerts(manifest), misses_gate(manifest)
    summary, changed = manifest.get("summary", {}), " ".join(manifest["change"]["sentences"])
    # The headline begins with the verdict on the target.
    target = " ".join(summary.get("target", [])[1:])

    def news(kind: str, bad: bool, alert: str = "", detail: str = "") -> News:
        texts = tuple(filter(None, (alert, manifest["headline"], detail, changed)))
        noun = summary.get("noun", "failure")
        return News(run.parents[1], manifest["series"], kind, bad, texts, run / "report.html", noun)

    if is_not_judged(manifest):  # Missing rows look like calm, so nothing is said to be over.
        yield news(DOUBT, True, detail=target)
        yield from [news(SURGE, True, alerts[SURGE])] if SURGE in alerts else ()
        return
    yield news(SURGE, SURGE in alerts, alerts.get(SURGE, ""))
    # A deadline that has passed ends the gate, but that is no good news.
    if not _deadline_passed(manifest):
        yield news(DOUBT, False, detail=target)
        yield news(GATE, missed, detail=target)
    if not missed:  # A missed gate has said all that a slip would.
        yield news(SLIP, SLIP in alerts, alerts.get(SLIP, ""), target)


def _deadline_passed(manifest: dict[str, Any]) -> bool:
    """Whether the run was given a deadline and left it out."""
    return bool(manifest["settings"].get("goal", {}).get("deadline")) and not manifest["readiness"].get("deadline")


def _staleness(job: SeriesJob, manifests: list[dict[str, Any]], days: int | None, today: date) -> tuple[str, ...]:
    """Dated data is as old as its last day, and other data as its file. A tracker that falls silent is a failure."""
    if job.reading.as_of or is_tracker(job.source):
        return ()
    if ends := [manifest["as_of"] for manifest in manifests if manifest.get("as_of")]:
        last = date.fromisoformat(max(ends))
    elif Path(job.source).is_file():
        last = date.fromtimestamp(Path(job.source).stat().st_mtime)
    else:
        return ()
    if (today - last).days <= (days or STALE_DAYS[manifests[0]["period"]]):
        return ()
    return (f"{job.source} has nothing newer than {last}. Check that whatever exports it still runs.",)
