"""A release gate: exit criteria and a day, judged together on the same sample paths."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from relmodels.core.caching import cached_property
from relmodels.core.quantiles import Range
from relmodels.release.answers import Cause, GroupOutlook, OpenDefect, PastRelease, TargetOutlook
from relmodels.release.criteria.base import Criterion
from relmodels.release.criteria.open_defects import ALL_OPEN, OpenLimit
from relmodels.release.ending_answers import EndingOutlook
from relmodels.release.moments import Moment
from relmodels.release.readiness import Readiness
from relmodels.release.remedy import Remedy
from relmodels.release.simulation.cut_list import Draw
from relmodels.release.stored.answers import EarlierReview
from relmodels.release.totals import TotalPaths
from relmodels.release.what_ifs import Scenario
from relmodels.series.defect_log import DefectLog, log_behind
from relmodels.series.history import FailureHistory


@dataclass(frozen=True, eq=False)
class Course:
    """The count that a criterion limits, day by day. Today is day 0."""

    last_day: int
    """The day of the gate."""
    so_far: Callable[[np.ndarray], np.ndarray]
    """The count on past days."""
    to_come: Callable[[np.ndarray], np.ndarray]
    """The count on coming days, as paths by days."""


@dataclass(frozen=True, eq=False)
class Gate(ABC):
    """The one interface through which a review and its report ask a simulation.

    `engines/` has its forms, and `gate_for` chooses between them. A question about single defects has an empty
    answer by default, which is that of an engine that follows none.
    """

    totals: TotalPaths
    criteria: tuple[Criterion, ...]
    day: Moment
    """The day on which the criteria are judged: the deadline, or without one the end of the horizon."""

    @abstractmethod
    def figure_now(self, criterion: Criterion) -> float: ...

    @abstractmethod
    def figures(self, criterion: Criterion, moments: Sequence[Moment]) -> np.ndarray:
        """Return the count or rate that a criterion limits, as paths by moments."""

    @abstractmethod
    def steps_to_search(self, look_further: bool) -> int:
        """The number of steps over which to look for the time when the criteria hold."""

    @abstractmethod
    def remedy(self, confidence: float) -> Remedy | None:
        """Find how many more fixes a week would pass the gate, or else how many fewer new defects."""

    @abstractmethod
    def playable(self, scenarios: Sequence[Scenario]) -> tuple[list[Scenario], list[str]]:
        """Return those scenarios that `replay` can play, and notes on the others."""

    @abstractmethod
    def replay(self, scenario: Scenario) -> Self:
        """Return the gate under a what-if, simulated with the same random numbers."""

    @abstractmethod
    def asking(self, criteria: Iterable[Criterion]) -> Self:
        """Return a gate with other criteria on the same sample paths."""

    def offers(self, outlook: TargetOutlook, confidence: float, cut: Scenario | None) -> list[Scenario]:
        """Propose a few small what-ifs, each of which brings the chance up to the confidence. `cut` is one such."""
        return []

    def draw_for_a_cut(self, excess: dict[Criterion, np.ndarray]) -> Draw | None:
        """Return the paths as the search for a cut list takes them, or None if no cut can be weighed on them."""
        return None

    def counted_by_the_day(self, readiness: Readiness) -> Readiness:
        """Sharpen the totals on the deadline, which were interpolated within a period."""
        return readiness

    def worth_of_one(self, criterion: Criterion) -> np.ndarray | float:
        """By how much one more counted defect would raise a criterion's figure on the day, on each path."""
        return criterion.most_for_one_defect

    def still_open_among(self, rows: pd.Index) -> np.ndarray | int:
        """How many of these rows of the source the simulation keeps open on the day, on each path."""
        return 0

    def open_defects(self, confidence: float, omitted: Collection[str]) -> tuple[OpenDefect, ...]:
        """List the open defects that the criteria count, with those that stand in the way first."""
        return ()

    def groups(self, column: str) -> tuple[GroupOutlook, ...]:
        """Break the defects and the shortfall down by the values of a column."""
        return ()

    def past_releases(self) -> tuple[PastRelease, ...]:
        """List the last few releases."""
        return ()

    @property
    def as_tracked(self) -> Self:
        """The gate on what the tracker will show. A gate itself goes by fixing alone, with nothing moved out."""
        return self

    def ending(self, confidence: float, outlook: TargetOutlook | None) -> EndingOutlook | None:
        """Say how many defects of a release will be fixed, moved out and still open, and its other ship dates."""
        return None

    def causes_of_move(self, earlier: EarlierReview, rate_now: float) -> list[Cause]:
        """Split the change in the chance since an earlier review into causes. Time and settings come last."""
        return []

    def course(self, criterion: Criterion) -> Course | None:
        """The count that a criterion limits day by day, for a chart."""
        return None

    def priority_slices(self, recent_days: int, most: int) -> list[OpenLimit]:
        """The slices of the backlog that are worth a chart: each priority in recent use, then the gate's others."""
        return []

    @property
    def is_mostly_unfiled(self) -> bool:
        """Whether most of the open defects that the bottleneck will count on the day have yet to be filed."""
        return False

    @property
    def history(self) -> FailureHistory:
        return self.totals.history

    @property
    def log(self) -> DefectLog | None:
        """The log of defects on which the criteria are judged, if the source has one."""
        return log_behind(self.history)

    def limit(self, criterion: Criterion) -> float:
        return criterion.limit_for(self.history)

    def chances(self, moments: Sequence[Moment]) -> np.ndarray:
        """The chance that all criteria hold at each of these moments."""
        met = [self.figures(each, moments) <= self.limit(each) for each in self.criteria]
        return np.asarray(np.all(met, axis=0).mean(axis=0))

    @property
    def backlog_on_the_day(self) -> Range:
        return Range.of(self.figures(ALL_OPEN, [self.day])[:, 0])

    @cached_property
    def on_the_day(self) -> dict[Criterion, np.ndarray]:
        """The count or rate that each criterion limits, on each path on the day of the gate."""
        return {each: self.figures(each, [self.day])[:, 0] for each in self.criteria}

    def chance_of(self, criteria: Sequence[Criterion]) -> float:
        """Return the chance that these criteria all hold on the day of the gate."""
        return self.chance_with({each: self.on_the_day[each] for each in criteria})

    def chance_with(self, figures: Mapping[Criterion, np.ndarray]) -> float:
        """Return the chance that some criteria all hold, given the value of each on every path."""
        return float(np.mean(np.all([own <= self.limit(each) for each, own in figures.items()], axis=0)))

    @property
    def chance(self) -> float:
        return self.chance_of(self.criteria)

    def chance_without(self, criterion: Criterion) -> float:
        return self.chance_of(self.other_than(criterion))

    def other_than(self, criterion: Criterion) -> list[Criterion]:
        return [each for each in self.criteria if each != criterion]

    def shortfall(self, criterion: Criterion) -> np.ndarray:
        """Return, for each path, by how much the criterion is over its limit on the day of the gate."""
        return np.asarray(np.maximum(self.on_the_day[criterion] - self.limit(criterion), 0))

    @cached_property
    def bottleneck(self) -> Criterion:
        """The criterion whose removal would raise the chance most; on a tie the least likely, then the furthest off."""

        def tightness(each: Criterion) -> tuple[float, ...]:
            nearness = np.mean(self.on_the_day[each] + 1) / (self.limit(each) + 1)
            return self.chance_without(each), -self.chance_of([each]), self.shortfall(each).mean(), float(nearness)

        return max(self.criteria, key=tightness)

    def tight(self, confidence: float) -> list[Criterion]:
        """List the tight criteria: the bottleneck, unless it is nearly certain, and the others under the confidence."""
        tight = [each for each in self.criteria if each != self.bottleneck and self.chance_of([each]) < confidence]
        if self.chance_of([self.bottleneck]) <= max(0.99, confidence):
            tight.insert(0, self.bottleneck)
        return tight
