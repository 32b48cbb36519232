"""Judging a gate whose chance is so near the confidence that the luck of the sample paths could decide it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from relmodels.core.caching import cached_property
from relmodels.core.progress import working_on
from relmodels.core.threads import CORES, in_threads
from relmodels.release.calls import Call
from relmodels.release.criteria.base import Criterion
from relmodels.release.gate import Gate
from relmodels.release.what_ifs import Scenario

_MORE_DRAWS = 3


@dataclass(frozen=True, eq=False)
class Judgement:
    """One gate on one or more independent draws of sample paths."""

    gates: Sequence[Gate]
    confidence: float

    def chance_of(self, criteria: Sequence[Criterion]) -> float:
        return float(np.mean([each.chance_of(criteria) for each in self.gates]))

    @property
    def as_tracked(self) -> "Judgement":
        return Judgement([each.as_tracked for each in self.gates], self.confidence)

    @property
    def chance(self) -> float:
        return self.chance_of(self.gates[0].criteria)

    @property
    def paths(self) -> int:
        return sum(len(each.totals.simulation.paths) for each in self.gates)

    @cached_property
    def call(self) -> Call:
        return Call([each.chance for each in self.gates], self.paths, self.confidence)

    @property
    def passed(self) -> bool:
        return self.call.passed

    @property
    def bar(self) -> float:
        return self.call.bar


@dataclass(frozen=True, eq=False)
class Judge:
    """The judge of a gate and its what-ifs, who draws more paths when a call is close."""

    gate: Gate
    confidence: float
    draw: Callable[[int], Gate | None] | None
    """The function that simulates the same gate with other random numbers. It is None where no verdict is asked."""

    def judge(self, scenario: Scenario | None = None) -> Judgement:
        """Judge the gate, or a what-if. That is judged on the same draws as the plan, so that the two compare."""
        gates = [self.gate, *self._more]
        if scenario:
            gates = in_threads(lambda gate: _counted(gate.replay(scenario)), gates, CORES)
        return Judgement(gates, self.confidence)

    @cached_property
    def _more(self) -> list[Gate]:
        if (draw := self.draw) is None or not Judgement([self.gate], self.confidence).call.is_close:
            return []

        def drawn(number: int) -> Gate | None:
            gate = draw(number)
            return gate and _counted(gate)

        with working_on("Drawing more sample paths, since the call is close"):
            return list(filter(None, in_threads(drawn, range(1, _MORE_DRAWS + 1))))


def _counted(gate: Gate) -> Gate:
    """Have a gate simulate its day now, in this thread, and not when its chance is first asked for."""
    _ = gate.on_the_day
    return gate
