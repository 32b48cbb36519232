"""Every page of a Jira search: Cloud pages by token, and Data Center by offset within windows of creation time."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from relmodels.core.errors import InputError, SourceError
from relmodels.reading.trackers.connection import Connection

PAGE = 1000  # servers lower this to their own most
MOST_RESULTS = 10_000
"""Data Center's search platform may refuse to page any further."""
_ZONES_APART = timedelta(hours=26)
_MINUTE = timedelta(minutes=1)

Window = tuple[datetime | None, datetime | None]


@dataclass(frozen=True)
class Search:
    connection: Connection
    jql: str
    fields: str

    def by_token(self) -> list[dict[str, Any]]:
        issues, asked, following = [], set(), None
        while True:
            page = self._page("3/search/jql", (None, None), {"nextPageToken": following} if following else {})
            issues += page["issues"]
            following = page.get("nextPageToken")
            if page.get("isLast", not following):
                return issues
            if not following or following in asked:
                raise self._broke_off()
            asked.add(following)

    def by_windows(self, window: Window = (None, None)) -> list[dict[str, Any]]:
        """A window with too many issues is halved. Its halves share one boundary, so no time zone can open a gap."""
        issues: list[dict[str, Any]] = []
        total = 0
        while True:
            start = len(issues)
            page = self._page("2/search", window, {"startAt": start, "maxResults": min(PAGE, MOST_RESULTS - start)})
            # A falling total means that issues moved up, and one may have slipped between two pages.
            if not isinstance(page.get("total"), int) or page["total"] < total or page.get("startAt", start) != start:
                raise self._broke_off()
            issues, total = issues + page["issues"], page["total"]
            if len(issues) >= total:
                return issues
            if not page["issues"]:
                raise self._broke_off()
            if total > MOST_RESULTS:
                middle = self._middle(window, issues[0])
                issues = self.by_windows((window[0], middle)) + self.by_windows((middle, window[1]))
                if len(issues) < total:
                    raise self._broke_off()
                return issues

    def _middle(self, window: Window, oldest: dict[str, Any]) -> datetime:
        try:
            created = datetime.fromisoformat(oldest["fields"]["created"]).replace(tzinfo=None)
        except (KeyError, TypeError, ValueError):
            raise self._not_jira() from None
        first = max(window[0] or datetime.min, created.replace(second=0, microsecond=0) - _ZONES_APART)
        end = window[1] or datetime.now(UTC).replace(tzinfo=None) + _ZONES_APART
        if (half := (end - first) // _MINUTE // 2) < 1:
            raise InputError(
                f"{self.connection.base} has over {MOST_RESULTS:,} issues that were created in the same minute, on "
                f"{created.date()}, and won't page through so many. Narrow the search with ?jql= in the URL."
            )
        return first + half * _MINUTE

    def _page(self, path: str, window: Window, paging: dict[str, str | int]) -> dict[str, Any]:
        edges = zip((">=", "<"), window, strict=True)
        within = "".join(f' AND created {sign} "{edge:%Y-%m-%d %H:%M}"' for sign, edge in edges if edge)
        # Oldest first, so that issues created during the fetch don't shift the pages.
        jql = f"{self.jql}{within} ORDER BY created ASC, key ASC"
        query: dict[str, str | int] = {"jql": jql, "fields": self.fields, "maxResults": PAGE}
        page, _ = self.connection.get(f"{self.connection.base}/rest/api/{path}", query | paging)
        if not isinstance(page, dict) or not isinstance(page.get("issues"), list):
            raise self._not_jira()
        return page

    def _not_jira(self) -> InputError:
        return InputError(f"{self.connection.base} did not answer as Jira does. Check the URL.")

    def _broke_off(self) -> SourceError:
        return SourceError(
            f"{self.connection.base} did not send every page of issues. Nothing was counted; try again later."
        )
