"""The release questions that a user asks, as typed on the command line or in relmodels.toml."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, cast

from relmodels.core.errors import InputError
from relmodels.core.flaws import FLAW_NAMES
from relmodels.core.limits import MOST_CRITERIA
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.what_ifs import ScaleEffort, Scenario

if TYPE_CHECKING:
    from relmodels.core.history import ChosenRelease

OMITTABLE = ("title", "assignee", "link")
Texts = str | Iterable[str]


@dataclass(frozen=True)
class Goal:
    target: float | Texts | None = None
    """The exit criteria, such as "open=20", "2/week" or "mtbf=500". One is kept as a string, and several as a tuple."""
    deadline: float | str | date | None = None
    """The deadline, as a date or as a number of periods or units of time from the end of the history."""
    confidence: float = 0.9
    mission: float | None = None
    """The mission time: how many periods or units of time the system should run without failure."""
    budget: float | None = None
    """Test effort to split among the activities, in the unit of their columns."""
    what_if: Iterable[str] = ()
    """Scenarios to set beside the plan, such as "fixes=+6/week"."""
    breakdown: str | None = None
    shipped: Texts | Mapping[str, str | date] = ()
    """The earlier releases to compare with, each like "2.1=2026-03-31"."""
    omit: Collection[str] = ()
    """Which of a defect's title, assignee and link to leave out of the answers."""
    accept: Collection[str] = ()
    """The names of the doubts about the data in spite of which the gate is to be judged."""
    build: float | str | None = None
    """The time for which the present build has been under test, or "all". By default, that since the last failure."""
    consumer_risk: float | None = None
    """The chance of accepting a build that is worse than the target by the discrimination ratio."""
    producer_risk: float | None = None
    """The chance of rejecting a build that just meets the target."""
    discrimination: float | None = None

    def __post_init__(self) -> None:
        self._tidy_texts()
        if isinstance(self.deadline, date):
            object.__setattr__(self, "deadline", self.deadline.isoformat()[:10])
        elif self.deadline is not None and self.deadline_date is None:
            remedy = "Give a date like 2027-03-31, or a positive number of periods or units of time."
            object.__setattr__(self, "deadline", _positive("deadline", self.deadline, remedy))
        if self.mission is not None:
            object.__setattr__(self, "mission", _positive("mission", self.mission, "Give a positive length of time."))
        if self.budget is not None:
            remedy = "Give a positive amount, in the unit of the effort columns."
            object.__setattr__(self, "budget", _positive("budget", self.budget, remedy))
        remedy = "Give a probability between 0 and 1, such as 0.9."
        object.__setattr__(self, "confidence", _positive("confidence", self.confidence, remedy, below=1.0))
        self._check_demonstration()

    def _check_demonstration(self) -> None:
        if self.build is not None:
            remedy = 'Give the time for which the present build has been under test, or "all".'
            is_all = str(self.build).strip().lower() == "all"
            object.__setattr__(self, "build", "all" if is_all else _positive("build", self.build, remedy))
        for name, low, high, remedy in (
            ("consumer_risk", 0, 0.5, "Give a probability under 0.5, such as 0.1."),
            ("producer_risk", 0, 0.5, "Give a probability under 0.5, such as 0.1."),
            ("discrimination", 1, 1000, "Give a ratio above 1, such as 2."),
        ):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _positive(name.replace("_", " "), value, remedy, high, low))

    def _tidy_texts(self) -> None:
        """Normalise the settings that are strings or lists of them, and refuse those that can't be understood."""
        targets, shipped = texts(self.target), self.shipped
        shipped = [f"{name}={day}" for name, day in _flattened(shipped)] if isinstance(shipped, Mapping) else shipped
        omit, accept = [each.removesuffix("s") for each in _words(self.omit)], _words(self.accept)
        tidy = {
            "target": targets if len(targets) > 1 else next(iter(targets), None),
            "what_if": texts(self.what_if),
            "breakdown": None if self.breakdown is None else str(self.breakdown).strip() or None,
            "shipped": texts(shipped),
            "omit": texts(omit),
            "accept": accept,
        }
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        if unknown := [each for each in omit if each not in OMITTABLE]:
            raise InputError(f"omit can't leave out {unknown[0]!r}. Choose from: {', '.join(OMITTABLE)}.")
        if unknown := [each for each in accept if each not in FLAW_NAMES]:
            raise InputError(f"There is no doubt {unknown[0]!r} to accept. Choose from: {', '.join(FLAW_NAMES)}.")
        if len(targets) > MOST_CRITERIA or len(texts(self.what_if)) > MOST_CRITERIA:
            raise InputError(
                f"A review takes at most {MOST_CRITERIA} targets and {MOST_CRITERIA} what-ifs. Give fewer."
            )
        Scenario.parse(self.what_if)
        _ = self.criteria, self.shipping_days

    def for_release(self, release: "ChosenRelease | None") -> "Goal":
        """Return the goal with the release's date as its deadline, unless it has a deadline of its own."""
        if release is None or self.deadline is not None:
            return self
        if release.day is None and self.target is not None:  # With no deadline there is no gate, and CI would pass.
            raise InputError(
                f"The source has no date for the release {release.name!r}. Set one in the tracker, or give --deadline."
            )
        return replace(self, deadline=release.day)

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        return tuple(map(Criterion.parse, texts(self.target)))

    @property
    def effort_changes(self) -> list[ScaleEffort]:
        return Scenario.parse(self.what_if).of_kind(ScaleEffort)

    @property
    def shipping_days(self) -> dict[str, date]:
        days = {}
        for text in self.shipped:
            name, _, day = text.rpartition("=")
            try:
                days[name.strip() or day.strip()] = datetime.fromisoformat(day.strip()).date()
            except ValueError:
                raise InputError(f"shipped {text!r} gives no date. Write it like 2.1=2026-03-31.") from None
        return days

    @property
    def needs_each_defect(self) -> bool:
        """Whether the goal can be answered only from a source with a row for each defect."""
        on_defects = len(Scenario.parse(self.what_if).changes) > len(self.effort_changes)
        return bool(on_defects or self.breakdown or self.shipped or any(each.where for each in self.criteria))

    @property
    def needs_the_log(self) -> bool:
        """Whether a tracker's answer needs its log of defects, if only to check it."""
        return self.needs_each_defect or self.target is not None

    @property
    def is_about_defects(self) -> bool:
        """Whether the goal asks about a tracker's single defects, rather than only about its totals."""
        return self.needs_each_defect or any(each.measure != "rate" for each in self.criteria)

    @property
    def deadline_date(self) -> date | None:
        if not re.match(r"\d{4}-\d\d-\d\d", str(self.deadline)):
            return None
        try:
            return datetime.fromisoformat(str(self.deadline)).date()
        except ValueError:
            return None


def texts(given: object) -> tuple[str, ...]:
    """Return a list of strings without repeats. One string stands for a list of it, and None for an empty list."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return (
        () if given is None else tuple(dict.fromkeys(map(str, cast(Iterable[object], given) if several else [given])))
    )


def _words(given: object) -> tuple[str, ...]:
    return texts(part.strip().lower() for text in texts(given) for part in text.split(","))


def _flattened(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Yield a nested table's entries under dotted keys. TOML reads the bare key 2.1 as a table 2 with a key 1."""
    for key, value in table.items():
        yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else [(f"{prefix}{key}", value)]


def _positive(name: str, value: object, remedy: str, below: float = math.inf, above: float = 0) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not above < number < below:
        raise InputError(f"The {name} is {value!r}. {remedy}")
    return number
