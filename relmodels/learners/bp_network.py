"""The network of Dong et al. (2019): a tanh layer and a linear output, trained by Levenberg-Marquardt."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
import torch
from torch import Tensor

HIDDEN_SIZES = range(3, 14)
GOAL, MOST_EPOCHS = 0.018, 1000
"""Dong et al. end training at this mean squared error of the scaled targets, or after so many epochs."""
_MEMBERS = 5
_MOST_ROWS = 4000
_DECAY = 3.0
"""The weight decay (the weights' prior precision) per input, as a multiple of the targets' variance."""


def levenberg_marquardt(
    residuals: Callable[[Tensor], Tensor],
    jacobian: Callable[[Tensor], Tensor],
    start: Tensor,
    decay: Tensor,
    epochs: int = 1000,
    tolerance: float = 1e-3,
) -> Tensor:
    """Minimise the squared residuals plus `decay` times the squared weights, until an epoch gains under `tolerance`."""
    weights = start
    for (_, before), (trial, after) in islice(pairwise(descent(residuals, jacobian, start, decay)), epochs):
        weights = trial
        if before - after < tolerance * before:
            break
    return weights


def descent(
    residuals: Callable[[Tensor], Tensor], jacobian: Callable[[Tensor], Tensor], start: Tensor, decay: Tensor
) -> Iterator[tuple[Tensor, float]]:
    """Yield the weights and their loss at the start and after each epoch, with the damping schedule of trainlm.

    It ends when no step lowers the loss.
    """

    def loss(weights: Tensor) -> float:
        return float(residuals(weights).square().sum() + decay @ weights.square())

    weights, lowest, damping = start, loss(start), 1e-3
    while True:
        yield weights, lowest
        slopes = jacobian(weights)
        curvature, gradient = slopes.T @ slopes, slopes.T @ residuals(weights) + decay * weights
        while True:
            factor, failed = torch.linalg.cholesky_ex(curvature + torch.diag(decay + damping))
            if not failed:
                trial = weights - torch.cholesky_solve(gradient[:, None], factor)[:, 0]
                if (reached := loss(trial)) < lowest:
                    break
            damping *= 10
            if damping > 1e10:
                return
        weights, lowest, damping = trial, reached, max(damping / 10, 1e-12)


def _layers(weights: Tensor, inputs: Tensor) -> tuple[Tensor, Tensor]:
    """The hidden values and their output weights. `weights` holds the first layer, the second and the last bias."""
    hidden = (len(weights) - 1) // (inputs.shape[1] + 2)
    first = weights[: -hidden - 1].reshape(hidden, -1)
    return torch.tanh(inputs @ first[:, :-1].T + first[:, -1]), weights[-hidden - 1 : -1]


def outputs(weights: Tensor, inputs: Tensor) -> Tensor:
    hidden, second = _layers(weights, inputs)
    return hidden @ second + weights[-1]


def output_slopes(weights: Tensor, inputs: Tensor) -> Tensor:
    """The Jacobian by back-propagation: the derivative of each row's output with respect to each weight."""
    hidden, second = _layers(weights, inputs)
    ones = torch.ones(len(inputs), 1, dtype=inputs.dtype)
    first = ((1 - hidden.square()) * second)[:, :, None] * torch.cat([inputs, ones], dim=1)[:, None, :]
    return torch.cat([first.flatten(1), hidden, ones], dim=1)


@dataclass(frozen=True, eq=False)
class _Range:
    """A scaler that maps each column's range to [-1, 1], like MATLAB's mapminmax."""

    middle: np.ndarray
    half: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> _Range:
        low, high = values.min(axis=0), values.max(axis=0)
        return cls((low + high) / 2, np.where(high > low, (high - low) / 2, 1.0))

    def scaled(self, values: np.ndarray, reach: float = 1.0) -> Tensor:
        """The values on the new scale, clipped to within `reach` of its middle."""
        return torch.from_numpy(np.clip((values - self.middle) / self.half, -reach, reach))

    def unscaled(self, values: Tensor) -> np.ndarray:
        return np.asarray(self.middle + self.half * values.numpy())


@dataclass(frozen=True, eq=False)
class Committee:
    """An ensemble that averages networks of one size, trained from different initial weights."""

    hidden: int
    members: tuple[Tensor, ...]
    input_range: _Range
    target_range: _Range

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        scaled = self.input_range.scaled(inputs)
        mean = torch.stack([outputs(weights, scaled) for weights in self.members]).mean(dim=0)
        return self.target_range.unscaled(mean)


@dataclass(frozen=True, eq=False)
class PlainNetwork:
    """One network as the paper trains it, with no weight decay, and the course of its training."""

    epochs: tuple[Tensor, ...]
    """The weights at the start and after each epoch."""
    input_range: _Range
    target_range: _Range

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return self.target_range.unscaled(outputs(self.epochs[-1], self.input_range.scaled(inputs, np.inf)))

    def errors_by_epoch(self, inputs: np.ndarray, targets: np.ndarray) -> list[float]:
        """The mean squared error on the scale of GOAL, at the start and after each epoch."""
        rows, wanted = self.input_range.scaled(inputs, np.inf), self.target_range.scaled(targets, np.inf)
        return [float((outputs(weights, rows) - wanted).square().mean()) for weights in self.epochs]

    @property
    def layers(self) -> tuple[np.ndarray, np.ndarray]:
        """A row for each hidden unit with its weights and last its bias, and the same row for the output."""
        weights = self.epochs[-1].numpy()
        inputs = len(self.input_range.middle)
        hidden = (len(weights) - 1) // (inputs + 2)
        return weights[: -hidden - 1].reshape(hidden, -1), weights[-hidden - 1 :]


def train_plain(inputs: np.ndarray, targets: np.ndarray, hidden: int, seed: int) -> PlainNetwork:
    """Train as the paper's MATLAB code does, from weights between -1 and 1."""
    input_range, target_range = _Range.of(inputs), _Range.of(targets)
    rows, wanted = input_range.scaled(inputs), target_range.scaled(targets)
    start = torch.from_numpy(np.random.default_rng(seed).uniform(-1, 1, hidden * (inputs.shape[1] + 2) + 1))
    steps = descent(
        lambda weights: outputs(weights, rows) - wanted,
        lambda weights: output_slopes(weights, rows),
        start,
        torch.zeros_like(start),
    )
    epochs = []
    for weights, loss in islice(steps, MOST_EPOCHS + 1):
        epochs.append(weights)
        if loss <= GOAL * len(rows):
            break
    return PlainNetwork(tuple(epochs), input_range, target_range)


def train_committee(inputs: np.ndarray, targets: np.ndarray, seed: int) -> Committee:
    """Choose the hidden size on a held-out quarter of the rows, then train on all. Takes two rows or more."""
    random = np.random.default_rng(seed)
    input_range, target_range = _Range.of(inputs), _Range.of(targets)
    chosen = random.permutation(len(inputs))[:_MOST_ROWS]
    rows, wanted = input_range.scaled(inputs[chosen]), target_range.scaled(targets[chosen])
    held = max(1, len(rows) // 4)

    def held_out_error(hidden: int) -> float:
        weights = _train(rows[held:], wanted[held:], hidden, random)
        return float((outputs(weights, rows[:held]) - wanted[:held]).square().sum())

    hidden = min(HIDDEN_SIZES, key=held_out_error)
    members = tuple(_train(rows, wanted, hidden, random) for _ in range(_MEMBERS))
    return Committee(hidden, members, input_range, target_range)


def _train(inputs: Tensor, targets: Tensor, hidden: int, random: np.random.Generator) -> Tensor:
    start = torch.from_numpy(random.uniform(-0.5, 0.5, hidden * (inputs.shape[1] + 2) + 1))
    decay = torch.full_like(start, _DECAY * inputs.shape[1] * float(targets.var(correction=0)) + 1e-9)
    decay[-1] = 0
    return levenberg_marquardt(
        lambda weights: outputs(weights, inputs) - targets, lambda weights: output_slopes(weights, inputs), start, decay
    )
