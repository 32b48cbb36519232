"""Deleting old runs, as the setting `keep` asks."""

import re
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

from relmodels.core.files import locked
from relmodels.runs.settings import Settings
from relmodels.store.cache import ForecastCache
from relmodels.store.folders import DRAFTS, latest_run
from relmodels.store.index import latest_runs
from relmodels.store.manifests import read_manifest

DAY = timedelta(days=1)
_ALL_KEPT_DAYS = 2
_RUN_NAME = re.compile(r"(\d{8}T\d{6}\.\d{6}Z)-[0-9a-f]{4}")
_TABLES = """history cleaned components component_forecasts forecast backtest scores record backlog
    criteria scenarios breakdown defects chances backlog_record log in_doubt
    ranking folders releases check curves"""
_OUR_FILES = {"manifest.json", "report.html", *(f"{name}.parquet" for name in _TABLES.split())}


def thin_out(settings: Settings, now: datetime) -> int:
    """Delete the old runs and cache entries of the series in these settings, and return how many runs were deleted."""
    if settings.keep is None:
        return 0
    names, deleted = {job.name for job in settings.jobs}, 0
    for run, manifest in latest_runs(settings.out):
        if manifest["settings"]["name"] in names:
            deleted += _thin_series(run.parents[1], settings.keep, now)
            ForecastCache(run.parents[1] / "ledger").forget((now - settings.keep * DAY).timestamp())
    return deleted


def _thin_series(series: Path, keep: int, now: datetime) -> int:
    """Delete a series' old runs, and return how many.

    Every run of the last two days stays, and so does the last run of each earlier day within `keep`.
    """
    with locked(series):
        latest, days, old = latest_run(series), set(), []
        for run in sorted((series / "runs").iterdir(), reverse=True):
            if named := _RUN_NAME.fullmatch(run.name):
                made = datetime.strptime(named[1], "%Y%m%dT%H%M%S.%fZ").replace(tzinfo=UTC)
                day, age = made.timestamp() // DAY.total_seconds(), (now - made) / DAY
                if (age > keep or (age > _ALL_KEPT_DAYS and day in days)) and run != latest and _wholly_ours(run):
                    old.append(run)
                days.add(day)
        for run in old:  # Each is moved away first, so that no reader meets a half-deleted run.
            shutil.rmtree(series / DRAFTS, ignore_errors=True)
            shutil.rmtree(run.rename(series / DRAFTS))
    return len(old)


def _wholly_ours(run: Path) -> bool:
    """Whether a run folder holds only files that relmodels wrote. One with a user's own file is never deleted."""
    try:
        files = [path.name in _OUR_FILES and path.is_file() and not path.is_symlink() for path in run.iterdir()]
        return not run.is_symlink() and all(files) and "relmodels" in read_manifest(run)["packages"]
    except (OSError, ValueError):
        return False
