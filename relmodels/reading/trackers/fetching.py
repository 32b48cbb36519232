"""A live tracker as a table: every page of it, or an error."""

from functools import partial
from pathlib import Path

import pandas as pd

from relmodels.core.errors import InputError
from relmodels.reading.formats.json_records import frame_of_records
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.trackers.connection import origin
from relmodels.reading.trackers.github import GitHub
from relmodels.reading.trackers.gitlab import GitLab
from relmodels.reading.trackers.jira import Jira
from relmodels.reading.trackers.local_copy import up_to_date


def fetch_table(url: str, options: ReadOptions, token: str | None, copy: Path | None = None) -> Table:
    tracker: GitHub | GitLab | Jira | None = GitLab.at(url) if url.lower().startswith("gitlab:") else None
    tracker = tracker or ((GitHub.at(url) or GitLab.at(url) or Jira.at(url)) if origin(url)[1] else None)
    if tracker is None:
        raise InputError(
            f"{url} is not the address of a GitHub repository, a GitLab project, or a Jira project or search. "
            "Give one like https://github.com/OWNER/REPO, gitlab:GROUP/PROJECT or "
            "https://SITE.atlassian.net/browse/KEY, or download the file first."
        )
    # Taken before the first request: what is created while we fetch may or may not be in the pages.
    now = pd.Timestamp.now("UTC")
    fetch = partial(tracker.issues, options, token)
    cells = frame_of_records(iter(up_to_date(copy, f"{url} {options!r}", fetch)) if copy else fetch(None), url)
    if cells.empty:
        raise InputError(f"{url} has no issues. Check the URL and --since.")
    return Table(cells, url, tracker.name, fetched=now)
