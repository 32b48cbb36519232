"""The review of an earlier run, as far as later ones read it from that run's manifest and tables.

Every release has stored the fields that have no default here.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.options import one_or_many
from relmodels.release.answers import NOT_JUDGED, Verdict, verdict_for
from relmodels.release.criteria.base import Criterion
from relmodels.release.criteria.kinds import criteria_of, parse_criterion
from relmodels.release.moments import Moment


@dataclass(frozen=True)
class StoredFigure:
    q50: float


@dataclass(frozen=True)
class StoredMoment:
    after: float
    date: str | None = None


@dataclass(frozen=True)
class StoredTrend:
    verdict: str
    turn: "StoredTrend | None" = None


@dataclass(frozen=True)
class StoredBacklog:
    open_now: int


@dataclass(frozen=True)
class StoredCriterion:
    target: str
    now: float
    limit: float
    expected: StoredFigure
    name: str = ""


@dataclass(frozen=True)
class StoredTarget:
    passed: bool | None
    chance_by_deadline: float | None
    likely: StoredMoment | None
    confidence: float | None = None
    verdict: Verdict | None = None
    times: tuple[float, ...] = ()
    chances: tuple[float, ...] = ()
    judged_on: str | None = None
    confident_from: StoredMoment | None = None
    ship_dates: dict[str, StoredMoment | None] | None = None

    @property
    def judged_chance(self) -> float | None:
        """The chance on the deadline, or None if a doubt about the data kept the gate from being judged."""
        return None if self.verdict == NOT_JUDGED else self.chance_by_deadline


@dataclass(frozen=True)
class StoredReadiness:
    """The part of `Readiness` that is read back from a manifest."""

    rate: StoredFigure
    trend: StoredTrend
    target: StoredTarget | None
    deadline: StoredMoment | None = None
    backlog: StoredBacklog | None = None
    criteria: tuple[StoredCriterion, ...] = ()
    bottleneck: str | None = None

    @property
    def verdict(self) -> Verdict | None:
        """The verdict of the gate, if there was one. Early releases stored only its chance and whether it passed."""
        if self.target is None or self.target.passed is None:
            return None
        return self.target.verdict or verdict_for(self.target.chance_by_deadline or 0.0, self.target.passed)

    @property
    def misses_gate(self) -> bool:
        return self.target is not None and self.target.passed is False


@dataclass(frozen=True)
class StoredGoal:
    """The part of `Goal` that is read back from a manifest. It stays text, since only the user's own may be refused."""

    target: float | str | tuple[str, ...] | None = None
    deadline: float | str | None = None
    confidence: float | None = None

    @property
    def targets(self) -> tuple[str, ...]:
        """The texts of the criteria, without their names."""
        return tuple(map(_without_name, map(str, one_or_many(self.target))))


@dataclass(frozen=True, eq=False)
class EarlierReview:
    as_of: date
    goal: StoredGoal
    readiness: StoredReadiness
    log: pd.DataFrame | None
    """What that run stored of each defect."""
    in_doubt: pd.DataFrame | None
    """The same for the defects of still earlier runs that it missed."""

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        return criteria_of(self.goal.targets)

    @property
    def deadline(self) -> date | None:
        """The date of the run's deadline, if it had a dated one."""
        deadline = self.readiness.deadline
        return date.fromisoformat(deadline.date) if deadline and deadline.date else None

    @property
    def chance(self) -> float | None:
        """The chance of passing the run's gate, if it had one that could be judged."""
        return self.readiness.target.judged_chance if self.readiness.target else None

    def has_targets(self, criteria: Iterable[Criterion]) -> bool:
        return set(self.goal.targets) == {each.text for each in criteria}

    def asks_the_same(self, criteria: Iterable[Criterion], deadline: Moment) -> bool:
        own = self.readiness.deadline
        return self.has_targets(criteria) and (own and own.date) == deadline.date


def _without_name(text: str) -> str:
    try:
        return parse_criterion(text).text if ": " in text else text
    except InputError:  # An earlier release may have taken a text that this one refuses.
        return text
