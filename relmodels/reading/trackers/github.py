"""The issues of a GitHub repository, through the REST API."""

import os
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar
from urllib.parse import urlsplit

from relmodels.core.errors import InputError
from relmodels.reading.options import ReadOptions
from relmodels.reading.trackers.connection import Query, connect, origin
from relmodels.reading.trackers.protocol import Issue, Schema

PUBLIC_API = "https://api.github.com"
SCHEMA = Schema(
    {
        "key": "number",
        "created": "created_at",
        "closed": "closed_at",
        "updated": "updated_at",
        "title": "title",
        "link": "html_url",
        "type": "type",
        "labels": "labels",
        "status": "state",
        "reason": "state_reason",
        "release": "milestone",
        "assignee": "assignees",
    },
    lists=("labels", "assignees"),
    shipped_at=lambda milestone: milestone.get("state") == "closed" and milestone.get("closed_at"),
)
FIELDS = (*SCHEMA.roles.values(), "user", "author_association", "pull_request")
REPOSITORY = r"/(?P<owner>\w[\w.-]*)/(?P<repo>(?!\.\.?(/|$))[\w.-]+?)(\.git)?(?P<rest>/.*)?"


@dataclass(frozen=True)
class GitHub:
    schema: ClassVar[Schema] = SCHEMA
    api: str
    owner: str
    repo: str

    @classmethod
    def at(cls, url: str) -> "GitHub | None":
        parts = urlsplit(url)
        configured = _configured_api()
        if found := re.fullmatch(rf"(?P<root>/api/v3)?/repos{REPOSITORY}", parts.path):
            api = f"{parts.scheme}://{parts.netloc}{found['root'] or ''}"
        elif parts.hostname in ("github.com", "www.github.com"):
            found, api = re.fullmatch(REPOSITORY, parts.path), PUBLIC_API
        elif origin(url) == origin(configured) or parts.hostname == configured.removeprefix("https://api."):
            found, api = re.fullmatch(REPOSITORY, parts.path), configured
            found = found if found and found["repo"] not in ("browse", "projects") else None  # Jira's, on one host
        if not found:
            return None
        if parts.query or (found["rest"] or "").strip("/") not in ("", "issues"):
            raise InputError(
                f"Give the repository's plain URL, ending in {found['owner']}/{found['repo']}, "
                "and choose labels or types with --types and --where."
            )
        return cls(api, found["owner"], found["repo"])

    @property
    def name(self) -> str:
        return f"{self.owner}-{self.repo}"

    def issues(self, options: ReadOptions, token: str | None, changed_since: float | None) -> Iterator[Issue]:
        advice = "Set GITHUB_TOKEN to a token that may read the repository's issues"
        advice += "." if self.api == PUBLIC_API else f", and GITHUB_API_URL to {self.api}."
        if not token and origin(self.api) == origin(_configured_api()):
            token = os.environ.get("GITHUB_TOKEN") or os.environ.get("GH_TOKEN")
        # Oldest first, so that issues opened during the fetch don't shift the pages.
        query: Query = {"state": "all", "sort": "created", "direction": "asc", "per_page": 100}
        queries = [query]
        if changed_since is not None:
            queries = [query | {"since": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(changed_since))}]
        elif options.since:
            # By last update, so none created or closed later is lost. The backlog also needs the older open ones.
            queries = [query | {"since": f"{options.fetch_from}T00:00:00Z"}, query | {"state": "open"}]
        with connect(self.api, token, advice) as connection:
            url = f"{self.api}/repos/{self.owner}/{self.repo}/issues"
            for issue in connection.linked_pages(url, queries, "number", "GitHub"):
                is_pull_request = issue.get("pull_request") is not None
                yield SCHEMA.issue({field: issue.get(field) for field in FIELDS}, is_pull_request)


def _configured_api() -> str:
    return (os.environ.get("GITHUB_API_URL") or PUBLIC_API).rstrip("/")
