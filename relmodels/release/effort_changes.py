"""What-ifs on test effort, which replay a forecast's own sample paths with more or less of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relmodels.core.caching import cached_property
from relmodels.core.errors import InputError
from relmodels.core.spelling import fold
from relmodels.core.wording import listed, quoted
from relmodels.models.base import by_step, generator
from relmodels.models.effort.model import EffortPaths, why_no_effort
from relmodels.release.totals import TotalPaths
from relmodels.release.what_ifs import ScaleEffort
from relmodels.series.history import FailureHistory


def effort_factors(history: FailureHistory, changes: Sequence[ScaleEffort]) -> np.ndarray:
    """Return the factor on each activity's effort. A history without effort, or an unknown activity, is refused."""
    if problem := why_no_effort(history):
        raise InputError(
            f"A what-if on effort needs to know what effort finds, but {history.name} {problem}. Give a table with a "
            "row for each period, its failures and its effort; --covariates names the columns of effort."
        )
    assert history.covariates is not None
    names = list(map(str, history.covariates))
    factors = np.ones(len(names))
    for change in changes:
        chosen = np.array([change.activity is None or fold(change.activity) == fold(name) for name in names])
        if not chosen.any():
            raise InputError(f"{history.name} has no effort {quoted(change.activity)}. It has {listed(names)}.")
        factors[chosen] *= change.factor
    return factors


@dataclass(frozen=True, eq=False)
class EffortReplay:
    """A replay of sample paths under other effort.

    The model of effort gives the factor by which each path's failures change, so a change of 0% changes no number.
    """

    totals: TotalPaths

    @cached_property
    def _as_planned(self) -> EffortPaths:
        return EffortPaths.of(self.totals.history, self.totals.simulation.paths.shape[1], self.totals.seed)

    def changed(self, changes: Sequence[ScaleEffort]) -> TotalPaths:
        simulation = self.totals.simulation
        other = self._as_planned.scaled(effort_factors(self.totals.history, changes))
        before, after = ([np.maximum(each, 1e-300) for each in own.expected()] for own in (self._as_planned, other))
        found, rates = before
        new_found, new_rates = after
        losses, gains = generator(self.totals.seed, "effort what-if").spawn(2)
        kept = by_step(losses.binomial, simulation.paths.astype(np.int64), np.minimum(new_found / found, 1))
        more = by_step(gains.poisson, np.minimum(simulation.means * np.maximum(new_found - found, 0) / rates, 1e12))
        changed = replace(simulation, paths=(kept + more).astype(float), means=simulation.means * new_rates / rates)
        return replace(self.totals, simulation=changed)
