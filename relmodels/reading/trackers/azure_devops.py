"""The work items of an Azure DevOps project or saved query, on Services and on Server 2019 or later."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, ClassVar
from urllib.parse import parse_qs, quote, unquote, urlsplit

from relmodels.core.errors import InputError
from relmodels.core.text_table import fold
from relmodels.reading.trackers.connection import BrokenPaging, Connection, NotFound, connect, origin
from relmodels.reading.trackers.protocol import (
    MOVED,
    Bookmark,
    Issue,
    Page,
    Record,
    ReleaseDate,
    Request,
    Schema,
    utc_text,
)

SCHEMA = Schema(
    {
        "key": "Id",
        "created": "CreatedDate",
        "closed": "EndDate",
        "updated": "ChangedDate",
        "title": "Title",
        "link": "Link",
        "project": "TeamProject",
        "type": "WorkItemType",
        "labels": "Tags",
        "status": "State",
        "category": "StateCategory",
        "resolution": "ResolvedReason",
        "reason": "Reason",
        "priority": "Priority",
        "severity": "Severity",
        "component": "AreaPath",
        "release": "Iterations",
        "assignee": "AssignedTo",
    },
    lists=("Tags", "Areas", "Iterations"),
)
FIELDS = (*SCHEMA.roles.values(), "IterationPath", "CreatedBy", "ResolvedDate", "ClosedDate", "FoundIn")
"""The fields to keep, each named by the last part of its reference name."""
BATCH = 200
_VERSION = {"api-version": "5.0"}
_ENDS = ("Resolved", "Completed", "Removed")
"""The categories of the states in which no work is left but to verify the fix."""
_BUILT_IN, _OF_A_BOARD = ("System.", "Microsoft."), "WEF_"
_LONGEST_CUSTOM_VALUE = 200
_GUID = r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
_PAGE = re.compile(r"/_(workitems|queries|boards|backlogs|sprints|dashboards|git|build|wiki|apis)(/|$)", re.IGNORECASE)


@dataclass(frozen=True)
class AzureDevOps:
    """A `Tracker` for an Azure DevOps project or saved query."""

    schema: ClassVar[Schema] = SCHEMA
    collection: str
    """The address of the organisation, or on a server that of the collection."""
    project: str
    query: str | None = None
    """The id of a saved query."""

    @classmethod
    def at(cls, source: str) -> "AzureDevOps | None":
        url, configured = re.sub("(?i)^azure:", "", source), _configured_collection()
        if not re.match(r"(?i)https?://", url):
            url = f"{configured or 'https://dev.azure.com'}/{url.strip('/')}"
        parts = urlsplit(url)
        page, is_own = _PAGE.search(parts.path), bool(configured) and url.startswith(f"{configured}/")
        is_own = is_own and not re.search("/(browse|projects|repos|-|api)/", parts.path)  # One host may have several.
        if not (url != source or page or is_own or _is_services(url)):
            return None
        names = [name for name in parts.path[: page.start() if page else None].split("/") if name]
        if parts.hostname == "dev.azure.com":
            names = names[:2] if len(names) > 1 else []
        elif _is_services(url):
            names = names[: 2 if names[:1] == ["DefaultCollection"] else 1]
        saved = re.search(rf"_queries.*?({_GUID})", f"{parts.path}?{parts.query}")
        if not names or "tempQueryId" in parse_qs(parts.query) or "wiql" in parse_qs(parts.query):
            raise InputError(
                "Give an Azure DevOps project like https://dev.azure.com/ORG/PROJECT, or save the query and give the "
                "address that the browser then shows."
            )
        collection = "/".join([f"{parts.scheme}://{parts.netloc}", *names[:-1]])
        return cls(collection, unquote(names[-1]), saved and saved[1])

    @property
    def name(self) -> str:
        return f"{self.project}-{self.query[:8]}" if self.query else self.project

    @property
    def advice(self) -> str:
        advice = "Set AZURE_DEVOPS_TOKEN to a token that has not expired and has the scope Work Items (Read)"
        return advice + ("." if _is_services(self.collection) else f", and AZURE_DEVOPS_URL to {self.collection}.")

    def token(self, given: str | None) -> str | None:
        configured = _configured_collection()
        is_meant = origin(configured) == origin(self.collection) if configured else _is_services(self.collection)
        own = os.environ.get("AZURE_DEVOPS_TOKEN") or os.environ.get("AZURE_DEVOPS_EXT_PAT")
        token = (given or (own if is_meant else None) or "").strip()
        return (token if ":" in token else f":{token}") if token else None

    def pages(self, request: Request, bookmark: Bookmark | None) -> Iterator[Page]:
        with self._connect(request.token) as connection:
            items = _WorkItems(self, connection)
            if self.query and request.changed_since is None:
                yield from items.in_batches(bookmark)
            else:
                yield from items.latest_revisions(request.changed_since, bookmark)

    def releases(self, token: str | None, projects: Sequence[str]) -> dict[str, ReleaseDate]:
        with self._connect(token) as connection:
            url = f"{self.api(self.project)}/classificationnodes/iterations"
            (root,) = connection.records([connection.ask(url, _VERSION | {"$depth": "14"}).content], None, "name")
        return dict(_iterations(root, ""))

    def api(self, project: str | None) -> str:
        return "/".join([self.collection, *([quote(project, safe="")] if project else []), "_apis/wit"])

    def _connect(self, token: str | None) -> AbstractContextManager[Connection]:
        return connect(self.collection, token, "Azure DevOps", self.advice)


@dataclass(frozen=True)
class _WorkItems:
    """The two ways to list work items: the reporting feed of their revisions, and a query's ids in batches."""

    tracker: AzureDevOps
    connection: Connection
    categories: dict[tuple[str, str], dict[str, str]] = field(default_factory=dict)
    """A cache of each state's category, keyed by project and work item type."""

    def latest_revisions(self, changed_since: float | None, bookmark: Bookmark | None) -> Iterator[Page]:
        """Yield pages of the items' latest revisions from the reporting feed.

        The feed has no limit on its length, and lists deleted items too. A query may span all projects.
        """
        wanted = set(self._ids_of_query()) if self.tracker.query else None
        url = f"{self.tracker.api(None if self.tracker.query else self.tracker.project)}/reporting/workitemrevisions"
        flags = dict.fromkeys(("includeLatestOnly", "includeDeleted", "includeIdentityRef"), "true")
        start = {} if changed_since is None else {"startDateTime": utc_text(changed_since)}
        while True:
            place = {"continuationToken": bookmark[0]} if bookmark else start
            content = self.connection.ask(url, _VERSION | flags | place).content
            latest = {each["id"]: each for each in self.connection.records(content, "values", "id")}
            gone = {key for key, each in latest.items() if each.get("fields", {}).get("System.IsDeleted")}
            gone |= set() if wanted is None else latest.keys() - wanted
            # The last batch has a link and a token too, with which to ask for later changes.
            linked = parse_qs(urlsplit(str(content.get("nextLink"))).query).get("continuationToken", [None])
            following = None if content.get("isLastBatch") else [content.get("continuationToken") or linked[0]]
            if following and following in ([None], bookmark):
                raise BrokenPaging(self.connection.base)
            issues = [self._issue(each) for key, each in latest.items() if key not in gone]
            yield Page(issues, following, list(map(str, gone)))
            if (bookmark := following) is None:
                return

    def in_batches(self, bookmark: Bookmark | None) -> Iterator[Page]:
        ids = [each for each in self._ids_of_query() if not bookmark or each > bookmark[0]]
        for first in range(0, len(ids), BATCH):
            # An item that is deleted meanwhile comes as null.
            body = {"ids": (batch := ids[first : first + BATCH]), "errorPolicy": "omit"}
            content = self.connection.ask(f"{self.tracker.api(None)}/workitemsbatch", _VERSION, body).content
            found = content.get("value") if isinstance(content, dict) else None
            items = self.connection.records([*filter(None, found)] if isinstance(found, list) else None, None, "id")
            yield Page([*map(self._issue, items)], None if batch[-1] == ids[-1] else batch[-1:])

    def _ids_of_query(self) -> list[int]:
        try:
            reply = self.connection.ask(f"{self.tracker.api(self.tracker.project)}/wiql/{self.tracker.query}", _VERSION)
        except InputError as error:
            if "VS402337" not in str(error):
                raise
            raise InputError(
                "The saved query finds over 20,000 work items, which is more than Azure DevOps lists. Narrow it, or "
                "give the project's address, which has no such limit, and filter with --where."
            ) from None
        if isinstance(reply.content, dict) and "workItemRelations" in reply.content:  # A tree, or direct links.
            links = self.connection.records(reply.content, "workItemRelations", "target")
            return sorted({link["target"]["id"] for link in links})
        return sorted({each["id"] for each in self.connection.records(reply.content, "workItems", "id")})

    def _issue(self, item: Record) -> Issue:
        given = item.get("fields") or {}
        fields: dict[str, Any] = {
            name.rpartition(".")[2]: value for name, value in given.items() if name.startswith(_BUILT_IN)
        }
        project = str(fields.get("TeamProject") or self.tracker.project)
        category = self._categories(project, str(fields.get("WorkItemType"))).get(str(fields.get("State")))
        ended = fields.get("ResolvedDate") or fields.get("ClosedDate")
        ended = ended or (category and fields.get("StateChangeDate"))
        own = {
            "Id": item["id"],
            "Link": f"{self.tracker.collection}/{quote(project, safe='')}/_workitems/edit/{item['id']}",
            "StateCategory": category,
            "EndDate": ended,
            "Areas": _paths_above(fields.get("AreaPath")),
            "Iterations": _paths_above(fields.get("IterationPath")),
        }
        if category and category not in _ENDS:  # A reactivated item may keep these from its first round.
            own |= {"EndDate": None, "ResolvedReason": None}
        custom = {
            name.rpartition(".")[2]: value
            for name, value in given.items()
            if not name.startswith((*_BUILT_IN, _OF_A_BOARD)) and len(str(value)) <= _LONGEST_CUSTOM_VALUE
        }
        is_here = self.tracker.query or re.fullmatch(_GUID, self.tracker.project)
        has_moved = not is_here and fold(project) != fold(self.tracker.project)
        record = custom | {name: fields.get(name) for name in FIELDS} | own
        return SCHEMA.issue(record, left_out_as=MOVED * has_moved)

    def _categories(self, project: str, kind: str) -> dict[str, str]:
        if (project, kind) not in self.categories:
            url, states = f"{self.tracker.api(project)}/workitemtypes/{quote(kind, safe='')}/states", []
            with suppress(NotFound):  # The type has been deleted, so its states go by their names.
                content = self.connection.ask(url, {"api-version": "5.0-preview.1"}).content
                states = self.connection.records(content, "value", "name")
            self.categories[project, kind] = {each["name"]: each.get("category", "") for each in states}
        return self.categories[project, kind]


def _paths_above(path: object) -> list[str]:
    """An area or iteration and those that contain it, without the project's name in front."""
    names = str(path or "").split("\\")[1:]
    return ["\\".join(names[:depth]) for depth in range(len(names), 0, -1)]


def _iterations(node: Record, prefix: str) -> Iterator[tuple[str, ReleaseDate]]:
    """The iterations below a node, with their last days. Only a top-level one that has ended counts as shipped."""
    for child in node.get("children") or ():
        day = ReleaseDate.of((child.get("attributes") or {}).get("finishDate")).day
        yield prefix + child["name"], ReleaseDate(day, bool(day and day < date.today() and not prefix))
        yield from _iterations(child, f"{prefix}{child['name']}\\")


def _is_services(url: str) -> bool:
    host = origin(url)[1]
    return host == "dev.azure.com" or host.endswith(".visualstudio.com")


def _configured_collection() -> str:
    return (os.environ.get("AZURE_DEVOPS_URL") or os.environ.get("SYSTEM_COLLECTIONURI") or "").rstrip("/")
