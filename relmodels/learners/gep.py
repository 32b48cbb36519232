"""Gene expression programming: a formula for the next value, evolved as in Zhang et al. (2013)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from relmodels.core.model_settings import check_settings, setting
from relmodels.core.ranges import Number, Switch, Whole
from relmodels.learners.base import LAGS, Fitted, Tuning, lagged
from relmodels.learners.kernels import gep as kernel
from relmodels.learners.ridge import ridge

_CHANCE = Number(0, 1)
_FORMS = {
    kernel.ADD: "({} + {})",
    kernel.SUBTRACT: "({} - {})",
    kernel.MULTIPLY: "({} * {})",
    kernel.DIVIDE: "({} / {})",
    kernel.POWER: "pow({}, {})",
    kernel.LOG: "log({})",
    kernel.EXP: "exp({})",
}


@dataclass(frozen=True, eq=False)
class GEPPredictor:
    """The evolved genes and their weights, which predict the value after a series."""

    lags: int
    programs: np.ndarray
    low: np.ndarray
    high: np.ndarray
    """With `low`, the bounds to which each gene's value is clipped."""
    weights: np.ndarray
    intercept: float

    def __call__(self, past: np.ndarray) -> float:
        column = np.append(len(past) + 1.0, past[: -self.lags - 1 : -1])[:, None]
        features = _features(self.programs, column)[0]
        return float(np.clip(features, self.low, self.high) @ self.weights + self.intercept)


