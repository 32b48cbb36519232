"""A gate on the defects of a release that has yet to ship."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from relmodels.core.caching import cached_property
from relmodels.release.answers import TargetOutlook
from relmodels.release.ending_answers import EndingOutlook
from relmodels.release.engines.defects.endings import ending_outlook
from relmodels.release.engines.defects.gate import DefectsGate
from relmodels.release.engines.defects.other_dates import dates_as_tracked, dates_if_frozen
from relmodels.release.moments import Moment, moments_at


@dataclass(frozen=True, eq=False)
class ReleaseGate(DefectsGate):
    """A gate whose simulation has an ending, which comes with the deadline."""

    @cached_property
    def as_tracked(self) -> Self:
        return replace(self, defects=self.defects.counting_moves_out())

    def chances(self, moments: Sequence[Moment]) -> np.ndarray:
        """The chance at each moment if the release were due then, so that a ship date holds when it is asked."""
        # The furthest goes first, so that one simulation serves them all.
        return np.array([self._chance_if_due(each) for each in reversed(moments)])[::-1]

    def _chance_if_due(self, moment: Moment) -> float:
        if moment.after <= self.history.elapsed:
            return float(super().chances([moment])[0])
        return self.asking(self.criteria, date.fromisoformat(str(moment.date))).chance

    def ending(self, confidence: float, outlook: TargetOutlook | None) -> EndingOutlook:
        ending = ending_outlook(self, self.defects, confidence)
        if outlook is None or outlook.judged_chance is None or outlook.passed or len(outlook.times) < 2:
            return ending
        coming = moments_at(self.history, outlook.times[1:])
        if_frozen = {} if all(outlook.ship_dates.values()) else dates_if_frozen(self, coming)
        return replace(ending, dates_if_frozen=if_frozen, dates_as_tracked=dates_as_tracked(self, coming))

    @property
    def _totals_suffice(self) -> bool:
        return False
