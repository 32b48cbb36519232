"""The search for a cut list: the fewest open defects whose deferral passes a gate, the lowest priorities first.

A deferred defect is not open on the day, and nothing else changes. So each candidate's effect is read from its closing
day on each path, and nothing is replayed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from relmodels.core.caching import cached_property
from relmodels.core.progress import still_working
from relmodels.forecasting.defects.futures import Futures
from relmodels.forecasting.defects.tracker import SimulatedTracker
from relmodels.release.calls import Call
from relmodels.release.criteria.base import Criterion
from relmodels.release.named_defects import ids_of
from relmodels.release.simulation.ranks import TOP, cut_ranks
from relmodels.release.what_ifs import DeferCutList, Scenario
from relmodels.series.defect_log import DefectLog

_BEYOND_ANY_CUT = 10**9
_TURNED_IN_PARTS = 32
"""A large table is transposed much sooner in parts that the processor's cache holds."""


@dataclass(frozen=True, eq=False)
class Draw:
    """One draw of sample paths, as the search takes it."""

    tracker: SimulatedTracker
    futures: Futures
    last_day: int
    excess: Mapping[Criterion, np.ndarray]
    """By how many defects each criterion is over its limit on each path. It holds where that is zero or less."""


@dataclass(frozen=True)
class Cut:
    """The outcome of the search. It has no defects if the gate passes as it is, or if no cut is enough."""

    rows: tuple[int, ...]
    """The positions of the defects in the log, first to go first."""
    chance: float
    """The chance after the cut. If no cut is enough, it is that after deferring all that the criteria count."""
    obstacle: Criterion | None = None
    """If no cut is enough, the criterion that is least likely even then."""


def top_priority_among(log: DefectLog, rows: Sequence[int]) -> list[str]:
    """The ids of those of these rows that have one of the top two priorities."""
    ranks = cut_ranks(log)
    return ids_of(log, [row for row in rows if ranks[row] >= TOP])


def excess_of(figures: np.ndarray, limit: float, worth_of_one: np.ndarray | float) -> np.ndarray:
    """Convert a criterion's figure on each path to the number of defects by which it is over its limit."""
    defects = np.ceil((figures - limit) / worth_of_one - 1e-9)
    defects = np.where(figures > limit, np.maximum(defects, 1), defects)
    return np.asarray(defects.clip(-_BEYOND_ANY_CUT, _BEYOND_ANY_CUT), np.int32)


def find_cut(draws: Sequence[Draw], confidence: float) -> Cut:
    """Find a cut that passes the gate, and from which no defect could be spared.

    Only the defects of a criterion that fails alone are candidates. If all of those are not enough, the criteria fail
    together, and the next least likely one joins them.
    """
    search = _Search(draws, confidence)
    if search.passes():
        return search.as_a_cut()
    by_chance = sorted(range(len(search.criteria)), key=lambda each: search.call_of(each).chance)
    failing = max(1, sum(not search.call_of(each).passed for each in by_chance))
    for count in range(failing, len(by_chance) + 1):
        served = by_chance[:count]
        is_candidate = search.counted[served].any(axis=0)
        search.take(np.flatnonzero(is_candidate & ~search.is_taken))
        if search.passes():
            break
    else:
        obstacle = min(by_chance, key=lambda each: search.call_of(each).chance)
        return Cut((), search.call().chance, search.criteria[obstacle])

    # The top priorities are chosen while all the others are cut, so that none goes where a lower one would do.
    for is_in_tier in (search.is_top, ~search.is_top):
        search.put_back(np.flatnonzero(is_candidate & is_in_tier))
        search.take_until_passing(served, is_in_tier)
        search.spare_the_needless(is_in_tier)
    return search.as_a_cut()


def with_its_cut_list(scenario: Scenario, cut_under: Callable[[Scenario], Cut | None]) -> Scenario:
    """Put the defects of the cut list into a scenario that defers it.

    The list is that of the plan. Where no cut is enough alone, it is the one that passes with the other changes.
    """
    if not scenario.of_kind(DeferCutList):
        return scenario
    cut = cut_under(Scenario())
    others = scenario.without(DeferCutList)
    if cut and cut.obstacle and others:
        cut = cut_under(others)
    return scenario.with_cut_list(cut.rows if cut else ())


