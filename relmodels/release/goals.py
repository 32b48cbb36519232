"""The release questions that a user asks, as flags, relmodels.toml or the library give them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from relmodels.core.errors import InputError
from relmodels.core.limits import MOST_CRITERIA
from relmodels.core.options import Options, number_between, one_or_many, option
from relmodels.release.what_ifs import ScaleEffort, Scenario, scenarios_of, together
from relmodels.series.filters.terms import Filter, columns_in
from relmodels.series.flaws import FLAW_NAMES

if TYPE_CHECKING:
    from relmodels.release.criteria.base import Criterion
    from relmodels.series.history import FailureHistory
    from relmodels.series.sources import ChosenRelease

OMITTABLE = ("title", "assignee", "link")
DEMONSTRATION = "demonstration"
"""The group of the options that are about the present build."""
_RISK = number_between(0, 0.5, "Give a probability under 0.5, such as 0.1.")


@dataclass(frozen=True)
class Shipping:
    """An earlier release, the day on which it was shipped, and the day on which it had been due."""

    name: str
    day: date
    text: str
    due: date | None = None

    @classmethod
    def parse(cls, text: str) -> Shipping:
        name, _, days = (part.strip() for part in text.rpartition("="))
        day, has_due, due = (part.strip() for part in days.partition(" due "))
        try:
            planned = datetime.fromisoformat(due).date() if has_due else None
            return cls(name or day, datetime.fromisoformat(day).date(), text, planned)
        except ValueError:
            raise InputError(
                f"shipped {text!r} gives no date. Write it like 2.1=2026-03-31, or '2.1=2026-03-31 due 2026-03-15'."
            ) from None

    def __str__(self) -> str:
        return self.text


def _targets(name: str, given: object) -> tuple[Criterion, ...]:
    from relmodels.release.criteria.kinds import criteria_of  # It loads NumPy, which the help must not wait for.

    return criteria_of(given)


def parse_deadline(name: str, given: object) -> date | float:
    """Parse a date, or a number of periods or units of time."""
    if re.match(r"\d{4}-\d\d-\d\d", str(given)):
        with suppress(ValueError):
            return datetime.fromisoformat(str(given)).date()
    remedy = "Give a date like 2027-03-31, or a positive number of periods or units of time."
    return number_between(0, math.inf, remedy)(name, given)


def _shippings(name: str, given: object) -> tuple[Shipping, ...]:
    if isinstance(given, Mapping):
        given = [f"{release}={day}" for release, day in _flattened(given)]
    parsed = (each if isinstance(each, Shipping) else Shipping.parse(str(each)) for each in one_or_many(given))
    return tuple(dict.fromkeys(parsed))


def _flattened(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Yield a nested table's entries under dotted keys. TOML reads the bare key 2.1 as a table 2 with a key 1."""
    for key, value in table.items():
        yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else [(f"{prefix}{key}", value)]


def _omitted(name: str, given: object) -> tuple[str, ...]:
    omitted = tuple(dict.fromkeys(word.removesuffix("s") for word in _words(given)))
    if unknown := [each for each in omitted if each not in OMITTABLE]:
        raise InputError(f"omit can't leave out {unknown[0]!r}. Choose from: {', '.join(OMITTABLE)}.")
    return omitted


def _accepted(name: str, given: object) -> tuple[str, ...]:
    accepted = _words(given)
    if unknown := [each for each in accepted if each not in FLAW_NAMES]:
        raise InputError(f"There is no doubt {unknown[0]!r} to accept. Choose from: {', '.join(FLAW_NAMES)}.")
    return accepted


def _words(given: object) -> tuple[str, ...]:
    return tuple(dict.fromkeys(part.strip().lower() for each in one_or_many(given) for part in str(each).split(",")))


def _switch(name: str, given: object) -> bool:
    if not isinstance(given, bool):
        raise InputError(f"{name} is {given!r}. Give true or false.")
    return given


def _build(name: str, given: object) -> float | str:
    if str(given).strip().lower() == "all":
        return "all"
    remedy = 'Give the time for which the present build has been under test, or "all".'
    return number_between(0, math.inf, remedy)(name, given)


