"""The issues of a Jira project or search: its address, its login and its query."""

import math
import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar
from urllib.parse import parse_qs, quote, urlsplit

from relmodels.core.errors import InputError
from relmodels.reading.options import ReadOptions
from relmodels.reading.trackers.connection import Connection, LoginRefused, connect, origin
from relmodels.reading.trackers.jira_search import Search
from relmodels.reading.trackers.protocol import Issue, Schema

SCHEMA = Schema(
    {
        "key": "key",
        "created": "created",
        "closed": "resolutiondate",
        "updated": "updated",
        "title": "summary",
        "link": "link",
        "project": "project",
        "type": "issuetype",
        "labels": "labels",
        "status": "status",
        "category": "statusCategory",
        "resolution": "resolution",
        "priority": "priority",
        "component": "components",
        "release": "fixVersions",
        "assignee": "assignee",
    },
    lists=("labels", "components", "versions", "fixVersions"),
    shipped_at=lambda version: version.get("released") and version.get("releaseDate"),
)
FIELDS = (
    "created,resolutiondate,updated,summary,issuetype,status,resolution,priority,components,labels,versions,"
    "fixVersions,project,assignee,reporter"
)
GATEWAY = "https://api.atlassian.com/ex/jira"
# Where the site's own address ends and a page of it begins.
PAGES = re.compile(r"/(jira/(software|core|servicedesk)|browse|projects|issues|secure|rest)(/|$)")


@dataclass(frozen=True)
class Jira:
    schema: ClassVar[Schema] = SCHEMA
    site: str
    jql: str
    name: str

    @classmethod
    def at(cls, url: str) -> "Jira | None":
        parts = urlsplit(url)
        page = PAGES.search(parts.path)
        root = parts.path[: page.start()] if page else parts.path.rstrip("/")
        site = f"{parts.scheme}://{parts.netloc}{'' if _is_cloud_host(url) else root}"
        query = {name: values[0] for name, values in parse_qs(parts.query).items()}
        project = re.search(r"/(?:browse|projects)/([A-Za-z]\w*)(?:-\d+)?(?:/|$)", parts.path)
        clauses, name = [], "jira"
        if project:
            clauses, name = [f'project = "{project[1].upper()}"'], project[1].upper()
        if jql := _without_order(query.get("jql", "")):
            clauses.append(f"({jql})")
            named = re.search(r"\bproject\s*=\s*[\"']?(\w+)", jql, re.IGNORECASE)
            name = named[1].upper() if named and not project else name
        elif query.get("filter", "").isdecimal():
            clauses, name = [*clauses, f"filter = {query['filter']}"], f"filter-{query['filter']}"
        return cls(site, " AND ".join(clauses), name) if clauses else None

    def issues(self, options: ReadOptions, token: str | None, changed_since: float | None) -> Iterator[Issue]:
        token, jql = token or self._token_from_environment(), self.jql
        if token and ":" not in token and os.environ.get("JIRA_EMAIL") and self._is_configured(default=True):
            token = f"{os.environ['JIRA_EMAIL'].strip()}:{token.strip()}"
        if day := options.fetch_from:  # The backlog also needs the older issues that were open on that day.
            jql += f' AND (created >= "{day}" OR resolved >= "{day}" OR resolution IS EMPTY)'
        if changed_since is not None:  # As a span, since Jira reads a date in the time zone of the user.
            jql += f' AND updated >= "-{math.ceil((time.time() - changed_since) / 60)}m"'
        fields = ",".join([FIELDS, *sorted(set(re.findall(r"customfield_\d+", repr(options))))])
        issues = self._search(jql, fields, token)
        if not issues and changed_since is None:
            # Jira hides a project from strangers by finding nothing in it.
            raise InputError(f"{self.site} shows no issues for {self.jql!r}. Check the URL. {self._advice}")
        for issue in issues:
            own = {"key": issue.get("key"), "link": f"{self.site}/browse/{issue.get('key')}"}
            yield SCHEMA.issue(own | (issue.get("fields") or {}))

    @property
    def _advice(self) -> str:
        return (
            f"Set JIRA_URL to {self.site} and JIRA_TOKEN to a token for it that has not expired. Jira Cloud also needs "
            "JIRA_EMAIL. A token with scopes needs read:jira-work, and works only through Atlassian's API gateway: "
            f"set JIRA_CLOUD_ID to the id that {self.site}/_edge/tenant_info shows."
        )

    def _search(self, jql: str, fields: str, token: str | None) -> list[dict[str, Any]]:
        cloud_id = os.environ.get("JIRA_CLOUD_ID", "").strip() if token and self._is_configured(default=True) else ""
        if not cloud_id:
            try:
                with connect(self.site, token, self._advice) as connection:
                    search = Search(connection, jql, fields)
                    return search.by_token() if self._is_cloud(connection) else search.by_windows()
            except LoginRefused:
                # Nothing tells a token with scopes from one without, except that the site itself refuses it.
                if not (token and _is_cloud_host(self.site) and (cloud_id := self._cloud_id())):
                    raise
        with connect(f"{GATEWAY}/{quote(cloud_id, safe='')}", token, self._advice) as connection:
            return Search(connection, jql, fields).by_token()

    def _cloud_id(self) -> str:
        with suppress(InputError), connect(self.site, None, self._advice) as connection:
            about, _ = connection.get(f"{self.site}/_edge/tenant_info")
            return str(about.get("cloudId", "")) if isinstance(about, dict) else ""
        return ""

    def _is_configured(self, default: bool = False) -> bool:
        configured = os.environ.get("JIRA_URL")
        return origin(configured) == origin(self.site) if configured else default

    def _token_from_environment(self) -> str | None:
        token = os.environ.get("JIRA_TOKEN") or os.environ.get("JIRA_API_TOKEN")
        if token and not os.environ.get("JIRA_URL"):
            raise InputError(f"A Jira token is set, but not the site it is for. If it is, set JIRA_URL to {self.site}.")
        return token if self._is_configured() else None

    def _is_cloud(self, connection: Connection) -> bool:
        if _is_cloud_host(self.site):
            return True
        about, _ = connection.get(f"{self.site}/rest/api/2/serverInfo")
        return isinstance(about, dict) and about.get("deploymentType") == "Cloud"


def _is_cloud_host(url: str) -> bool:
    return origin(url)[1].endswith(".atlassian.net")


def _without_order(jql: str) -> str:
    """The query without its ORDER BY, which a quoted text may also contain."""
    pattern = r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\border\s+by\b.*"""
    return re.sub(pattern, lambda found: found[1] or "", jql, flags=re.IGNORECASE | re.DOTALL).strip()
