"""A compiled bank of filters that track the log of the expected value: a level, its slope and a transient.

Each is a Kalman filter whose gamma or negative-binomial observation is absorbed by matching moments.
"""

import math

import numpy as np
from numba import njit

SETTINGS = (
    "shape",
    "level_sd",
    "transient_sd",
    "transient_persistence",
    "slope_sd",
    "slope_persistence",
    "drift",
    "jumps",
    "bursts",
)
"""The columns of a bank, which has a row for each filter. docs/models.md says what each means."""
SURPRISE = 1.5
"""The variance of a jump, which stays in the level, and of a burst, which lasts one step."""

COUNT, INTERVAL, SILENCE = range(3)
"""What a value is. A silence is a wait that has not ended yet."""

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(3)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_FIRST_VARIANCE = 2.0
_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp"})


@_compiled
def _log_likelihood(kind: int, value: float, shape: float, x: float) -> float:
    """As far as it depends on x, the log of the mean."""
    if kind == COUNT:
        return value * x - (value + shape) * math.log(shape + math.exp(x))
    return -shape * (x * (kind == INTERVAL) + value * math.exp(-x))


@_compiled
def _absorb(kind: int, value: float, shape: float, mean: float, variance: float) -> tuple[float, float, float]:
    """The log evidence of a value, and the mean and variance of x after it, by quadrature about the mode."""
    mode, precision = mean, 1 / variance
    for _ in range(20):
        if kind == COUNT:
            share = 1 / (1 + shape * math.exp(-mode))
            gradient, curvature = value - (value + shape) * share, (value + shape) * share * (1 - share)
        else:
            curvature = shape * value * math.exp(-mode)
            gradient = curvature - shape * (kind == INTERVAL)
        precision = curvature + 1 / variance
        step = (gradient - (mode - mean) / variance) / precision
        mode += min(max(step, -1.5), 1.5)
        if step * step * precision < 0.1:
            break
    width, peak = (
        1 / math.sqrt(precision),
        _log_likelihood(kind, value, shape, mode) - 0.5 * (mode - mean) ** 2 / variance,
    )
    mass = first = second = 0.0
    for k in range(len(_NODES)):
        offset, weight = width * _NODES[k], _WEIGHTS[k]
        if offset != 0.0:
            density = _log_likelihood(kind, value, shape, mode + offset) - 0.5 * (mode + offset - mean) ** 2 / variance
            weight *= math.exp(min(density - peak + 0.5 * _NODES[k] ** 2, 30.0))
        mass, first, second = mass + weight, first + weight * offset, second + weight * offset * offset
    shift = first / mass
    spread = max(second / mass - shift * shift, 0.25 * width * width)
    return peak + math.log(mass * width / math.sqrt(variance)), mode + shift, spread


@_compiled
def track(
    kinds: np.ndarray, values: np.ndarray, offsets: np.ndarray, first_level: float, bank: np.ndarray, marks: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log evidence of each value under each filter, and the states and their covariances after `marks` values."""
    evidence = np.empty((len(bank), len(values)))
    states, covariances = np.empty((len(marks), len(bank), 3)), np.empty((len(marks), len(bank), 3, 3))
    state, moved, gain, jump_gain = np.empty(3), np.empty(3), np.empty(3), np.empty(3)
    cov = np.empty((3, 3))
    for f in range(len(bank)):
        shape, level_sd, transient_sd, transient_persistence, slope_sd, slope_persistence = bank[f, :6]
        drift, jumps, bursts = bank[f, 6:]
        state[0], state[1], state[2] = first_level, drift, 0.0
        cov[:] = 0.0
        cov[0, 0], cov[1, 1], cov[2, 2] = _FIRST_VARIANCE, slope_sd**2, transient_sd**2
        constant, mark = shape * math.log(shape) - math.lgamma(shape), 0
        odds, jump_share = (jumps + bursts) / (1 - jumps - bursts), jumps / (jumps + bursts)
        for t in range(len(values)):
            state[0] += state[1]
            state[1] = drift + slope_persistence * (state[1] - drift)
            state[2] *= transient_persistence
            cov[0, 0] += 2 * cov[0, 1] + cov[1, 1] + level_sd**2
            cov[0, 1] = cov[1, 0] = slope_persistence * (cov[0, 1] + cov[1, 1])
            cov[0, 2] = cov[2, 0] = transient_persistence * (cov[0, 2] + cov[1, 2])
            cov[1, 1] = slope_persistence**2 * cov[1, 1] + (1 - slope_persistence**2) * slope_sd**2
            cov[1, 2] = cov[2, 1] = slope_persistence * transient_persistence * cov[1, 2]
            cov[2, 2] = transient_persistence**2 * cov[2, 2] + (1 - transient_persistence**2) * transient_sd**2

            kind, value, mean = kinds[t], values[t], state[0] + state[2] + offsets[t]
            for i in range(3):
                gain[i] = jump_gain[i] = cov[i, 0] + cov[i, 2]
            jump_gain[0] += SURPRISE
            variance = gain[0] + gain[2]
            wide = variance + SURPRISE
            calm_fit, calm_mean, calm_variance = _absorb(kind, value, shape, mean, variance)
            wide_fit, wide_mean, wide_variance = _absorb(kind, value, shape, mean, wide)

            # Merge the three accounts of this value (calm, a burst, a jump) into one Gaussian.
            against = math.exp(min(calm_fit - wide_fit, 600.0))
            surprised = odds / (odds + against)
            calm, jump, burst = 1 - surprised, surprised * jump_share, surprised * (1 - jump_share)
            calm_pull, wide_pull = (calm_mean - mean) / variance, (wide_mean - mean) / wide
            calm_change = calm_pull**2 + (calm_variance - variance) / variance**2
            wide_change = wide_pull**2 + (wide_variance - wide) / wide**2
            for i in range(3):
                moved[i] = (calm * calm_pull + burst * wide_pull) * gain[i] + jump * wide_pull * jump_gain[i]
                state[i] += moved[i]
            for i in range(3):
                for j in range(3):
                    cov[i, j] += (calm * calm_change + burst * wide_change) * gain[i] * gain[j]
                    cov[i, j] += jump * wide_change * jump_gain[i] * jump_gain[j] - moved[i] * moved[j]
            cov[0, 0] += jump * SURPRISE

            rest = math.lgamma(value + shape) if kind == COUNT else shape * math.log(value)
            evidence[f, t] = wide_fit + math.log((odds + against) / (1 + odds)) + (constant + rest) * (kind != SILENCE)
            if mark < len(marks) and marks[mark] == t + 1:
                for i in range(3):
                    states[mark, f, i] = state[i]
                    for j in range(3):
                        covariances[mark, f, i, j] = cov[i, j]
                mark += 1
    return evidence, states, covariances
