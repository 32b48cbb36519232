"""local-rate: follow a drifting failure rate with many filters, and believe each as far as it has predicted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammainccinv

from relmodels.core.history import FailureHistory
from relmodels.models.base import PATHS, Simulation, generator
from relmodels.models.local_rate.filters import COUNT, INTERVAL, SILENCE, SURPRISE, track
from relmodels.models.local_rate.priors import PRIORS, Bank, Prior, bank
from relmodels.models.origins import SCORED_STEPS
from relmodels.models.spread import draw

WINDOW = 500
_FARTHEST = 12.0  # How far the log of the rate may run from today's.


@dataclass(frozen=True)
class LocalRate:
    name: str = "local-rate"
    version: int = 1

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        return next(self.simulate_each([(history, horizon)], seed))

    def simulate_each(self, requests: Sequence[tuple[FailureHistory, int]], seed: int) -> Iterator[Simulation]:
        for (history, horizon), beliefs in zip(requests, filtered([past for past, _ in requests]), strict=True):
            yield _simulation(history, horizon, beliefs, generator(seed, self.name))


class Observations(NamedTuple):
    """A window of a history as the filters take it."""

    kinds: np.ndarray
    values: np.ndarray
    log_exposures: np.ndarray
    first_level: float

    def begin_with(self, other: "Observations") -> bool:
        pairs = zip(self[:3], other[:3], strict=True)
        return self.first_level == other.first_level and all(np.array_equal(a[: len(b)], b) for a, b in pairs)


class Beliefs(NamedTuple):
    """For each filter, the log evidence of each value seen, and then the state's mean and covariance."""

    evidence: np.ndarray
    states: np.ndarray
    covariances: np.ndarray


def filtered(histories: Sequence[FailureHistory]) -> list[Beliefs]:
    """A filter reads forward in time, so one pass serves every window that is the start of a longer one."""
    windows = [observations(history, weekday_factors(history, 0)) for history in histories]
    beliefs: dict[int, Beliefs] = {}
    for place in sorted(range(len(windows)), key=lambda place: -len(windows[place].values)):
        if place in beliefs:
            continue
        longest, kind = windows[place], histories[place].kind
        served = {
            i: len(each.values) for i, each in enumerate(windows) if i not in beliefs and longest.begin_with(each)
        }
        marks = sorted(set(served.values()))
        evidence, states, covariances = track(*longest, bank(kind, PRIORS[kind]).filters, np.array(marks))
        for i, length in served.items():
            mark = marks.index(length)
            beliefs[i] = Beliefs(evidence[:, :length], states[mark], covariances[mark])
    return [beliefs[place] for place in range(len(windows))]


def _simulation(history: FailureHistory, horizon: int, beliefs: Beliefs, rng: np.random.Generator) -> Simulation:
    prior = PRIORS[history.kind]
    filters, weekdays = bank(history.kind, prior), weekday_factors(history, horizon)
    chosen = rng.permutation(choose(filters, prior, beliefs.evidence, PATHS))
    doubt = np.einsum("pij,pj->pi", roots(beliefs.covariances)[chosen], rng.standard_normal((PATHS, 3)))
    steps = walk(filters, chosen, beliefs.states[chosen] + doubt, len(history), rng)
    drawn, means = (np.column_stack(each) for each in zip(*(next(steps) for _ in range(horizon)), strict=True))
    shapes = filters.filters[chosen, :1]
    paths = draw(history.kind, drawn * weekdays[len(history) :], shapes, rng)
    if history.tail:
        paths[:, 0] = _rest_of_wait(history.tail, drawn[:, 0], shapes[:, 0], rng)
    return Simulation(paths, means)


def observations(history: FailureHistory, factors: np.ndarray) -> Observations:
    values, sizes = history.values[-WINDOW:].copy(), (history.lengths * factors)[-WINDOW:]
    if history.kind == "counts":
        first_level = float(np.log((values / sizes)[:5].mean() + 0.1))
        return Observations(np.full(len(values), COUNT), values, np.log(sizes), first_level)
    # A zero interval is one below the clock's resolution.
    usual = values.cumsum() / np.arange(1, len(values) + 1)
    first = next(iter(usual[usual > 0]), history.tail / len(values) or 1e-9)
    values, kinds = np.maximum(values, 0.02 * np.where(usual > 0, usual, first)), np.full(len(values), INTERVAL)
    if history.tail:
        # A long silence comes in pieces that double, each a chance for the level to have changed.
        pieces = 2.0 ** np.arange(np.clip(np.ceil(np.log2(history.tail / values[-20:].mean())), 1, 30))
        values = np.append(values, history.tail * pieces / pieces.sum())
        kinds = np.append(kinds, np.full(len(pieces), SILENCE))
    return Observations(kinds, values, np.zeros(len(values)), float(np.log(values[:5].mean())))


