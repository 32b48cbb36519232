"""The filters that local-rate averages over, and how far each is believed before any data."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.special import expit, ndtri

from relmodels.core.history import FailureHistory, Kind

_FIELD_FILTERS = 192
_WIDTHS = {
    "counts": (1.2, 0.7, 0.7, 0.7, 0.5, 0.6, 0.8, 0.8, 0.6, 0.9, 1.0, 1.3),
    "intervals": (0.3, 0.8, 0.7, 0.5, 0.5, 0.6, 0.8, 0.8, 0.6, 1.2, 1.1, 1.3),
}


@dataclass(frozen=True)
class Prior:
    centres: tuple[float, ...]
    """Of a normal distribution for each of a filter's SETTINGS: logs for sizes, and logits for shares."""
    trust: float
    """The power to which likelihoods are raised."""
    memory: float
    """Their discount at each step."""


# Fitted across series by benchmarks/fit_priors.py. Other counts, and months, have the prior of "counts".
PRIORS = {
    "intervals": Prior(
        centres=(-0.52, -3.88, -5.59, -0.09, -0.67, -0.93, 4.03, -0.17, 1.23, -4.71, -3.96, -2.57),
        trust=1.01,
        memory=0.9981,
    ),
    "counts": Prior(
        centres=(2.15, -3.19, -5.75, -1.63, -1.89, -1.78, 2.43, -0.1, 2.51, -3.84, -3.49, -1.98),
        trust=1.53,
        memory=0.9953,
    ),
    "week": Prior(
        centres=(3.3, -3.6, -5.38, -2.08, -0.97, -1.26, 2.25, -1.48, 2.38, -5.09, -4.4, -2.81),
        trust=0.78,
        memory=0.9955,
    ),
    "day": Prior(
        centres=(0.77, -4.48, -5.98, -1.65, -1.36, -0.69, 3.06, -0.75, 0.06, -5.37, -3.44, -0.9),
        trust=1.12,
        memory=0.9842,
    ),
}


def prior_for(history: FailureHistory) -> Prior:
    return PRIORS.get(history.period or "", PRIORS[history.kind])


@dataclass(frozen=True, eq=False)
class Bank:
    filters: np.ndarray
    log_weights: np.ndarray
    """Within each of the two families."""
    textbook: np.ndarray
    """Whether each filter is of a plain Poisson process, and not of failures as they come in the field."""


@cache
def bank(kind: Kind, prior: Prior, size: int = _FIELD_FILTERS) -> Bank:
    free = np.array(prior.centres) + np.array(_WIDTHS[kind]) * _even_normals(size, len(prior.centres))
    field = np.column_stack([np.exp(free[:, :6]), expit(free[:, 6:9]), 0.3 * expit(free[:, 9:])])
    # Poisson processes with a slope to be learned, a few of them with sudden changes. Slopes get a wide prior: one that
    # favours a level rate is too hopeful on a system that is getting worse, and too gloomy on one that improves.
    shape = 1.0 if kind == "intervals" else 1000.0
    plain = list(product(((1e-4, 0.05), (0.005, 0.05), (0.015, 1.0), (0.04, 1.5)), ((1e-4, 1.0), (0.008, 0.03))))
    textbook = [
        (shape, 0.003, slope, 1e-3, 0.01, 0.01, 0.999, 0.5, 0.5, jumps, 1e-4, 0.0) for (slope, _), (jumps, _) in plain
    ]
    shares = np.array([a * b for (_, a), (_, b) in plain])
    log_weights = np.append(np.full(size, -np.log(size)), np.log(shares / shares.sum()))
    return Bank(np.vstack([field, textbook]), log_weights, np.arange(len(log_weights)) >= size)


def _even_normals(count: int, dimensions: int) -> np.ndarray:
    """A Latin hypercube from a legacy generator, whose stream NumPy promises never to change."""
    rng = np.random.RandomState(0)
    return ndtri((np.column_stack([rng.permutation(count) for _ in range(dimensions)]) + 0.5) / count)
