"""The filters that local-rate averages over, and how far each is believed before any data."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.special import expit, ndtri

from relmodels.core.history import Kind

_FIELD_FILTERS = 192


@dataclass(frozen=True)
class Prior:
    centres: tuple[float, ...]
    widths: tuple[float, ...]
    """Of a normal distribution for each setting of a filter: logs, logits for shares, and percent for the drift."""
    textbook_odds: float
    """The log odds that failures are a plain Poisson process."""
    trust: float
    """The power to which likelihoods are raised."""
    memory: float
    """Their discount at each step."""
    push: float
    """Growth that hasn't shown yet: this over the history's length is added to a field filter's slope."""


# Fitted across series by benchmarks/fit_priors.py.
PRIORS: dict[Kind, Prior] = {
    "intervals": Prior(
        centres=(-0.56, -3.64, -0.99, 0.2, -5.5, 3.55, 0.06, -5.2, -4.49),
        widths=(0.29, 0.89, 0.49, 0.97, 0.62, 0.94, 0.82, 1.43, 1.16),
        textbook_odds=-1.16,
        trust=0.82,
        memory=0.9963,
        push=2.1,
    ),
    "counts": Prior(
        centres=(2.34, -3.88, -1.0, 0.78, -5.47, 2.29, -0.53, -4.74, -3.44),
        widths=(1.26, 0.68, 0.46, 1.38, 0.64, 0.76, 0.36, 0.87, 0.99),
        textbook_odds=-0.91,
        trust=1.01,
        memory=0.9964,
        push=-1.16,
    ),
}


@dataclass(frozen=True, eq=False)
class Bank:
    filters: np.ndarray
    log_weights: np.ndarray
    pushes: np.ndarray


@cache
def bank(kind: Kind, prior: Prior, size: int = _FIELD_FILTERS) -> Bank:
    free = np.array(prior.centres) + np.array(prior.widths) * _even_normals(size, len(prior.centres))
    field = np.column_stack(
        [np.exp(free[:, :3]), expit(free[:, 3]), np.exp(free[:, 4]), expit(free[:, 5]), free[:, 6] / 100]
        + [0.3 * expit(free[:, 7:])]
    )
    # Poisson processes: steady, or with a slope to be learned, each with or without sudden changes.
    shape = 1.0 if kind == "intervals" else 1000.0
    plain = product(((1e-4, 3.0), (0.004, 1.0), (0.015, 1.0), (0.05, 0.5)), ((1e-4, 1.0), (0.008, 0.5)))
    textbook = np.array([(shape, 0.003, 0.01, 0.5, s, 0.999, 0.0, j, 1e-4, a * b) for (s, a), (j, b) in plain])
    shares = np.log(textbook[:, -1] / textbook[:, -1].sum()) + prior.textbook_odds
    return Bank(
        filters=np.vstack([field, textbook[:, :-1]]),
        log_weights=np.concatenate([np.full(size, -np.log(size)), shares]),
        pushes=np.concatenate([np.full(size, prior.push), np.zeros(len(textbook))]),
    )


def _even_normals(count: int, dimensions: int) -> np.ndarray:
    """A Latin hypercube from a legacy generator, whose stream NumPy promises never to change."""
    rng = np.random.RandomState(0)
    return ndtri((np.column_stack([rng.permutation(count) for _ in range(dimensions)]) + 0.5) / count)
