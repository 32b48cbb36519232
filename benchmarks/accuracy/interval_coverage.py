"""How often the 95% intervals and bands of `relmodels fit` hold the truth, on synthetic histories from each model.

    python -m benchmarks.accuracy.interval_coverage

A history on which the model has no finite maximum is left out, and counted. The band is checked at half the time.
"""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.command_line import Parser
from relmodels import FailureHistory
from relmodels.workbench.clock import Clock, length_of
from relmodels.workbench.intervals import Region
from relmodels.workbench.likelihoods import likelihood_of, model_named

NUMBERS = np.arange(1, 81)
PERIODS = np.arange(21)


def waits(rates, rng):
    return FailureHistory("intervals", rng.exponential(1 / rates))


def counts(mean_value, rng):
    return FailureHistory("counts", rng.poisson(np.diff(mean_value(PERIODS))))


def times(mean_value, rng):
    """The failures of a Poisson process with this mean value, watched for as long as the counts are."""
    grid = np.linspace(0, PERIODS[-1], 20_001)
    expected = mean_value(grid)
    found = np.interp(np.sort(rng.uniform(0, expected[-1], rng.poisson(expected[-1]))), expected, grid)
    return FailureHistory("intervals", np.diff(found, prepend=0), tail=grid[-1] - found[-1])


def poisson_process(draw, mean_value, **truth):
    return truth, partial(draw, mean_value), mean_value


CASES = {
    "jelinski-moranda": (
        {"N": 95, "phi": 0.01},
        partial(waits, 0.01 * (96 - NUMBERS)),
        lambda t: -95 * np.expm1(-0.01 * t),
    ),
    "geometric": ({"D": 2, "phi": 0.97}, partial(waits, 2 * 0.97 ** (NUMBERS - 1)), None),
    "littlewood-verrall": (
        {"alpha": 1.5, "beta0": 20, "beta1": 2},
        lambda rng: waits(rng.gamma(1.5, 1 / (20 + 2 * NUMBERS)), rng),
        None,
    ),
    "schneidewind": poisson_process(counts, lambda t: -100 * np.expm1(-0.1 * t), alpha=10, beta=0.1),
    "goel-okumoto": poisson_process(times, lambda t: -40 * np.expm1(-0.1 * t), total=40, rate=0.1),
    "musa-okumoto": poisson_process(times, lambda t: 30 * np.log1p(0.5 * t), multiple=30, rate=0.5),
    "weibull": poisson_process(counts, lambda t: -100 * np.expm1(-((t / 12) ** 1.5)), total=100, shape=1.5, scale=12),
}


def trial(model, rng):
    truth, draw, mean_value = CASES[model]
    history = draw(rng)
    likelihood = likelihood_of(model_named(model), history)
    found = likelihood.maximum()
    if found.curvature is None:
        return None
    region = Region(likelihood, found.point, found.curvature, 0.95)
    intervals = region.intervals()
    held = {name: intervals[name][0] <= value <= intervals[name][1] for name, value in truth.items()}
    if mean_value:
        half = np.array([length_of(history) / 2])
        low, high = region.band(partial(Clock.of(history, likelihood).mean_value, half))
        held["the band"] = low[0] <= mean_value(half[0]) <= high[0]
    return held


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("--trials", 1000, tiny=3, help="histories for each model")
    trials = parser.parse().trials
    for model in CASES:
        rng = np.random.default_rng(0)
        held = pd.DataFrame(filter(None, (trial(model, rng) for _ in range(trials))))
        shares = ", ".join(f"{name} {share:.3f}" for name, share in held.mean().items())
        print(f"{model}, with {trials - len(held)} left out: {shares}")
