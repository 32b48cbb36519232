"""A release gate: exit criteria and a day, judged together on the same sample paths."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from relmodels.core.history import FailureHistory
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.defects.result import DefectForecast
from relmodels.forecasting.moments import Moment, moment_at, time_of
from relmodels.forecasting.totals import TotalPaths, limit_of
from relmodels.forecasting.what_ifs import Inflow, Scenario


@dataclass(frozen=True, eq=False)
class Gate:
    totals: TotalPaths
    defects: DefectForecast | None
    """The simulation of each defect. Without it there are no what-ifs, and the totals answer."""
    criteria: tuple[Criterion, ...]
    day: Moment
    """The day on which the criteria are judged: the deadline, or without one the end of the horizon."""
    rate_factor: float = 1.0
    """The factor by which a what-if changes the underlying failure rate."""

    @property
    def history(self) -> FailureHistory:
        return self.totals.history

    def limit(self, criterion: Criterion) -> float:
        return limit_of(self.history, criterion)

    def figure_now(self, criterion: Criterion) -> float:
        if self.defects is None or criterion.measure == "rate":
            return self.totals.figure_now(criterion)
        return float(self.defects.tracker.past_counts(criterion, np.array([0]))[0])

    def figures(self, criterion: Criterion, moments: Sequence[Moment]) -> np.ndarray:
        """Return the count or rate that a criterion limits, as paths by moments."""
        if self.defects is None or criterion.measure == "rate":
            figures = np.column_stack([self.totals.figure(criterion, each.after) for each in moments])
            return figures * self.rate_factor if criterion.measure == "rate" else figures
        figures = self.defects.counts_on(criterion, [date.fromisoformat(str(each.date)) for each in moments])
        if any(begun := [each.after <= self.history.elapsed for each in moments]):
            figures[:, begun] = self.figure_now(criterion)
        return figures.astype(float)

    def chances(self, moments: Sequence[Moment]) -> np.ndarray:
        """The chance that all criteria hold at each of these moments."""
        met = [self.figures(each, moments) <= self.limit(each) for each in self.criteria]
        return np.asarray(np.all(met, axis=0).mean(axis=0))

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
        return self.chance_of([each for each in self.criteria if each != criterion])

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
        first = [self.bottleneck] * (self.chance_of([self.bottleneck]) <= max(0.99, confidence))
        return list(dict.fromkeys([*first, *(each for each in self.criteria if self.chance_of([each]) < confidence)]))

    def replay(self, what_if: Sequence[str]) -> "Gate":
        """Return the gate under these what-ifs, simulated with the same random numbers."""
        assert self.defects is not None
        defects, inflows = self.defects.replay(what_if), Scenario.parse(what_if).of_kind(Inflow)
        factor = math.prod(each.factor for each in inflows if not each.start or each.start <= defects.deadline)
        return replace(self._on(defects), rate_factor=factor)

    def asking(self, criteria: Iterable[Criterion], deadline: str | None = None) -> "Gate":
        """Return a gate on the same sample paths with other criteria, and with another deadline if one is given."""
        gate = replace(self, criteria=tuple(criteria))
        if self.defects is None:
            return gate
        return gate._on(
            self.defects.replay((), [each.text for each in gate.criteria if each.measure != "rate"], deadline)
        )

    def _on(self, defects: DefectForecast) -> "Gate":
        assert self.defects is not None
        if defects.deadline == self.defects.deadline:
            return replace(self, defects=defects)
        return replace(self, defects=defects, day=moment_at(self.history, time_of(self.history, defects.deadline)))
