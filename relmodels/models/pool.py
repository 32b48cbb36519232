"""A mixture of models, each weighted by how well it has forecast this history so far."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relmodels.core.errors import ModelError
from relmodels.core.history import FailureHistory
from relmodels.core.quantiles import quantiles
from relmodels.evaluation.scores import pinball
from relmodels.models.base import PATHS, Forecaster, Simulation, generator
from relmodels.models.origins import SCORED_STEPS, earlier_origins
from relmodels.store.ledger import Ledger

# How fast the log odds of a member fall with its loss. Among models that know the same, a lead is mostly luck.
# With planned covariates one of them knows more, and a lead means more.
_EAGERNESS, _EAGERNESS_WITH_PLAN = 0.3, 1.2
_MEMORY = 0.99
_ORIGINS = 10
_FAILURES = (ModelError, ArithmeticError, ValueError, ImportError)


@dataclass(frozen=True)
class Member:
    model: Forecaster
    prior: float
    needs_covariates: bool = False


@dataclass(frozen=True)
class Pool:
    name: str
    members: tuple[Member, ...]
    absent: tuple[tuple[str, str], ...] = ()
    """Models that can't run here, each with the reason."""
    version: int = 1

    def simulate(self, history: FailureHistory, horizon: int, seed: int, ledger: Ledger) -> Simulation:
        answered: list[tuple[Member, Simulation]] = []
        left_out = dict(self.absent)
        for member in self.members:
            if member.needs_covariates and history.covariates is None:
                continue
            try:
                answered.append((member, _simulation(member.model, history, horizon, seed, ledger)))
            except _FAILURES as error:
                left_out[member.model.name] = str(error)
        if not answered:
            raise ModelError("; ".join(f"{name}: {reason}" for name, reason in left_out.items()))

        regrets = _regrets([member.model for member, _ in answered], history, seed, ledger)
        eagerness = _EAGERNESS if history.planned is None else _EAGERNESS_WITH_PLAN
        odds = np.array([member.prior for member, _ in answered])
        odds *= np.exp(-eagerness * (regrets - regrets.min()))
        weights = odds / odds.sum()
        chosen = np.searchsorted(weights.cumsum(), (generator(seed, "pool").permutation(PATHS) + 0.5) / PATHS)
        paths, means = np.empty((PATHS, horizon)), np.empty((PATHS, horizon))
        members: list[dict[str, Any]] = []
        notes = [f"{name} was left out of the pool: {reason.rstrip('.')}." for name, reason in left_out.items()]
        for place, (member, simulation) in enumerate(answered):
            rows, name = chosen == place, member.model.name
            paths[rows], means[rows] = simulation.paths[rows], simulation.means[rows]
            total = float(np.median(simulation.paths.sum(axis=1)))
            members.append({"name": name, "weight": float(weights[place]), "total_q50": total, **simulation.details})
            notes += [f"{name}: {note}" for note in simulation.notes]
        return Simulation(paths, means, tuple(notes), {"members": members, "left_out": left_out})


def _simulation(model: Forecaster, history: FailureHistory, horizon: int, seed: int, ledger: Ledger) -> Simulation:
    def compute() -> Simulation:
        simulation = model.simulate(history, horizon, seed, ledger)
        if not (np.isfinite(simulation.paths).all() and (simulation.paths >= 0).all()):
            raise ModelError("its paths are not all finite and positive")
        return simulation

    # A backtest of the pool asks again for the forecasts that its weights came from.
    return ledger.hold((model, history.digest, seed), compute) if horizon == SCORED_STEPS else compute()


def _regrets(models: list[Forecaster], history: FailureHistory, seed: int, ledger: Ledger) -> np.ndarray:
    """Each model's summed loss at earlier origins, in units of the best model's loss there and nearby."""
    origins, values = earlier_origins(len(history), _ORIGINS), history.evened
    if not origins:
        return np.zeros(len(models))
    losses = np.full((len(origins), len(models), 2), np.nan)
    for row, origin in enumerate(origins):
        actual = values[origin : origin + SCORED_STEPS].cumsum()
        for column, model in enumerate(models):
            if (totals := _totals(model, history, origin, seed, ledger)) is not None:
                steps = [0, len(actual) - 1]
                losses[row, column] = pinball(actual[steps], np.array(totals).T[steps])
    # Having had no answer counts as badly as the worst answer given.
    losses = np.where(np.isnan(losses), np.nan_to_num(losses).max(axis=1, keepdims=True), losses)
    best = losses.min(axis=1, keepdims=True)
    typical = (best + best.mean(axis=0)) / 2
    ratios = np.divide(losses, typical, out=np.zeros_like(losses), where=typical > 0)
    # Totals overlap, so each counts for the share of its steps that are its own.
    shares = np.minimum(1.0, np.diff([*origins, len(history)]) / SCORED_STEPS)
    return np.asarray((shares * _MEMORY ** (len(history) - np.array(origins))) @ ratios.sum(axis=2))


def _totals(
    model: Forecaster, history: FailureHistory, origin: int, seed: int, ledger: Ledger
) -> list[list[float]] | None:
    past = history.head(origin)
    if history.planned is not None and history.covariates is not None:
        # Today's forecast has a plan to go by, so members are judged on forecasts that had one.
        past = replace(past, planned=history.covariates.iloc[origin : origin + SCORED_STEPS])

    def compute() -> list[list[float]] | None:
        try:
            return list(quantiles(_simulation(model, past, SCORED_STEPS, seed, ledger).paths.cumsum(axis=1)).tolist())
        except _FAILURES:
            return None

    return ledger.recall(("totals", model, past.digest, seed), compute)