class _Search:
    """A cut that is being built. The candidates are numbered in the order in which they should go.

    The paths of all draws lie one after another.
    """

    def __init__(self, draws: Sequence[Draw], confidence: float) -> None:
        first = draws[0]
        tracker = first.tracker
        stock = first.futures.stock
        self._draws = draws
        self._confidence = confidence
        self.criteria = list(first.excess)
        self._excess = np.array([np.concatenate([draw.excess[each] for draw in draws]) for each in self.criteria])

        counted = np.zeros((len(self.criteria), len(stock)), bool)
        for place, each in enumerate(self.criteria):
            if each.is_eased_by_a_cut:
                counted[place] = tracker.rows_where(each.where, first.last_day)[stock]
        chances_open = (first.futures.stock_closed > first.last_day).mean(axis=0)
        ranks = cut_ranks(tracker.log)[stock]
        order = np.lexsort((-chances_open, ranks))
        self._places = order[counted[:, order].any(axis=0)]
        """The place of each candidate among the defects that are open today."""
        self.counted = counted[:, self._places]
        """Whether each criterion counts each candidate."""
        self.is_top = ranks[self._places] >= TOP
        self.is_taken = np.zeros(len(self._places), bool)

    @cached_property
    def _stays_open(self) -> np.ndarray:
        """Whether each candidate is open on the day, as candidates by paths."""
        stays_open = np.empty((len(self._places), self._excess.shape[1]), bool)
        paths = 0
        for draw in self._draws:
            for closing_days in np.array_split(draw.futures.stock_closed, _TURNED_IN_PARTS):
                still_working()
                own = slice(paths, paths + len(closing_days))
                stays_open[:, own] = (closing_days > draw.last_day).take(self._places, axis=1).T
                paths = own.stop
        return stays_open

    def call(self) -> Call:
        return self._call(self._excess.max(axis=0))

    def call_of(self, criterion: int) -> Call:
        return self._call(self._excess[criterion])

    def passes(self) -> bool:
        return self.call().passed

    def take(self, candidates: np.ndarray) -> None:
        still_working()
        self._excess -= self._relief(candidates)
        self.is_taken[candidates] = True

    def put_back(self, candidates: np.ndarray) -> None:
        self._excess += self._relief(candidates)
        self.is_taken[candidates] = False

    def take_until_passing(self, served: Sequence[int], is_allowed: np.ndarray) -> None:
        """Take the next candidates of whichever criterion is least likely, until the gate passes."""
        while not self.passes():
            is_left = self.counted & is_allowed & ~self.is_taken
            neediest = min((each for each in served if is_left[each].any()), key=lambda each: self.call_of(each).chance)
            # A defect lowers the excess by one at most, so this many can be taken unseen.
            needed = int(np.quantile(self._excess[neediest], self._confidence, method="lower"))
            self.take(np.flatnonzero(is_left[neediest])[: max(needed, 1)])

    def spare_the_needless(self, is_allowed: np.ndarray) -> None:
        """Put back each candidate without which the gate still passes, the last to go first."""
        for candidate in np.flatnonzero(self.is_taken & is_allowed)[::-1]:
            still_working()
            without_it = self._excess + np.outer(self.counted[:, candidate], self._stays_open[candidate])
            if self._call(without_it.max(axis=0)).passed:
                self._excess = without_it
                self.is_taken[candidate] = False

    def as_a_cut(self) -> Cut:
        first = self._draws[0]
        rows = first.futures.stock[self._places[self.is_taken]]
        return Cut(tuple(rows.tolist()), self.call().chance)

    def _relief(self, candidates: np.ndarray) -> np.ndarray:
        """How many of these candidates each criterion counts on the day, as criteria by paths."""
        own = (candidates[counts] for counts in self.counted[:, candidates])
        return np.array([self._stays_open[each].sum(axis=0, dtype=np.int32) for each in own])

    def _call(self, excess: np.ndarray) -> Call:
        return Call.of(list((excess <= 0).reshape(len(self._draws), -1)), self._confidence)
