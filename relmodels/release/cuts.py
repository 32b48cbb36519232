"""The cut list of a review: its search on the draws of the verdict, its answer, and the what-ifs that defer it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from relmodels.core.caching import cached_property
from relmodels.release.answers import CutObstacle, CutOutlook
from relmodels.release.close_calls import Judge, Judgement
from relmodels.release.doubts import bounded, worst_figure
from relmodels.release.named_defects import ids_of
from relmodels.release.readiness import Readiness
from relmodels.release.simulation.cut_list import (
    Cut,
    excess_of,
    find_cut,
    top_priority_among,
    with_its_cut_list,
)
from relmodels.release.what_ifs import FREEZE, DeferCutList, Scenario
from relmodels.series.flaws import Flaw

_DEFER_THE_CUT_LIST = Scenario((DeferCutList(),), "defer cut-list")
_MOST_KEPT = 16
"""How many cuts are kept, beside that of the plan."""


def cut_of(judgement: Judgement, flaws: Sequence[Flaw]) -> Cut | None:
    """Find the cut that passes a gate with all that the flaws may hide, or None if it follows no single defects.

    No cut can make up for a flaw that may hide any number. It is a doubt of the answer, as it is for the extra fixes.
    """
    flaws = bounded(judgement.gates[0], flaws)
    draws = []
    for gate in judgement.gates:
        excess = {
            each: excess_of(worst_figure(gate, each, flaws), gate.limit(each), gate.worth_of_one(each))
            for each in gate.criteria
        }
        if (draw := gate.draw_for_a_cut(excess)) is None:
            return None
        draws.append(draw)
    return find_cut(draws, judgement.confidence)


@dataclass(frozen=True, eq=False)
class Cuts:
    """The cuts of one gate, each of which is searched for once, when it is first needed."""

    judge: Judge
    flaws: Sequence[Flaw]
    is_needed: bool
    """Whether there is anything to cut for. There is not if the gate is passed, or can't be judged."""

    def under(self, changes: Scenario) -> Cut | None:
        """The cut that passes the gate on top of some other changes."""
        if not self.is_needed:
            return None
        return self._cut_with(Scenario(changes.changes)) if changes else self._of_the_plan

    @cached_property
    def _of_the_plan(self) -> Cut | None:
        return cut_of(self.judge.judge(), self.flaws)

    @cached_property
    def _cut_with(self) -> Callable[[Scenario], Cut | None]:
        judge, flaws = self.judge, self.flaws
        return lru_cache(_MOST_KEPT)(lambda changes: cut_of(judge.judge(changes), flaws))

    def added_to(self, answers: Readiness) -> Readiness:
        """Add the cut list to the answers on a gate that is not passed."""
        log = self.judge.gate.log
        if answers.deadline is None or log is None or (cut := self.under(Scenario())) is None:
            return answers
        outlook = CutOutlook(
            enough=cut.obstacle is None,
            chance=cut.chance,
            top_priority=top_priority_among(log, cut.rows),
            obstacle=cut.obstacle.text if cut.obstacle else None,
            reason=self._reason(cut),
        )
        ids = ids_of(log, cut.rows)
        places = {each: place for place, each in enumerate(ids, 1)}
        defects = (replace(each, cut_order=places[each.id]) if each.id in places else each for each in answers.defects)
        return replace(answers, cut_list=ids, cut=outlook, defects=tuple(defects))

    def played(self, scenario: Scenario) -> Scenario:
        """The scenario, with the defects of any cut list in it."""
        return with_its_cut_list(scenario, self.under)

    def offer(self) -> Scenario | None:
        """Propose the cut list. Where new defects would undo any cut, a release can be frozen first."""
        cut = self.under(Scenario())
        if cut is None or cut.obstacle is None:
            return _DEFER_THE_CUT_LIST if cut and cut.rows else None
        log = self.judge.gate.log
        if log is None or not log.is_chosen_by_release or not cut.obstacle.is_eased_by_a_cut:
            return None
        frozen = self.under(FREEZE)
        if frozen is None or frozen.obstacle:
            return None
        return FREEZE + _DEFER_THE_CUT_LIST if frozen.rows else FREEZE

    def _reason(self, cut: Cut) -> CutObstacle | None:
        if cut.obstacle is None:
            return None
        as_the_data_is = cut_of(self.judge.judge(), ()) if self.flaws else cut
        if as_the_data_is is None or as_the_data_is.obstacle is None:
            return "doubts"
        return "new-defects" if cut.obstacle.is_eased_by_a_cut else "other-criterion"