@dataclass(frozen=True)
class Goal(Options):
    """The questions about a release. The fields are the parameters of `Forecast.readiness`, so a new one goes last."""

    target: tuple[Criterion, ...] = option(
        (),
        "an exit criterion, like open=60, 'open=0 where Priority=Blocker', 'open=10% of filed', 'new=2/week for 2 "
        "weeks' or 'fix-time=5d for 90%'; or a failure rate (2 or 2/week), or mtbf=500; all must hold",
        "TARGET",
        _targets,
        form=str | list[str],
    )
    deadline: date | float | None = option(
        None, "a date, or a number of periods or units of time from the end of the data", "WHEN", parse_deadline
    )
    confidence: float = option(
        0.9,
        "the chance that is needed to call the target met",
        "P",
        number_between(0, 1, "Give a probability between 0 and 1, such as 0.9."),
    )
    mission: float | None = option(
        None,
        "give the chance of no failure for this many periods or units of time",
        "TIME",
        number_between(0, math.inf, "Give a positive length of time."),
        form=float | None,
    )
    budget: float | None = option(
        None,
        "split this much test effort among the effort columns, to find most defects",
        "EFFORT",
        number_between(0, math.inf, "Give a positive amount, in the unit of the effort columns."),
        form=float | None,
    )
    what_if: tuple[Scenario, ...] = option(
        (),
        "a scenario to set beside the plan, like fixes=+6/week, fixes=+50%, inflow=-30%, 'defer Priority=Minor', "
        "'defer cut-list', 'defer ids A-1,A-2', freeze or effort=+50%",
        "CHANGE",
        lambda name, given: scenarios_of(given),
    )
    breakdown: str | None = option(None, "split the defects and the shortfall by this column", "COLUMN")
    shipped: tuple[Shipping, ...] = option(
        (), "an earlier release to learn from and compare with, like 2.1=2026-03-31", "NAME=DATE", _shippings
    )
    omit: tuple[str, ...] = option((), "leave the defects' title, assignee or link out of the answers", "A,B", _omitted)
    accept: tuple[str, ...] = option(
        (), "judge the gate in spite of this doubt about the data, such as stale", "DOUBT", _accepted
    )
    build: float | str | None = option(
        None,
        "how long the present build has been under test, or 'all' (default: since the last failure)",
        "TIME",
        _build,
        group=DEMONSTRATION,
        form=str | None,
    )
    consumer_risk: float | None = option(
        None,
        "the chance that the demonstration accepts a bad build (default: 1 minus the confidence)",
        "P",
        _RISK,
        group=DEMONSTRATION,
        form=float | None,
    )
    producer_risk: float | None = option(
        None,
        "the chance that the demonstration rejects a build that just meets the target (default: 0.1)",
        "P",
        _RISK,
        group=DEMONSTRATION,
        form=float | None,
    )
    discrimination: float | None = option(
        None,
        "a bad build fails so many times as often as the target (default: 2)",
        "RATIO",
        number_between(1, 1000, "Give a ratio above 1, such as 2."),
        group=DEMONSTRATION,
        form=float | None,
    )
    require_gate: bool = option(
        False, "refuse to answer unless there is a gate, which takes a target and a deadline", parse=_switch
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.target) > MOST_CRITERIA or len(self.what_if) > MOST_CRITERIA:
            raise InputError(
                f"A review takes at most {MOST_CRITERIA} targets and {MOST_CRITERIA} what-ifs. Give fewer."
            )

    def plain(self) -> dict[str, Any]:
        """The goal as a manifest holds it, where a lone target is no list and a missing one is null."""
        plain = super().plain()
        if len(self.target) <= 1:
            plain["target"] = next(iter(plain["target"]), None)
        return plain

    def for_release(self, release: ChosenRelease | None) -> Goal:
        """Return the goal with the release's date as its deadline, unless it has a deadline of its own."""
        deadline = release.day if release and self.deadline is None else self.deadline
        if release and deadline is None and self.target:  # With no deadline there is no gate, and CI would pass.
            raise InputError(
                f"The source has no date for the release {release.name!r}. Set one in the tracker, or give --deadline."
            )
        if self.require_gate and (deadline is None or not self.target):
            lack = "deadline" if self.target else "target"
            raise InputError(f"A gate is required, but there is no {lack}. Give one with --{lack}.")
        return replace(self, deadline=deadline)

    @property
    def effort_changes(self) -> list[ScaleEffort]:
        """The what-ifs on test effort."""
        return together(self.what_if).of_kind(ScaleEffort)

    @property
    def filters(self) -> list[Filter]:
        """The filters of the criteria and the what-ifs."""
        filters = [each.where for each in self.target] + together(self.what_if).filters
        return list(dict.fromkeys(filter(None, filters)))

    @property
    def columns(self) -> list[str]:
        """The columns of the source that the goal names."""
        columns = [column for each in self.filters for column in columns_in(each)]
        return [*columns, self.breakdown] if self.breakdown else columns

    @property
    def needs_each_defect(self) -> bool:
        """Whether the goal can be answered only from a source with a row for each defect."""
        changes_defects = len(together(self.what_if).changes) > len(self.effort_changes)
        return bool(changes_defects or self.filters or self.breakdown or self.shipped)

    def needs_the_log_of(self, history: FailureHistory) -> bool:
        """Whether a tracker's answer needs its log of defects, if only to check it."""
        return self.needs_each_defect or bool(self.target) or history.source.release is not None
