"""The interface of a forecaster, which turns a history into sample paths. Everything else is computed from those."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

import numpy as np

from relmodels.core.errors import ModelError
from relmodels.series.history import FailureHistory

PATHS = 4000

TotalQuantiles = list[list[float]] | None
"""The quantiles of an earlier forecast's running total, levels by steps. None where the model had no forecast."""


@dataclass(frozen=True, eq=False)
class Finding:
    """Something that a model found while it forecast, such as its parameters."""

    def as_details(self) -> dict[str, Any]:
        """Return the finding's entries in the dictionary of details that users and manifests get."""
        return asdict(self)

    def nested(self) -> Sequence["Finding"]:
        return ()


Found = TypeVar("Found", bound=Finding)


@dataclass(frozen=True, eq=False)
class Simulation:
    paths: np.ndarray
    """The sample paths, as PATHS by steps.

    Counts are per usual period, and the first interval starts after the tail.
    """
    means: np.ndarray
    """The expected value of each step on each path, before the noise is added. It has the shape of `paths`."""
    notes: tuple[str, ...] = ()
    """Sentences that tell the user what the model assumed or left out."""
    details: dict[str, Any] = field(default_factory=dict)
    """The fitted details of a user's own model, as plain JSON values. The built-in models give `findings`."""
    plain_poisson: float = 0.0
    """The probability that the history is a plain Poisson process, from a model that forecasts those exactly."""
    findings: tuple[Finding, ...] = ()
    state: Any = None
    """What the model learned from the history, in the form that its `resume` takes."""

    def find(self, kind: type[Found]) -> Found | None:
        """Return the first finding of this kind, looking among those of a pool's members too."""
        return next(iter(self.find_all(kind)), None)

    def find_all(self, kind: type[Found]) -> list[Found]:
        every = (each for finding in self.findings for each in (finding, *finding.nested()))
        return [each for each in every if isinstance(each, kind)]

    def as_details(self) -> dict[str, Any]:
        return self.details | {key: value for each in self.findings for key, value in each.as_details().items()}

    def paths_only(self, steps: int) -> "Simulation":
        """Strip the simulation to the paths that a backtest needs, which is far less to send between processes."""
        paths = self.paths[:, :steps]
        small = np.minimum(paths, 255).astype(np.uint8)
        kept = small if np.array_equal(small, paths) else paths.copy()
        return Simulation(kept, np.empty((PATHS, 0)), plain_poisson=self.plain_poisson)


@dataclass(frozen=True)
class NotStorable:
    """The state of a model whose learning can't be kept as data."""

    reason: str


@dataclass(frozen=True, eq=False)
class NewerData:
    """A history that goes on from the one on which a model was trained."""

    history: FailureHistory
    """The history as a model sees it, adjusted for holidays and imports."""
    whole_periods: FailureHistory
    """The same as it stood at the end of its last value, which is what a hybrid decomposes."""
    new: int
    """How many of its last values came after the training."""


@dataclass(frozen=True)
class Traits:
    learns_from_covariates: bool = False
    """Whether the model learns from covariates. A pool asks such a model only if the history has some."""
    expects_swings: bool = False
    """Whether the model expects a trend to reverse, as it mostly does in the field but not in a Poisson process."""
    assumes_chaos: bool = False
    """Whether the model reconstructs a phase space, in which case its runs test the series for chaos."""
    adjusts_history: bool = False
    """Whether the model takes the history as it was read, and adjusts it for holidays and imports itself."""
    needs_intervals: bool = False
    """Whether the model is one of the times between failures, and so has no answer for counts."""
    uses_torch: bool = False
    """Whether the model computes with torch, in which case its runs record the version."""


class Forecaster(ABC):
    """The base of every model, which is a frozen dataclass whose fields hold all its settings.

    Its `version` must rise whenever its numbers change. Only `simulate` is required. The other methods let a model
    share work between origins, or show its parts, so that these can be cached and run in parallel.
    """

    name: str

    def __str__(self) -> str:
        return self.name

    @abstractmethod
    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        """Draw sample paths, as a pure function of history, horizon and seed. Raise ModelError if there is no answer.

        A longer horizon must begin with the same paths, so that near and far answers agree. `by_step` helps with that.
        """

    def simulate_each(self, requests: Sequence[tuple[FailureHistory, int]], seed: int) -> Iterator[Simulation]:
        """Yield exactly what `simulate` gives for each pair of a history and a horizon."""
        return (self.simulate(history, horizon, seed) for history, horizon in requests)

    def resume(self, state: Any, data: NewerData, horizon: int, seed: int) -> Simulation:
        """Forecast newer data with the `state` of an earlier simulation, and train nothing.

        On the history that gave the state, this must give that simulation's paths. A model that learns nothing, such
        as a filter, needs no more than this default.
        """
        return self.simulate(data.history, horizon, seed)

    def first_unseen_origin(self, history: FailureHistory) -> int:
        """The first origin from which a backtest is honest. Only a model that is trained already has seen any."""
        return 0

    @property
    def traits(self) -> Traits:
        return Traits()

    def idle_settings(self) -> dict[str, str]:
        """The dotted keys, or groups of them, that have no effect as the model is set up, each with the reason."""
        return {}

    def follows_plan(self, history: FailureHistory) -> bool:
        """Whether the model's forecast of this history goes by the planned covariates."""
        return False

    def parts_for(self, history: FailureHistory) -> Sequence["Forecaster"]:
        """Return the models whose forecasts `mix` combines."""
        return [self]

    def trial_origins(self, length: int, with_plan: bool) -> tuple[int, ...]:
        """The origins of the earlier forecasts by which `mix` weighs the parts."""
        return ()

    def mix(
        self,
        history: FailureHistory,
        simulations: Mapping[str, Simulation | ModelError],
        trials: Mapping[str, Sequence[TotalQuantiles]],
        seed: int,
    ) -> Simulation:
        """Combine the parts' forecasts into one.

        Each part's result and its totals at the trial origins come by name.
        """
        if isinstance(simulation := simulations[self.name], ModelError):
            raise simulation
        return simulation


def series_seed(seed: int, history: FailureHistory) -> int:
    """Derive a seed for each slice of a source, so that series which are forecast apart share no random numbers."""
    return zlib.crc32(history.source.selection.encode(errors="replace"), seed)


def generator(seed: int, purpose: str) -> np.random.Generator:
    """Return a random generator that is independent of those for other purposes with the same seed."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def by_step(sample: Callable[..., np.ndarray], *parameters: np.ndarray) -> np.ndarray:
    """Draw paths by steps, all of one step before the next, so that a longer horizon begins with the same numbers.

    For that, no later draw may come from the same stream.
    """
    return np.asarray(sample(*(np.ascontiguousarray(each.T) for each in np.broadcast_arrays(*parameters))).T)


def in_proportion(weights: np.ndarray, count: int = PATHS) -> np.ndarray:
    """Return `count` sorted indices, in which each index occurs in proportion to its weight."""
    ladder = weights.cumsum()
    return np.searchsorted(ladder, (np.arange(count) + 0.5) / max(count, 1) * ladder[-1])
