"""A forecaster turns a history into sample paths. Everything else is computed from those."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from relmodels.core.errors import ModelError
from relmodels.core.history import FailureHistory

if TYPE_CHECKING:
    from relmodels.models.hybrid.recipe import Recipe

PATHS = 4000

TotalQuantiles = list[list[float]] | None
"""The quantiles of an earlier forecast's running total, levels by steps. None where the model had no forecast."""


@dataclass(frozen=True, eq=False)
class Finding:
    """Something that a model found while it forecast, such as its parameters."""

    def as_details(self) -> dict[str, Any]:
        """Its entries in the dictionary that users and manifests get."""
        return asdict(self)

    def nested(self) -> Sequence["Finding"]:
        return ()


Found = TypeVar("Found", bound=Finding)


@dataclass(frozen=True, eq=False)
class Simulation:
    paths: np.ndarray
    """PATHS by steps. Counts are per usual period; the first interval runs from the end of the tail."""
    means: np.ndarray
    """The same shape: the expected value of each step on each path, before chance has its say."""
    notes: tuple[str, ...] = ()
    """Sentences for the user: what was assumed or left out."""
    details: dict[str, Any] = field(default_factory=dict)
    """What a user's own model has fitted, in plain JSON values. Ours give `findings`."""
    plain_poisson: float = 0.0
    """How likely the history is a plain Poisson process, where the model can tell and forecasts those exactly."""
    findings: tuple[Finding, ...] = ()

    def find(self, kind: type[Found]) -> Found | None:
        """The first finding of this kind, also among those of a pool's members."""
        every = (each for finding in self.findings for each in (finding, *finding.nested()))
        return next((each for each in every if isinstance(each, kind)), None)

    def as_details(self) -> dict[str, Any]:
        return self.details | {key: value for each in self.findings for key, value in each.as_details().items()}

    def paths_only(self, steps: int) -> "Simulation":
        """What a backtest needs of it, which is far less to send between processes."""
        paths = self.paths[:, :steps]
        small = np.minimum(paths, 255).astype(np.uint8)
        kept = small if np.array_equal(small, paths) else paths.copy()
        return Simulation(kept, np.empty((PATHS, 0)), plain_poisson=self.plain_poisson)


@dataclass(frozen=True)
class Traits:
    learns_from_covariates: bool = False
    """A pool asks such a model only where the history has covariates."""
    expects_swings: bool = False
    """It takes a trend for a swing that will pass, as it mostly is in the field, but not in a plain Poisson process."""
    assumes_chaos: bool = False
    """It reconstructs a phase space, so its runs test whether the series has one."""


class Forecaster(ABC):
    """Every model: a frozen dataclass whose repr holds all its settings, and a `version` that rises with its numbers.

    Only `simulate` is required. The other methods let a model share work between origins, or show its parts, so that
    these can be cached and run side by side.
    """

    name: str

    @abstractmethod
    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        """A pure function of history, horizon and seed. Raises ModelError where the model has no answer.

        A longer horizon must begin with the same paths, so that near and far answers agree. `by_step` helps.
        """

    def simulate_each(self, requests: Sequence[tuple[FailureHistory, int]], seed: int) -> Iterator[Simulation]:
        """For each history and horizon, exactly what `simulate` gives."""
        return (self.simulate(history, horizon, seed) for history, horizon in requests)

    @property
    def traits(self) -> Traits:
        return Traits()

    @property
    def stages(self) -> "Recipe | None":
        """The recipe, if the model is fitted in a hybrid's stages."""
        return None

    def parts_for(self, history: FailureHistory) -> Sequence["Forecaster"]:
        """The models whose forecasts `mix` takes."""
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
        """The forecast, from each part's own forecast or failure and its totals at the trial origins, by its name."""
        if isinstance(simulation := simulations[self.name], ModelError):
            raise simulation
        return simulation


def series_seed(seed: int, history: FailureHistory) -> int:
    """A seed of its own for each slice of a source, so that series which are forecast apart don't share their luck."""
    return zlib.crc32(history.selection.encode(errors="replace"), seed)


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A random stream of its own for each purpose."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def by_step(sample: Callable[..., np.ndarray], *parameters: np.ndarray) -> np.ndarray:
    """Draw paths by steps, all of one step before the next, so that a longer horizon begins with the same numbers.

    For that, no later draw may come from the same stream.
    """
    return np.asarray(sample(*(np.ascontiguousarray(each.T) for each in np.broadcast_arrays(*parameters))).T)


def in_proportion(weights: np.ndarray, count: int = PATHS) -> np.ndarray:
    """`count` positions in order, each as often as its weight deserves."""
    ladder = weights.cumsum()
    return np.searchsorted(ladder, (np.arange(count) + 0.5) / max(count, 1) * ladder[-1])
