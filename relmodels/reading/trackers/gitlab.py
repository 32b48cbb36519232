"""The issues of a GitLab project, through the REST API."""

import os
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar
from urllib.parse import quote, unquote, urlsplit

from relmodels.core.errors import InputError
from relmodels.reading.options import ReadOptions
from relmodels.reading.trackers.connection import Query, connect, origin
from relmodels.reading.trackers.protocol import Issue, Schema

PUBLIC_SITE = "https://gitlab.com"
SCHEMA = Schema(
    {
        "key": "number",
        "created": "created_at",
        "closed": "closed_at",
        "updated": "updated_at",
        "title": "title",
        "link": "web_url",
        "labels": "labels",
        "status": "state",
        "original": "duplicate_of",
        "severity": "severity",
        "release": "milestone",
        "assignee": "assignees",
    },
    lists=("labels", "assignees"),
    shipped_at=lambda milestone: milestone.get("state") == "closed" and milestone.get("due_date"),
)
FIELDS = (*SCHEMA.roles.values(), "author")
_PROJECT = r"(?P<project>\d+|\w[\w.-]*(?:/\w[\w.-]*?)+?)(?:\.git)?(?P<rest>/-/.*|/issues)?/?"


@dataclass(frozen=True)
class GitLab:
    schema: ClassVar[Schema] = SCHEMA
    site: str
    project: str
    """Its path, or its number."""

    @classmethod
    def at(cls, source: str) -> "GitLab | None":
        marked, url, site = source.lower().startswith("gitlab:"), re.sub("(?i)^gitlab:", "", source), _configured_site()
        url = url if re.match(r"(?i)https?://", url) else f"{site}/{url.strip('/')}"
        parts = urlsplit(url)
        if found := re.fullmatch(r"(.*)/api/v4/projects/([^/]+)(?:/issues)?/?", url):
            return cls(found[1], unquote(found[2]))
        jira = re.search("/(browse|projects)/[A-Z]", parts.path)  # Both may be on one host.
        own = url.startswith(f"{site}/") and not jira
        if not (marked or own or "/-/" in parts.path or origin(url)[1].split(".")[0] == "gitlab"):
            return None
        site = site if own else f"{parts.scheme}://{parts.netloc}"
        found = re.fullmatch(_PROJECT, url.removeprefix(f"{site}/"))
        if not found or (found["rest"] or "").strip("/") not in ("", "issues", "-/issues", "-/work_items"):
            raise InputError(
                "Give the GitLab project as gitlab:GROUP/PROJECT or by its plain URL, "
                "and choose labels with --types and --where."
            )
        return cls(site, found["project"])

    @property
    def name(self) -> str:
        return self.project.replace("/", "-")

    def issues(self, options: ReadOptions, token: str | None, changed_since: float | None) -> Iterator[Issue]:
        advice = "Set GITLAB_TOKEN to a token with the scope read_api"
        advice += "." if self.site == PUBLIC_SITE else f", and GITLAB_URL to {self.site}."
        if not token and origin(self.site) == origin(_configured_site()):
            token = os.environ.get("GITLAB_TOKEN")
        # Oldest first, so that issues opened during the fetch don't shift the pages.
        query: Query = {"scope": "all", "order_by": "created_at", "sort": "asc", "per_page": 100}
        queries = [query]
        if changed_since is not None:
            queries = [query | {"updated_after": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(changed_since))}]
        elif options.since:  # The backlog also needs the older open ones.
            queries = [query | {"updated_after": f"{options.fetch_from}T00:00:00Z"}, query | {"state": "opened"}]
        with connect(self.site, token, advice) as connection:
            url = f"{self.site}/api/v4/projects/{quote(self.project, safe='')}/issues"
            for issue in connection.linked_pages(url, queries, "iid", "GitLab"):
                # Its own types are issue, incident and task. Labels say which are bugs.
                original = (issue.get("_links") or {}).get("closed_as_duplicate_of")
                own = {"number": issue["iid"], "work_item": issue.get("issue_type"), "duplicate_of": original}
                yield SCHEMA.issue({field: issue.get(field) for field in FIELDS} | own)


def _configured_site() -> str:
    return (os.environ.get("GITLAB_URL") or os.environ.get("CI_SERVER_URL") or PUBLIC_SITE).rstrip("/")
