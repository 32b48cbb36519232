"""A project's current alerts, derived from its stored runs, and the record of which were sent to whom."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from relmodels.forecasting.checks.completeness import STALE_DAYS
from relmodels.ranking.job import ModulesJob
from relmodels.reading import is_tracker
from relmodels.runs.alerts import DOUBT, FAILED, GATE, STALE, Alert
from relmodels.runs.changes import SLIP, SURGE, unresolved_alerts
from relmodels.runs.index_entries import IndexEntry, is_not_judged, misses_gate
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.settings import Settings
from relmodels.store.folders import series_folder
from relmodels.store.groups import gone_since, groups_of
from relmodels.store.index import latest_runs
from relmodels.store.status import read_status

_UNDELIVERED = ".undelivered"


def current_alerts(settings: Settings, today: date) -> Iterator[Alert]:
    """Yield an Alert for each thing that could be wrong, with `bad` saying whether it is.

    Anything that can't be known just now is left out.
    """
    runs: dict[str, list[tuple[Path, dict[str, Any]]]] = {}
    for run, manifest in latest_runs(settings.out):
        if gone_since(run.parents[1]) is None:
            runs.setdefault(manifest["settings"]["name"], []).append((run, manifest))
    for job in settings.jobs:
        yield from (replace(each, source=job.name) for each in _of_job(job, runs.get(job.name, []), settings, today))


def _of_job(
    job: SeriesJob | ModulesJob, runs: list[tuple[Path, dict[str, Any]]], settings: Settings, today: date
) -> Iterator[Alert]:
    folder, groups = series_folder(settings.out, job.name), list(groups_of(settings.out, job.name))
    status, report = read_status(folder), runs[0][0] / "report.html" if len(runs) == 1 else None
    answer = (runs[0][1]["headline"],) if report else ()
    if status and ((error := status.current_error) or not status.is_running):
        last = tuple(f"The last good answer: {text}" for text in answer)
        alert = Alert(folder, job.name, FAILED, bool(error), (error, *last) if error else answer, report)
        # Once the source has been read, a failure concerns only the groups that failed.
        failed = tuple(own.name for path, own in groups if own.current_error and gone_since(path) is None)
        yield replace(alert, groups=failed) if status.fingerprint or status.is_running else alert
    forecasts = [(run, manifest) for run, manifest in runs if manifest["job"] == "forecast"]
    if isinstance(job, SeriesJob) and forecasts:
        stale = _staleness(job, [manifest for _, manifest in forecasts], settings.notify.stale_days, today)
        yield Alert(folder, job.name, STALE, bool(stale), (*stale, *answer), report)
        for run, manifest in forecasts:
            yield from _of_forecast(run, manifest)
    for path, own in groups:
        if gone_since(path):
            yield from (Alert(path, own.name, kind, False, is_gone=True) for kind in (GATE, DOUBT, SURGE, SLIP))


def sent_mark(alert: Alert, address: str) -> Path:
    """Return the path of the file that exists while this address has been sent the alert but not its end.

    The file is empty, so that it can be created on a full disk.
    """
    return alert.folder / f".told-{alert.kind}-{hashlib.sha256(address.encode()).hexdigest()[:12]}"


def undelivered(out: Path) -> str:
    """Return why the last attempt by any process to send the alerts failed, or an empty string if all were sent."""
    try:
        return (out / _UNDELIVERED).read_text(encoding="utf-8") or "An alert was not sent."
    except OSError:
        return ""


def record_undelivered(out: Path, complaints: Sequence[str]) -> None:
    with suppress(OSError):
        if complaints:
            (out / _UNDELIVERED).write_text(" ".join(complaints), encoding="utf-8", errors="replace")
        else:
            (out / _UNDELIVERED).unlink(missing_ok=True)


def _of_forecast(run: Path, manifest: dict[str, Any]) -> Iterator[Alert]:
    alerts, missed, standing = unresolved_alerts(manifest), misses_gate(manifest), IndexEntry.of(manifest, "")
    summary, changed = manifest.get("summary", {}), " ".join(manifest["change"]["sentences"])
    # The headline begins with the verdict on the target.
    target = " ".join(summary.get("target", [])[1:])

    def alert(kind: str, bad: bool, message: str = "", detail: str = "") -> Alert:
        texts = tuple(filter(None, (message, manifest["headline"], detail, changed)))
        noun, name, report = summary.get("noun", "failure"), manifest["series"], run / "report.html"
        return Alert(run.parents[1], name, kind, bad, texts, report, noun, groups=(name,), standing=standing)

    if is_not_judged(manifest):  # Missing rows look like a quiet period, so no alert is reported as over.
        yield alert(DOUBT, True, detail=target)
        yield from [alert(SURGE, True, alerts[SURGE])] if SURGE in alerts else ()
        return
    yield alert(SURGE, SURGE in alerts, alerts.get(SURGE, ""))
    # A deadline that has passed ends the gate, but does not resolve its alerts.
    if not _deadline_passed(manifest):
        yield alert(DOUBT, False, detail=target)
        yield alert(GATE, missed, detail=target)
    if not missed:  # The alert of a missed gate already covers a slipped target.
        yield alert(SLIP, SLIP in alerts, alerts.get(SLIP, ""), target)


def _deadline_passed(manifest: dict[str, Any]) -> bool:
    """Whether the run's deadline has passed: it is in the settings, but the answers leave it out."""
    return bool(manifest["settings"].get("goal", {}).get("deadline")) and not manifest["readiness"].get("deadline")


def _staleness(job: SeriesJob, manifests: list[dict[str, Any]], days: int | None, today: date) -> tuple[str, ...]:
    """Return a message if the source file has had no new data for too long.

    Dated data is as old as its last day, and other data as old as its file. Trackers are skipped, since one that stops
    answering is reported as a failed run.
    """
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
