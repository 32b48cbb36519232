"""The options for reading a source. They are plain values, since settings files and manifests store them."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TypedDict

from relmodels.core.arguments import check_timezone
from relmodels.core.conditions import Condition
from relmodels.core.errors import InputError
from relmodels.core.limits import YEARS
from relmodels.core.meaning import BY_OPTION, BY_TRACKER, Meaning

CHOICES = {
    "kind": ("intervals", "times", "counts", "totals", "defects"),
    "period": ("day", "week", "month"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
}
STATES = ("open", "closed", "rejected")
MEANINGS = ("roles", "statuses", "resolutions")
"""The options that pair a name with its meaning. A settings file writes each as a table."""


@dataclass(frozen=True)
class ReadOptions:
    """The options for reading a source. Each is a command-line flag, which docs/inputs.md describes."""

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
    roles: tuple[str, ...] = ()
    """The roles that the user gives to columns, each like "status=Workflow"."""
    statuses: tuple[str, ...] = ()
    """The states that the user gives to statuses, each like "Deployed=closed"."""
    resolutions: tuple[str, ...] = ()
    release: str | None = None

    def __post_init__(self) -> None:
        for option in fields(self):
            tidy = _texts if option.default == () else _text
            object.__setattr__(self, option.name, tidy(option.name, getattr(self, option.name)))
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} can't be {getattr(self, name)!r}. Choose from: {', '.join(choices)}.")
        for condition in self.where:
            Condition.parse(condition)
        self._check_meanings()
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

    def __repr__(self) -> str:
        """The options as text. Stored data is keyed by it, so the newer options appear only if they are set."""
        shown = (name for name, value in vars(self).items() if value or name not in (*MEANINGS, "release"))
        return f"ReadOptions({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def _check_meanings(self) -> None:
        for text in (*self.statuses, *self.resolutions):
            value, _, state = text.rpartition("=")
            if not value.strip() or state.strip().lower() not in STATES:
                raise InputError(
                    f"{text!r} gives no meaning. Write the value and one of {', '.join(STATES)}, like Deployed=closed."
                )
        for text in self.roles:
            from relmodels.reading.exports.roles import ROLES  # It loads pandas, which the help must not wait for.

            role, _, column = text.partition("=")
            if role.strip().lower() not in ROLES or not column.strip():
                raise InputError(
                    f"{text!r} gives no role. Write ROLE=COLUMN or ROLE=none, where the role is one of "
                    f"{', '.join(ROLES)}."
                )

    def columns_for(self, role: str) -> list[str]:
        """The columns that the user gave this role, or ["none"]. --date-column and --closed-column win over --role."""
        if older := {"created": self.date_column, "closed": self.closed_column}.get(role):
            return [older]
        pairs = (text.partition("=") for text in self.roles)
        return [column.strip() for name, _, column in pairs if name.strip().lower() == role]

    def pinning(self, meaning: Meaning) -> "ReadOptions":
        """These options with every guess about a source made explicit, so that a later read can't guess differently."""
        guessed = [each for each in meaning.columns if each.why not in (BY_OPTION, BY_TRACKER)]
        # Jira repeats a column as often as the longest list needs, and the first of them stands for all.
        roles = [f"{each.role}={each.column}" for each in guessed if not re.search(r"\.\d+$", each.column)]

        def states(role: str, pinnable: tuple[str, ...]) -> list[str]:
            found = (each for each in meaning.values if each.role == role and each.why != BY_OPTION)
            return [f"{each.value}={each.state}" for each in found if each.state in pinnable]

        return replace(
            self,
            roles=(*self.roles, *roles),
            statuses=(*self.statuses, *states("status", STATES)),
            # Open resolutions are left out: as an option, "Unresolved=open" would force its reports to stay open.
            resolutions=(*self.resolutions, *states("resolution", ("closed", "rejected"))),
        )

    def flag_for(self, role: str) -> str:
        """The option through which the user gave this role its column."""
        older = {"created": self.date_column and "--date-column", "closed": self.closed_column and "--closed-column"}
        return older.get(role) or f"--role {role}"

    @property
    def fetch_from(self) -> date | None:
        """The day from which to fetch a tracker's issues: two days before `since`, to allow for any time zone."""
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
    roles: Mapping[str, str] | tuple[str, ...]
    statuses: Mapping[str, str] | tuple[str, ...]
    resolutions: Mapping[str, str] | tuple[str, ...]
    release: str | None


@dataclass(frozen=True)
class TrackerAccess:
    """What is needed to read a live tracker, besides the options."""

    token: str | None = field(default=None, repr=False)
    """The tracker's API token. If it is None, the token comes from the environment."""
    copy: Path | None = None
    """A folder in which to cache the tracker's issues between reads."""
    columns: tuple[str, ...] = ()
    """The columns that targets, what-ifs and the like refer to. A custom field is fetched only if it is named."""


def _text(name: str, value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, date):  # TOML has dates of its own
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{name} must be text, not {value!r}. Put it in quotes.")
    text = str(value).strip()
    return (text.lower() if name in CHOICES else text) or None


def _texts(name: str, value: object) -> tuple[str, ...]:
    if isinstance(value, Mapping) and name in MEANINGS:
        value = [f"{key}={text}" for key, each in value.items() for text in _texts(name, each)]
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
