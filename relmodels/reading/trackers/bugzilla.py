"""The bugs of a Bugzilla product or search, from version 5.0 on."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar
from urllib.parse import parse_qsl, urlsplit

from relmodels.core.errors import InputError
from relmodels.reading.trackers.connection import BrokenPaging, Connection, NotFound, Query, connect, origin
from relmodels.reading.trackers.protocol import Bookmark, Issue, Page, Record, ReleaseDate, Request, Schema, utc_text

SCHEMA = Schema(
    {
        "key": "id",
        "created": "creation_time",
        "closed": "resolved",
        "updated": "last_change_time",
        "title": "summary",
        "link": "link",
        "project": "product",
        "type": "type",
        "status": "status",
        "category": "state",
        "resolution": "resolution",
        "priority": "priority",
        "severity": "severity",
        "component": "component",
        "release": "target_milestone",
        "assignee": "assigned_to",
    },
    lists=("keywords",),
)
FIELDS = (
    *("id", "creation_time", "last_change_time", "summary", "product", "type", "status", "resolution", "priority"),
    *("severity", "component", "target_milestone", "assigned_to", "creator", "version", "keywords", "op_sys"),
    "platform",
)
PAGE = 500  # Servers silently lower this to their own maximum.
_HISTORIES = 100
_CLOSING_FIELDS = ("cf_last_resolved", "cf_last_closed")
"""The fields in which Mozilla's and Red Hat's servers keep the closing date."""
_PAGES = re.compile(r"/(buglist\.cgi|describecomponents\.cgi|enter_bug\.cgi|query\.cgi|rest(\.cgi)?/bug/?)$")
_NO_FILTERS = {"list_id", "order", "limit", "offset", "columnlist", "query_format", "ctype", "human", "known_name"}
_NO_FILTERS |= {"query_based_on", "include_fields", "exclude_fields"}
_CHART = re.compile(r"([fovnj])(\d+)")
"""A part of a numbered condition in a custom search: its field, operator, value, negation or joiner."""


@dataclass(frozen=True)
class Bugzilla:
    """A `Tracker` for a Bugzilla product or search."""

    schema: ClassVar[Schema] = SCHEMA
    site: str
    search: tuple[tuple[str, str], ...]

    @classmethod
    def at(cls, source: str) -> "Bugzilla | None":
        url = re.sub("(?i)^bugzilla:", "", source)
        if not re.match(r"(?i)https?://", url):
            if not _configured_site():
                raise InputError(f"Set BUGZILLA_URL to the server that has the product {url!r}.")
            return cls(_configured_site(), (("product", url),))
        parts = urlsplit(url)
        if not (page := _PAGES.search(parts.path)):
            return None
        pairs = parse_qsl(parts.query.replace(";", "&"))
        search = tuple((name, value) for name, value in pairs if name not in _NO_FILTERS)
        # The server puts a quick search in place of all other parameters, those for paging too.
        if not search or {"quicksearch", "namedcmd", "regetlastlist"} & {name for name, _ in search}:
            raise InputError(
                "Give a Bugzilla product like https://HOST/buglist.cgi?product=NAME. For a quick or a saved search, "
                "choose Edit Search below its list, search again, and give the address that the browser then shows."
            )
        return cls(f"{parts.scheme}://{parts.netloc}{parts.path[: page.start()]}", search)

    @property
    def name(self) -> str:
        return "-".join(value for name, value in self.search if name == "product") or "bugzilla"

    @property
    def advice(self) -> str:
        return f"Set BUGZILLA_URL to {self.site} and BUGZILLA_API_KEY to a key for it that has not been revoked."

    def token(self, given: str | None) -> str | None:
        key = os.environ.get("BUGZILLA_API_KEY")
        if not given and key and not _configured_site():
            raise InputError(
                f"A Bugzilla key is set, but not the site it is for. If it is, set BUGZILLA_URL to {self.site}."
            )
        return given or (key if key and origin(_configured_site()) == origin(self.site) else None)

    def pages(self, request: Request, bookmark: Bookmark | None) -> Iterator[Page]:
        """Page by id until a page is empty, since a short page may only show the server's own limit."""
        searches: list[tuple[Query, list[tuple[str, str, str]]]] = [({}, [])]
        if request.changed_since is not None:
            searches = [({"last_change_time": utc_text(request.changed_since)}, [])]
        elif request.since:  # The backlog also needs the older open ones.
            searches = [({"last_change_time": f"{request.since}T00:00:00Z"}, []), ({}, [("resolution", "isempty", "")])]
        fields = ",".join([*FIELDS, "is_open", *_CLOSING_FIELDS, *request.custom_fields])
        place, after = bookmark or (0, 0)
        with connect(self.site, request.token, "Bugzilla", self.advice, "X-BUGZILLA-API-KEY") as connection:
            service = _Service.of(connection, request.token)
            while place < len(searches):
                plain, conditions = searches[place]
                query = self._narrowed([*conditions, ("bug_id", "greaterthan", str(after))])
                bugs = service.search({**query, **plain, "order": "bug_id", "limit": PAGE, "include_fields": fields})
                ids = [bug["id"] for bug in bugs]
                if ids != sorted(ids) or (ids and ids[0] <= after):
                    raise BrokenPaging(self.site)
                closings = service.closing_times([bug["id"] for bug in bugs if _is_closed(bug) and not _closing(bug)])
                place, after = (place, ids[-1]) if ids else (place + 1, 0)
                issues = [self._issue(bug, closings.get(bug["id"]), request.custom_fields) for bug in bugs]
                yield Page(issues, [place, after] if place < len(searches) else None, warning=service.warning)

    def releases(self, token: str | None, projects: Sequence[str]) -> dict[str, ReleaseDate]:
        return {}  # Bugzilla's milestones have no dates.

    def _narrowed(self, conditions: Sequence[tuple[str, str, str]]) -> Query:
        """The search with further conditions. Its own go in brackets, since they may be joined by OR.

        The numbers must leave no gap, because the server numbers the condition that it adds by counting them.
        """
        plain: dict[str, list[str]] = {}
        numbered: dict[int, dict[str, str]] = {}
        for name, value in self.search:
            if part := _CHART.fullmatch(name):
                numbered.setdefault(int(part[2]), {})[part[1]] = value
            else:
                plain.setdefault(name, []).append(value)
        charts = [chart for _, chart in sorted(numbered.items()) if chart.get("f", "noop") != "noop"]
        joiner = plain.pop("j_top", ["AND"])[0]
        if charts:
            unclosed = sum({"OP": 1, "CP": -1}.get(chart["f"], 0) for chart in charts)
            charts = [{"f": "OP", "j": joiner}, *charts, *[{"f": "CP"}] * (1 + unclosed)]
        charts += [dict(zip("fov", each, strict=True)) for each in conditions]
        parts = {f"{part}{number}": value for number, chart in enumerate(charts, 1) for part, value in chart.items()}
        return {name: values if len(values) > 1 else values[0] for name, values in plain.items()} | parts

    def _issue(self, bug: Record, closed_in_history: str | None, custom_fields: Sequence[str]) -> Issue:
        fields = {name: bug.get(name) for name in (*FIELDS, *custom_fields)}
        unset = {name: None for name, value in fields.items() if value in ("--", "---", ["---"])}
        own = {
            "link": f"{self.site}/show_bug.cgi?id={bug['id']}",
            "state": "closed" if _is_closed(bug) else "open",
            "resolved": (_closing(bug) or closed_in_history) if _is_closed(bug) else None,
        }
        return SCHEMA.issue(fields | unset | own)


