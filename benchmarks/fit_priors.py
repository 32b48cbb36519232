"""Fit local-rate's prior across series, by an evolution strategy on the pinball loss.

    python benchmarks/fit_priors.py counts FILE... [--fold 0]

A quarter of the loss comes from synthetic processes, so that the prior doesn't assume that everything improves.
With --fold, every other series is left out of the fit and scored after it.
"""

import argparse
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from synthetic import PROCESSES, process

import relmodels
from relmodels.core.history import FailureHistory
from relmodels.core.quantiles import quantiles
from relmodels.evaluation.scores import pinball
from relmodels.models.local_rate import model as local_rate
from relmodels.models.local_rate.filters import track
from relmodels.models.local_rate.priors import Prior, bank

# The search starts from round figures, and is held near them.
START = {
    "intervals": ((-0.4, -3.0, -1.1, 0.8, -5.0, 3.4, 1.5, -4.5, -4.0), (0.3, 0.8, 0.6, 0.9, 0.8, 0.9, 1.3, 1.0, 1.0)),
    "counts": ((1.7, -3.2, -1.2, 0.8, -5.3, 2.7, -0.3, -4.8, -3.8), (1.5, 0.8, 0.6, 0.8, 0.8, 0.7, 0.4, 1.0, 1.0)),
}


@dataclass
class Case:
    history: FailureHistory
    count: int

    @cached_property
    def origins(self) -> np.ndarray:
        return np.unique(np.linspace(max(20, len(self.history) // 3), len(self.history) - 10, self.count).astype(int))

    def log_loss(self, totals: np.ndarray) -> float:
        """`totals` is 2 (the next value, the next ten) by origins by paths."""
        actual = [[self.history.values[k : k + steps].sum() for k in self.origins] for steps in (1, 10)]
        return float(
            np.mean([np.log(pinball(a, quantiles(t.T).T).mean()) for a, t in zip(actual, totals, strict=True)])
        )

    @cached_property
    def baseline(self) -> float:
        rng = np.random.default_rng(0)
        paths = np.array([rng.choice(self.history.values[k - 20 : k], (2000, 10)) for k in self.origins])
        return self.log_loss(np.array([paths[..., 0], paths.sum(axis=2)]))

    def score(self, prior: Prior, size: int, paths: int, seed: int) -> float:
        """What LocalRate.simulate does, for all origins in one pass of the filters."""
        history, rng = self.history, np.random.default_rng([seed, len(self.history)])
        filters, marks = bank(history.kind, prior, size), self.origins - max(0, len(history) - local_rate.WINDOW)
        evidence, states, covariances = track(
            *local_rate.observations(history, np.ones(len(history))), filters.filters, marks
        )
        chosen = np.array([local_rate.choose(filters, prior, evidence[:, :mark], paths) for mark in marks])
        rows, noise = np.arange(len(marks))[:, None], rng.standard_normal((paths, 3))
        start = states[rows, chosen] + np.einsum("opij,pj->opi", local_rate.roots(covariances)[rows, chosen], noise)
        steps = local_rate.walk(filters, chosen, start, self.origins[:, None], rng)
        means, shape = np.array([next(steps)[0] for _ in range(10)]), filters.filters[chosen, 0]
        shapes = np.array([shape, shape * means.sum(axis=0) ** 2 / (means**2).sum(axis=0)])
        totals = local_rate.draw(history.kind, np.array([means[0], means.sum(axis=0)]), shapes, rng)
        return self.log_loss(totals) - self.baseline


def prior_at(kind: str, point: np.ndarray) -> Prior:
    centres, widths = map(np.array, START[kind])
    return Prior(
        centres=tuple((centres + point[:9] * np.maximum(widths, 0.5)).round(2).tolist()),
        widths=tuple((widths * np.exp(0.4 * point[9:18])).round(2).tolist()),
        textbook_odds=round(float(-1.5 + 1.5 * point[18]), 2),
        trust=round(float(0.7 * np.exp(0.4 * point[19])), 2),
        memory=round(float(1 - 0.004 * np.exp(point[20])), 4),
        push=round(float(0.8 * point[21]), 2),
    )


def mean_score(cases: list[Case], prior: Prior, size: int = 192, paths: int = 2000, seed: int = 0) -> float:
    return float(np.mean([case.score(prior, size, paths, seed) for case in cases]))


def fit(kind: str, cases: list[Case], generations: int) -> Prior:
    rng, point = np.random.default_rng(0), np.zeros(22)
    weights = np.log(7.5) - np.log(np.arange(1, 8))
    for generation in range(generations):
        lengths = rng.choice([50, 80, 150], 2 * len(PROCESSES))
        series = [process(name, kind, n, rng)[0] for name, n in zip(2 * PROCESSES, lengths, strict=True)]
        synthetic = [Case(FailureHistory(kind, values), 24) for values in series]
        moves = 0.6 * rng.standard_normal((7, len(point)))
        moves, losses = np.vstack([moves, -moves]), []
        for move in moves:
            real, made = (mean_score(c, prior_at(kind, point + move), 56, 400, generation) for c in (cases, synthetic))
            losses.append(0.75 * real + 0.25 * made + 0.0003 * np.sum((point + move) ** 2))
        point += (
            weights / weights.sum() @ moves[np.argsort(losses)[:7]] * min(1.0, 1.5 - 1.3 * generation / generations)
        )
    return prior_at(kind, 0.75 * point)  # Going the whole way did worse on series that were left out.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=START)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--fold", type=int, choices=(0, 1))
    parser.add_argument("--generations", type=int, default=24)
    args = parser.parse_args()
    histories = [relmodels.read(path) for path in args.files]
    cases = [Case(history.head(min(len(history), local_rate.WINDOW)), 36) for history in histories]
    left_out = [] if args.fold is None else cases[args.fold :: 2]
    fitted = [case for place, case in enumerate(cases) if place % 2 != args.fold]
    prior = fit(args.kind, fitted, args.generations)
    print(prior)
    for name, group in (("fitted", fitted), ("left out", left_out)):
        if group:
            before, after = (np.exp(mean_score(group, p)) for p in (prior_at(args.kind, np.zeros(22)), prior))
            print(f"{len(group)} series {name}: {before:.3f} of the baseline's loss at the start, {after:.3f} after")


if __name__ == "__main__":
    main()
