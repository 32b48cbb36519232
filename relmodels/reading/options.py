"""The options for reading a source."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from numbers import Integral

from relmodels.core.arguments import check_timezone
from relmodels.core.errors import InputError
from relmodels.core.limits import YEARS
from relmodels.core.locations import Location
from relmodels.core.options import Options, one_or_many, option, text, texts
from relmodels.series.filters.grammar import filter_of
from relmodels.series.filters.terms import Filter, Term
from relmodels.series.meaning import BY_OPTION, BY_TRACKER, ROLE_NAMES, Meaning

STATES = ("open", "closed", "rejected")
MEANINGS = ("roles", "statuses", "resolutions")
"""The options that pair a name with its meaning. A settings file writes each as a table."""


def _day(name: str, given: object) -> str | None:
    if (day := text(name, given)) is None:
        return None
    try:
        year = _date_of(day).year
    except ValueError:
        raise InputError(f"{name} {day!r} is not a date. Write it like 2024-03-31.") from None
    if year not in YEARS:
        raise InputError(f"{name} {day!r} is outside the years {YEARS[0]} to {YEARS[-1]}. Check the year.")
    return day


def value_number(as_of: object) -> int | None:
    """The number of the last value to read, if the option `as_of` gives one in place of a day."""
    return int(as_of) if isinstance(as_of, str) and re.fullmatch(r"[0-9]{1,6}", as_of) else None


def _day_or_number(name: str, given: object) -> str | None:
    as_of = text(name, int(given) if isinstance(given, Integral) and not isinstance(given, bool) else given)
    return _day(name, as_of) if value_number(as_of) is None else as_of


def _date_of(day: str) -> date:
    return datetime.fromisoformat(day).date()


def _timezone(name: str, given: object) -> str | None:
    if zone := text(name, given):
        check_timezone(zone)
    return zone


def _conditions(name: str, given: object) -> Filter:
    return filter_of(each if isinstance(each, Term) else text(name, each) for each in one_or_many(given))


def _pairs(name: str, given: object) -> tuple[str, ...]:
    """Parse a list of texts like "KEY=VALUE", which may also be given as a table."""
    if isinstance(given, Mapping):
        given = [f"{key}={value}" for key, values in given.items() for value in _pairs(name, values)]
    return texts(name, given)


def _roles(name: str, given: object) -> tuple[str, ...]:
    pairs = _pairs(name, given)
    for pair in pairs:
        role, _, column = pair.partition("=")
        if role.strip().lower() not in ROLE_NAMES or not column.strip():
            raise InputError(
                f"{pair!r} gives no role. Write ROLE=COLUMN or ROLE=none, where the role is one of "
                f"{', '.join(ROLE_NAMES)}."
            )
    return pairs


def _states(name: str, given: object) -> tuple[str, ...]:
    pairs = _pairs(name, given)
    for pair in pairs:
        value, _, state = pair.rpartition("=")
        if not value.strip() or state.strip().lower() not in STATES:
            raise InputError(
                f"{pair!r} gives no meaning. Write the value and one of {', '.join(STATES)}, like Deployed=closed."
            )
    return pairs


def _encoding(name: str, given: object) -> str | None:
    if encoding := text(name, given):
        try:
            codecs.lookup(encoding)
            "".encode(encoding)
        except (LookupError, ValueError):
            raise InputError(f"No encoding is called {encoding!r}. Use a name like cp1252 or gbk.") from None
    return encoding


def _secret_name(name: str, given: object) -> str | None:
    secret = text(name, given)
    # Prefect allows no other characters in a block's name, and most tokens have some, so none is echoed or stored.
    if secret and not re.fullmatch(r"[a-z0-9-]+", secret):
        raise InputError(
            "token_secret is the name of a Prefect secret (lowercase letters, digits and dashes), not the token."
        )
    return secret


@dataclass(frozen=True)
class ReadOptions(Options):
    """The options for reading a source, which docs/inputs.md explains."""

    where: Filter = option(
        (),
        "keep only these rows, like Priority=Blocker,Critical or 'Priority>=Major and not Component=Docs'",
        "FILTER",
        _conditions,
    )
    release: str | None = option(None, "keep only this release's rows; its date in the tracker is the deadline", "NAME")
    by: str | None = option(None, "one series for each value of this column", "COLUMN")
    period: str | None = option(
        None, "count defects per this period (default: to suit the data)", choices=("day", "week", "month")
    )
    since: str | None = option(None, "first day of the history, as 2024-01-31", "DATE", _day)
    as_of: str | None = option(
        None, "last day that the data covers, or the number of a failure log's last value", "DATE", _day_or_number
    )
    timezone: str | None = option(None, "time zone of the period boundaries (default: UTC)", "ZONE", _timezone)
    types: tuple[str, ...] = option((), "types or labels that are defects, or 'all' (default: bugs)", "A,B")
    rejected: tuple[str, ...] = option(
        (), "resolutions to leave out, or 'none' (default: duplicate and invalid)", "A,B"
    )
    sheet: str | None = option(None, "sheet of a workbook, or list of records in a JSON file", "NAME")
    kind: str | None = option(
        None,
        "what the rows are: intervals, times (cumulative), counts, totals (running) or defects (one a row)",
        "KIND",
        choices=("intervals", "times", "counts", "totals", "defects"),
    )
    column: str | None = option(None, "column that holds the intervals, times, counts or totals", "COLUMN")
    date_column: str | None = option(None, "column that dates each row", "COLUMN")
    closed_column: str | None = option(None, "column that says when each defect was closed, or 'none'", "COLUMN")
    roles: tuple[str, ...] = option(
        (), "a column's role in an export, like status=Workflow or release=none", "ROLE=COLUMN", _roles, flag="--role"
    )
    statuses: tuple[str, ...] = option(
        (), "whether these statuses are open, closed or rejected", "A,B=STATE", _states, flag="--status"
    )
    resolutions: tuple[str, ...] = option(
        (), "whether these resolutions are open, closed or rejected", "A,B=STATE", _states, flag="--resolution"
    )
    covariates: tuple[str, ...] = option((), "columns of effort, or 'none' (default: all numeric)", "A,B")
    date_order: str | None = option(None, "how to read a date like 01/02/03", choices=("dmy", "mdy", "ymd"))
    decimal: str | None = option(None, "the decimal mark, where 1,234 could be either", choices=("point", "comma"))
    encoding: str | None = option(None, "encoding of a text file, like cp1252 or gbk", "NAME", _encoding)
    token_secret: str | None = option(
        None, "Prefect secret with the token or password (default: the environment)", "NAME", _secret_name
    )
    query: str | None = option(None, "for a database, the SELECT statement that gives the rows", "SQL")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.since and self.as_of and self.last_value is None and _date_of(self.since) > _date_of(self.as_of):
            raise InputError(f"since ({self.since}) is later than as_of ({self.as_of}). Swap them.")

    @property
    def last_value(self) -> int | None:
        return value_number(self.as_of)

    def columns_for(self, role: str) -> list[str]:
        """The columns that the user gave this role, or ["none"]. --date-column and --closed-column win over --role."""
        if older := {"created": self.date_column, "closed": self.closed_column}.get(role):
            return [older]
        pairs = (pair.partition("=") for pair in self.roles)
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
        return _date_of(self.since) - timedelta(days=2) if self.since else None


@dataclass(frozen=True)
class TrackerAccess:
    """What is needed to read a live tracker or a database, besides the options."""

    token: str | None = field(default=None, repr=False)
    """The tracker's API token, or the database's password. If it is None, that comes from the environment."""
    copy: Location | None = None
    """A folder in which to cache the tracker's issues between reads."""
    columns: tuple[str, ...] = ()
    """The columns that targets, what-ifs and the like refer to. A custom field is fetched only if it is named."""
