"""The issues of a Jira project or search: Cloud pages by token, Data Center by offset."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs, urlsplit

from relmodels.core.errors import InputError, SourceError
from relmodels.reading.options import ReadOptions
from relmodels.reading.trackers.connection import Connection, connect, origin

FIELDS = (
    "created,resolutiondate,updated,issuetype,status,resolution,priority,components,labels,versions,fixVersions,project,"
    "assignee,reporter"
)
PAGE = 1000  # servers lower this to their own most
# Where the site's own address ends and a page of it begins.
PAGES = re.compile(r"/(jira/(software|core|servicedesk)|browse|projects|issues|secure|rest)(/|$)")


@dataclass(frozen=True)
class Jira:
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

    def issues(self, options: ReadOptions, token: str | None) -> Iterator[dict[str, Any]]:
        advice = f"Set JIRA_URL to {self.site} and JIRA_TOKEN to a token for it, and for Jira Cloud JIRA_EMAIL too."
        token = token or self._token_from_environment()
        if token and ":" not in token and os.environ.get("JIRA_EMAIL") and self._is_configured(default=True):
            token = f"{os.environ['JIRA_EMAIL'].strip()}:{token.strip()}"
        since = ""
        if day := options.fetch_from:  # The backlog also needs the older issues that were open on that day.
            since = f' AND (created >= "{day}" OR resolved >= "{day}" OR resolution IS EMPTY)'
        # Oldest first, so that issues created during the fetch don't shift the pages.
        query: dict[str, str | int] = {
            "jql": f"{self.jql}{since} ORDER BY created ASC, key ASC",
            "fields": ",".join([FIELDS, *sorted(set(re.findall(r"customfield_\d+", repr(options))))]),
            "maxResults": PAGE,
        }
        with connect(self.site, token, advice) as connection:
            pages = self._by_token if self._is_cloud(connection) else self._by_offset
            found = 0
            for page in pages(connection, query):
                found += len(page)
                yield from ({"key": issue.get("key"), **(issue.get("fields") or {})} for issue in page)
        if not found:
            # Jira hides a project from strangers by finding nothing in it.
            raise InputError(f"{self.site} shows no issues for {self.jql!r}. Check the URL. {advice}")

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

    def _page(self, connection: Connection, path: str, query: dict[str, str | int]) -> dict[str, Any]:
        page, _ = connection.get(f"{self.site}/rest/api/{path}", query)
        if not isinstance(page, dict) or not isinstance(page.get("issues"), list):
            raise InputError(f"{self.site} did not answer as Jira does. Check the URL.")
        return page

    def _by_token(self, connection: Connection, query: dict[str, str | int]) -> Iterator[list[dict[str, Any]]]:
        asked = set()
        while True:
            page = self._page(connection, "3/search/jql", query)
            yield page["issues"]
            following = page.get("nextPageToken")
            if page.get("isLast", not following):
                return
            if not following or following in asked:
                raise self._broke_off()
            asked.add(following)
            query = {**query, "nextPageToken": following}

    def _by_offset(self, connection: Connection, query: dict[str, str | int]) -> Iterator[list[dict[str, Any]]]:
        start = total = 0
        while True:
            page = self._page(connection, "2/search", {**query, "startAt": start})
            # A falling total means that issues moved up, and one may have slipped between two pages.
            if not isinstance(page.get("total"), int) or page["total"] < total or page.get("startAt", start) != start:
                raise self._broke_off()
            yield page["issues"]
            start, total = start + len(page["issues"]), page["total"]
            if start >= total:
                return
            if not page["issues"]:
                raise self._broke_off()

    def _broke_off(self) -> SourceError:
        return SourceError(f"{self.site} did not send every page of issues. Nothing was counted; try again later.")


def _is_cloud_host(url: str) -> bool:
    return origin(url)[1].endswith(".atlassian.net")


def _without_order(jql: str) -> str:
    """The query without its ORDER BY, which a quoted text may also contain."""
    pattern = r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\border\s+by\b.*"""
    return re.sub(pattern, lambda found: found[1] or "", jql, flags=re.IGNORECASE | re.DOTALL).strip()
