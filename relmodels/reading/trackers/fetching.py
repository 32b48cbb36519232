"""A live tracker as an export: every page of it, or an error."""

from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import pandas as pd

from relmodels.core.errors import InputError
from relmodels.reading.exports.log import Export
from relmodels.reading.exports.roles import declared_roles
from relmodels.reading.formats.json_records import frame_of_records
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.trackers.connection import origin
from relmodels.reading.trackers.github import GitHub
from relmodels.reading.trackers.gitlab import GitLab
from relmodels.reading.trackers.jira import Jira
from relmodels.reading.trackers.local_copy import up_to_date
from relmodels.reading.trackers.protocol import Tracker


def tracker_at(url: str) -> Tracker:
    tracker: Tracker | None = GitLab.at(url) if url.lower().startswith("gitlab:") else None
    tracker = tracker or ((GitHub.at(url) or GitLab.at(url) or Jira.at(url)) if origin(url)[1] else None)
    if tracker is None:
        raise InputError(
            f"{url} is not the address of a GitHub repository, a GitLab project, or a Jira project or search. "
            "Give one like https://github.com/OWNER/REPO, gitlab:GROUP/PROJECT or "
            "https://SITE.atlassian.net/browse/KEY, or download the file first."
        )
    return tracker


def fetch_export(url: str, options: ReadOptions, token: str | None, copy: Path | None = None) -> Export:
    tracker = tracker_at(url)
    # Taken before the first request: what is created while we fetch may or may not be in the pages.
    now = pd.Timestamp.now("UTC")
    fetch = partial(tracker.issues, options, token)
    issues = up_to_date(copy, f"{url} {options!r}", fetch) if copy else list(fetch(None))
    if not issues:
        raise InputError(f"{url} has no issues. Check the URL and --since.")
    cells, schema = frame_of_records((issue.fields for issue in issues), url), tracker.schema
    seconds = pd.DataFrame(
        [(issue.created, issue.closed, issue.updated) for issue in issues],
        index=cells.index,
        columns=[schema.roles[role] for role in ("created", "closed", "updated")],
        dtype=float,
    )
    times = {name: pd.to_datetime(seconds[name], unit="s") for name in seconds}
    table = Table(cells, url, tracker.name, times=times, lists=frozenset(schema.lists))
    pull_requests = cells.index[[issue.is_pull_request for issue in issues]]
    # Each issue has its releases as they were when it was fetched, so the one that changed last knows best.
    by_age = sorted(issues, key=lambda issue: issue.updated or 0)
    shipped = {name: datetime.fromtimestamp(at, UTC).date() for issue in by_age for name, at in issue.shipped.items()}
    return Export(table, declared_roles(table, schema.roles, options), pull_requests, now, shipped)