def choose(filters: Bank, prior: Prior, evidence: np.ndarray, count: int) -> np.ndarray:
    """`count` filters, each as often as its discounted likelihood deserves."""
    scores = filters.log_weights + prior.trust * evidence @ prior.memory ** np.arange(evidence.shape[1])[::-1]
    shares = np.exp(scores - scores.max()).cumsum()
    return np.searchsorted(shares / shares[-1], (np.arange(count) + 0.5) / count)


def roots(covariances: np.ndarray) -> np.ndarray:
    return np.linalg.cholesky(covariances + 1e-10 * np.eye(3))


def walk(
    filters: Bank, chosen: np.ndarray, start: np.ndarray, seen: int | np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each step ahead, the mean of its value, and the underlying mean without bursts and future transients."""
    _, level_sd, transient_sd, transient_persistence, slope_sd, slope_persistence, drift, jumps, bursts = (
        filters.filters.T[:, chosen]
    )
    level, slope, transient = np.moveaxis(start, -1, 0)
    slope_noise, transient_noise = (
        slope_sd * np.sqrt(1 - slope_persistence**2),
        transient_sd * np.sqrt(1 - transient_persistence**2),
    )
    push, lowest, highest = filters.pushes[chosen] / (np.maximum(seen, 20) + 10), level - _FARTHEST, level + _FARTHEST
    fading, unknown, step = transient, np.zeros_like(transient), 0
    while True:
        noise, chance = rng.standard_normal((4, chosen.shape[-1])), rng.random(chosen.shape[-1])
        surprise = np.sqrt(SURPRISE) * noise[3]
        # A trend fades once it has been carried on for longer than it was seen, and growth that is only
        # presumed stops where the evidence for presuming it does.
        trend = slope / (1 + (step / seen) ** 2) + push * (step < SCORED_STEPS)
        level = level + trend + level_sd * noise[0] + surprise * (chance < jumps)
        level = np.clip(level, lowest, highest)
        slope = drift + slope_persistence * (slope - drift) + slope_noise * noise[1]
        transient = transient_persistence * transient + transient_noise * noise[2]
        fading, unknown, step = (
            transient_persistence * fading,
            transient_persistence**2 * unknown + transient_noise**2,
            step + 1,
        )
        yield np.exp(level + transient + surprise * (chance > 1 - bursts)), np.exp(level + fading + unknown / 2)


def weekday_factors(history: FailureHistory, horizon: int) -> np.ndarray:
    """For daily counts, each weekday's share of the recent failures, shrunk as far as chance could explain it."""
    weeks = min(len(history) // 7, 26)
    recent = history.values[len(history) - 7 * weeks :].reshape(weeks, 7)
    if history.period != "day" or weeks < 3 or not recent.any():
        return np.ones(len(history) + horizon)
    days = recent.sum(axis=0)
    unexplained = recent - np.outer(recent.sum(axis=1), days / days.sum())
    chance = np.sum(unexplained**2) / (6 * (weeks - 1)) * weeks
    kept = np.clip(1 - chance / max(days.var(ddof=1), 1e-12), 0.0, 0.98)
    return np.asarray(1 + kept * (days / days.mean() - 1))[np.arange(-len(history), horizon) % 7]


def _rest_of_wait(tail: float, means: np.ndarray, shapes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    scales, chances = means / shapes, 1 - rng.random(len(means))
    survival = gammaincc(shapes, tail / scales)
    exact = gammainccinv(shapes, chances * np.maximum(survival, 1e-200)) * scales - tail
    # Far out in its tail, a gamma wait is exponential.
    return np.where(survival > 1e-200, np.maximum(exact, 0.0), -scales * np.log(chances))
