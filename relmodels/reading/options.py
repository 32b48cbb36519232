"""What a user can say about how a source is read. Plain values only: settings files and manifests hold them."""

import codecs
import re
from dataclasses import dataclass, fields
from datetime import date, datetime, timedelta
from typing import TypedDict

from relmodels.core.arguments import check_timezone
from relmodels.core.errors import InputError
from relmodels.core.limits import YEARS

CHOICES = {
    "kind": ("intervals", "times", "counts", "totals", "defects"),
    "period": ("day", "week", "month"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
}
CONDITION = re.compile(r"(?P<column>.+?)(?P<negated>!?)==?(?P<values>.*)", re.DOTALL)


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a flag of the command line; docs/inputs.md describes them."""

    kind: str | None = None
    column: str | None = None
    date_column: str | None = None
    covariates: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    period: str | None = None
    since: str | None = None
    as_of: str | None = None
    timezone: str | None = None
    types: tuple[str, ...] = ()
    rejected: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    by: str | None = None
    token_secret: str | None = None
    closed_column: str | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            tidy = _texts if field.default == () else _text
            object.__setattr__(self, field.name, tidy(field.name, getattr(self, field.name)))
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} can't be {getattr(self, name)!r}. Choose from: {', '.join(choices)}.")
        for condition in self.where:
            if not CONDITION.fullmatch(condition):
                raise InputError(f"where {condition!r} is not a condition. Write COLUMN=VALUE or COLUMN!=VALUE.")
        since, as_of = _day("since", self.since), _day("as_of", self.as_of)
        if since and as_of and since > as_of:
            raise InputError(f"since ({self.since}) is later than as_of ({self.as_of}). Swap them.")
        if self.timezone:
            check_timezone(self.timezone)
        if self.encoding:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(f"No encoding is called {self.encoding!r}. Use a name like cp1252 or gbk.") from None
        # Prefect allows no other characters in a block's name, and most tokens have some, so none is echoed or stored.
        if self.token_secret and not re.fullmatch(r"[a-z0-9-]+", self.token_secret):
            raise InputError(
                "token_secret is the name of a Prefect secret (lowercase letters, digits and dashes), not the token."
            )

    @property
    def fetch_from(self) -> date | None:
        """Early enough to ask a tracker from, whatever its time zone."""
        since = _day("since", self.since)
        return since - timedelta(days=2) if since else None


class ReadKeywords(TypedDict, total=False):
    """The options that make sense for a single history read without Prefect."""

    kind: str | None
    column: str | None
    date_column: str | None
    covariates: tuple[str, ...]
    sheet: str | None
    encoding: str | None
    decimal: str | None
    date_order: str | None
    period: str | None
    since: str | None
    as_of: str | None
    timezone: str | None
    types: tuple[str, ...]
    rejected: tuple[str, ...]
    where: tuple[str, ...]
    closed_column: str | None


def _text(name: str, value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, date):  # TOML has dates of its own
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{name} must be text, not {value!r}.")
    text = str(value).strip()
    return (text.lower() if name in CHOICES else text) or None


def _texts(name: str, value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    return tuple(text for item in items if (text := _text(name, item)))


def _day(name: str, text: str | None) -> date | None:
    if text is None:
        return None
    try:
        day = datetime.fromisoformat(text).date()
    except ValueError:
        raise InputError(f"{name} {text!r} is not a date. Write it like 2024-03-31.") from None
    if day.year not in YEARS:
        raise InputError(f"{name} {text!r} is outside the years {YEARS[0]} to {YEARS[-1]}. Check the year.")
    return day
