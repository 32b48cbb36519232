"""Users' forecasters from the first release, whose `simulate` took a ledger as its fourth argument."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature
from typing import Any

from relmodels.core.history import FailureHistory
from relmodels.models.base import Forecaster, Simulation


def with_three_arguments(model: Any) -> Forecaster:
    try:
        signature(model.simulate).bind("history", "horizon", "seed")
    except TypeError:
        return _TakesALedger(model.name, model)
    return model


@dataclass(frozen=True)
class _TakesALedger:
    name: str
    model: Any

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        return self.model.simulate(history, horizon, seed, _EmptyLedger())


class _EmptyLedger:
    def recall(self, inputs: tuple[object, ...], compute: Callable[[], Any]) -> Any:
        return compute()

    hold = recall

    def record(self, inputs: tuple[object, ...], value: Any) -> None:
        """A ledger is only a cache, so it may forget."""