@dataclass(frozen=True)
class _Service:
    """Bugzilla's methods, called by REST or else by JSON-RPC.

    Stock 5.0 and 5.2 ignore a key in a header, and then show only the public bugs. Their REST takes the key in the
    address alone, which servers log, so they are called by JSON-RPC with the key in the body.
    """

    connection: Connection
    key_for_rpc: str | None = None
    warning: str = ""

    @classmethod
    def of(cls, connection: Connection, key: str | None) -> "_Service":
        if not key:
            return cls(connection)
        with suppress(NotFound):  # The servers that read the header also know this method.
            cls(connection)._call("User.whoami", "whoami", {})
            return cls(connection)
        with suppress(NotFound):
            (service := cls(connection, key.strip()))._call("Bugzilla.version", "version", {})
            return service
        warning = "Bugzilla did not confirm the key, so private bugs may be missing. Let /jsonrpc.cgi be reached."
        return cls(connection, warning=warning)

    def search(self, query: Query) -> list[dict[str, Any]]:
        return self.connection.records(self._call("Bug.search", "bug", query), "bugs", "id")

    def closing_times(self, ids: Sequence[int]) -> dict[int, str]:
        """The time at which each bug last went from no resolution to having one, according to its history."""
        times = {}
        for first in range(0, len(ids), _HISTORIES):
            batch = [str(each) for each in ids[first : first + _HISTORIES]]
            content = self._call("Bug.history", f"bug/{batch[0]}/history", {"ids": batch})
            for bug in self.connection.records(content, "bugs", "id"):
                for edit in bug.get("history") or ():
                    changes = (each for each in edit["changes"] if each["field_name"] == "resolution")
                    if any(each["added"] and each["removed"] in ("", "---") for each in changes):
                        times[bug["id"]] = edit["when"]
        return times

    def _call(self, method: str, path: str, query: Query) -> Any:
        base = self.connection.base
        if self.key_for_rpc is None:
            content = self.connection.ask(f"{base}/rest/{path}", query).content
        else:
            lists = {name: str(query[name]).split(",") for name in ["include_fields"] if name in query}
            body = {"method": method, "params": [{**query, **lists, "Bugzilla_api_key": self.key_for_rpc}], "id": 1}
            content = self.connection.ask(f"{base}/jsonrpc.cgi", body=body).content
        if isinstance(content, dict) and (error := content.get("error")):
            raise self.connection.refusal((error if isinstance(error, dict) else content).get("message"))
        return content.get("result") if self.key_for_rpc and isinstance(content, dict) else content


def _is_closed(bug: Record) -> bool:
    return not bug.get("is_open", not bug.get("resolution"))


def _closing(bug: Record) -> str | None:
    return next((bug[name] for name in _CLOSING_FIELDS if bug.get(name)), None)


def _configured_site() -> str:
    return os.environ.get("BUGZILLA_URL", "").rstrip("/")
