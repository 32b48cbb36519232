"""What every live tracker gives: typed issues, and the roles of their fields."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, ClassVar, Protocol

from relmodels.core.errors import InputError
from relmodels.core.limits import YEARS
from relmodels.core.wording import quoted
from relmodels.reading.formats.json_records import flattened, text_of
from relmodels.reading.options import ReadOptions


@dataclass(frozen=True)
class Issue:
    key: str
    created: float | None
    """In Unix time, like `closed` and `updated`."""
    closed: float | None
    updated: float | None
    fields: dict[str, str]
    """Every field as text, under the tracker's own name for it."""
    is_pull_request: bool = False
    shipped: dict[str, float] = field(default_factory=dict)
    """When each of its releases was shipped, if it has been."""


@dataclass(frozen=True)
class Schema:
    roles: Mapping[str, str]
    """The field for each role that the tracker has. "key", "created", "closed" and "updated" are always there."""
    lists: tuple[str, ...]
    """The fields that may have several values."""
    shipped_at: Callable[[Mapping[str, Any]], object]
    """The date on which a release of the tracker's JSON was shipped, or nothing."""

    def issue(self, record: Mapping[str, Any], is_pull_request: bool = False) -> Issue:
        """The issue in one record of the tracker's JSON."""
        flat = flattened(record)
        fields = {name: text_of(item) for name, item in flat.items()}
        key, *times = (fields.get(self.roles[role], "") for role in ("key", "created", "closed", "updated"))
        created, closed, updated = map(_unix_time, times)
        if times[0] and created is None:
            raise InputError(f"The tracker gave {quoted(times[0])} as the creation of {quoted(key)}. Check its URL.")
        return Issue(
            key, created, closed, updated, fields, is_pull_request, self._shipped(flat.get(self.roles["release"]))
        )

    def _shipped(self, item: object) -> dict[str, float]:
        releases = [each for each in (item if isinstance(item, list) else [item]) if isinstance(each, dict)]
        times = {text_of(each): _unix_time(str(self.shipped_at(each))) for each in releases}
        return {name: time for name, time in times.items() if time is not None}


class Tracker(Protocol):
    schema: ClassVar[Schema]

    @property
    def name(self) -> str:
        """The name of the series."""

    def issues(self, options: ReadOptions, token: str | None, changed_since: float | None) -> Iterator[Issue]:
        """Each issue once, or only those that have changed since a Unix time. A list that is cut short is an error."""


def _unix_time(text: str) -> float | None:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment.year in YEARS else None