@dataclass(frozen=True)
class GEP:
    """A learner that evolves a formula for the next value from the time and the lagged values."""

    generations: int = setting(200, "the most generations to evolve", Whole(0, 10**7))
    patience: int | None = setting(
        60,
        "how many generations with no better formula end the search",
        Whole(0, 10**7),
        if_none="all the generations are run",
    )
    lags: int = setting(5, "how many earlier values predict the next, at most a fifth of the series", LAGS)
    parsimony: float = setting(2.0, "the penalty for each symbol in a formula, in units of AIC", Number(0, 1000))
    most_rows: int = 80
    population: int = setting(kernel.POPULATION, "the number of individuals in a generation", Whole(2, 10_000))
    head: int = setting(kernel.HEAD, "the length of a gene's head", Whole(1, 100))
    genes: int = setting(kernel.GENES, "the number of genes, whose sum is the formula", Whole(1, 30))
    mutation: float = setting(kernel.MUTATION, "the rate of mutation, for each symbol", _CHANCE)
    inversion: float = setting(kernel.INVERSION, "the rate of inversion", _CHANCE)
    is_transposition: float = setting(kernel.IS_TRANSPOSITION, "the rate of IS transposition", _CHANCE)
    ris_transposition: float = setting(kernel.RIS_TRANSPOSITION, "the rate of root IS transposition", _CHANCE)
    gene_transposition: float = setting(kernel.GENE_TRANSPOSITION, "the rate of gene transposition", _CHANCE)
    one_point: float = setting(kernel.ONE_POINT, "the rate of one-point recombination", _CHANCE)
    two_point: float = setting(kernel.TWO_POINT, "the rate of two-point recombination", _CHANCE)
    gene_recombination: float = setting(kernel.GENE_RECOMBINATION, "the rate of gene recombination", _CHANCE)
    weighted: bool = setting(True, "whether each gene gets a least-squares weight, or they are just added", Switch())
    linear_start: bool = setting(True, "whether the first generation holds a linear autoregression", Switch())
    validated: bool = setting(
        True, "whether the last quarter is held out, to choose among the generations' best formulas", Switch()
    )

    def __post_init__(self) -> None:
        check_settings(self)

    @property
    def rates(self) -> kernel.Rates:
        return kernel.Rates(*(getattr(self, name) for name in kernel.Rates._fields))

    def tune(self, values: np.ndarray, seed: int) -> Tuning:
        """Evolve formulas, and keep the one of the generations' best that best predicts the held-out rows.

        With no rows held out, that is the last one.
        """
        lags = max(1, min(self.lags, len(values) // 5))
        inputs, targets = self._rows(values, lags)
        split = len(targets) - len(targets) // 4 if self.validated else len(targets)
        champions = evolve(inputs[:, :split], targets[:split], self.parsimony, np.random.default_rng(seed), self)
        # With too little to learn from, the linear start is the safest formula.
        keeps_start = self.linear_start and (split < 12 or np.ptp(targets) == 0)
        best, least, found, record = None, np.inf, 0, np.inf
        for generation, (programs, loss) in enumerate(islice(champions, self.generations + 1)):
            if best is None or loss < record:
                record = loss
                error = self._held_out_error(programs, inputs, targets, split) if self.validated else loss
                if best is None or error < least:
                    best, least, found = programs.tolist(), error, generation
            if keeps_start or (self.patience is not None and generation - found >= self.patience):
                break
        return {"lags": lags, "programs": best}

    def fit(self, values: np.ndarray, tuning: Tuning, seed: int) -> Fitted:
        lags, programs = tuning["lags"], np.array(tuning["programs"], dtype=np.int8)
        inputs, targets = self._rows(values, lags)
        features = _features(programs, inputs)
        weights, intercept = self._linked(features, targets)
        # A gene may have a pole just outside the values that it was evolved on.
        margin = 0.25 * np.ptp(features, axis=0)
        low, high = features.min(axis=0) - margin, features.max(axis=0) + margin
        predictor = GEPPredictor(lags, programs, low, high, weights, intercept)
        felt = np.abs(weights) * features.std(axis=0) > 1e-6 * targets.std()
        idle = float(features.mean(axis=0)[~felt] @ weights[~felt])
        return Fitted(predictor, _formula(programs[felt], weights[felt], intercept + idle))

    def _linked(self, features: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, float]:
        """The weight of each gene in the formula, and its constant."""
        return ridge(features, targets) if self.weighted else (np.ones(features.shape[1]), 0.0)

    def _held_out_error(self, programs: np.ndarray, inputs: np.ndarray, targets: np.ndarray, split: int) -> float:
        features = _features(programs, inputs)
        weights, intercept = self._linked(features[:split], targets[:split])
        return float(np.sum((features[split:] @ weights + intercept - targets[split:]) ** 2))

    def _rows(self, values: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
        """The inputs and the targets. Each target has a column of inputs: its time t, then its lags, newest first."""
        rows, targets = lagged(values[-self.most_rows - lags :], lags)
        numbers = np.arange(len(values) - len(targets), len(values)) + 1.0
        return np.vstack([numbers, rows.T[::-1]]), targets


_USUAL = GEP()
ZHANG = GEP(
    generations=300,
    patience=None,
    lags=1,
    parsimony=0.0,
    most_rows=1000,
    weighted=False,
    linear_start=False,
    validated=False,
)
"""The settings of Zhang et al. with none of our safeguards, except that their table 1 has 150,000 generations."""


def evolve(
    inputs: np.ndarray, targets: np.ndarray, parsimony: float, rng: np.random.Generator, settings: GEP = _USUAL
) -> Iterator[tuple[np.ndarray, float]]:
    """Yield the programs and the loss of each generation's best individual, without end.

    With a linear start, the first one yielded is a linear autoregression. `settings` gives the population's shape
    and the rates too.
    """
    inputs, scaled = np.ascontiguousarray(inputs), targets.copy()
    if settings.weighted:
        kernel.normalise(targets, scaled)
    population = kernel.random_population(rng, len(inputs), settings.population, settings.genes, settings.head)
    if settings.linear_start:
        population[0, :, 0] = kernel.FIRST_INPUT + (1 + np.arange(settings.genes)) % len(inputs)
    parents = np.arange(settings.population)
    rates = settings.rates
    shape = population.shape[:2]
    symbols = 2 * settings.head + 1
    old, new = ((np.zeros((*shape, symbols), np.int8), np.empty((*shape, len(targets)))) for _ in range(2))
    charge = parsimony / len(targets)
    losses = kernel.assess(population, parents, old, new, inputs, scaled, charge, settings.weighted)
    best = 0 if settings.linear_start else int(losses.argmin())
    while True:
        yield new[0][best].copy(), float(losses[best])
        old, new = new, old
        population, parents = kernel.breed(population, losses, len(inputs), rng, rates)
        losses = kernel.assess(population, parents, old, new, inputs, scaled, charge, settings.weighted)
        best = int(losses.argmin())


def _features(programs: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    inputs = np.ascontiguousarray(inputs)
    features, nodes = np.empty((inputs.shape[1], len(programs))), np.empty((programs.shape[1], inputs.shape[1]))
    for gene, program in enumerate(programs):
        kernel.run(program, inputs, nodes)
        features[:, gene] = nodes[0]
    return features


def _formula(programs: np.ndarray, weights: np.ndarray, intercept: float) -> str:
    terms: dict[str, float] = {}
    for program, weight in zip(programs, weights, strict=True):
        text = _text(program)
        terms[text] = terms.get(text, 0.0) + weight
    formula = f"x[t] = {intercept:.4g}"
    for text, weight in terms.items():
        factor = "" if abs(weight) == 1 else f"{abs(weight):.4g} * "
        formula += f" {'-' if weight < 0 else '+'} {factor}{text}"
    return formula.replace("= 0 + ", "= ", 1)


def _text(program: np.ndarray) -> str:
    # Read backward, Karva order is a queue: each function takes the oldest texts and joins the end.
    queue: list[str] = []
    for symbol in reversed(program[program != kernel.END].tolist()):
        if symbol in _FORMS:
            count = _FORMS[symbol].count("{}")
            queue = [*queue[count:], _FORMS[symbol].format(*reversed(queue[:count]))]
        else:
            lag = symbol - kernel.FIRST_INPUT
            queue.append(str(-1 - symbol) if symbol < 0 else f"x[t-{lag}]" if lag else "t")
    return queue[0]
