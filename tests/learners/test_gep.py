from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from relmodels.learners.gep import GEP, ZHANG, _features, _text, evolve
from relmodels.learners.kernels import gep as kernel


def test_a_planted_formula_is_recovered():
    def planted(older, newer):
        return 1 - 1.4 * newer**2 + 0.3 * older

    values = [0.1, 0.1]
    for _ in range(150):
        values.append(planted(*values[-2:]))
    values, learner = np.array(values), GEP()
    formula = learner.fit(values, learner.tune(values, 0), 0).description.removeprefix("x[t] = ")
    # Away from the attractor that it was evolved on, only the true formula agrees.
    for x in np.random.default_rng(0).uniform(0.2, 3, (20, 10)):
        assert eval(formula, {"x": x, "t": 10, "log": np.log, "exp": np.exp}) == pytest.approx(
            planted(*x[-2:]), abs=0.01
        )


def test_a_law_of_the_failure_number_is_recovered():
    values = 3 * np.log(np.arange(1.0, 121)) + 40 / np.arange(1.0, 121)
    learner = GEP(generations=3000, patience=1000)
    fitted = learner.fit(values[:100], learner.tune(values[:100], 0), 0)
    assert fitted.extend(values[:100], 20) == pytest.approx(values[100:], rel=1e-3)


def test_the_papers_settings_add_up_unweighted_genes_and_start_at_random():
    values = 2 + np.log(np.arange(1.0, 41))
    learner = replace(ZHANG, generations=150)
    inputs, targets = learner._rows(values, 1)
    champions = list(islice(evolve(inputs, targets, 0.0, np.random.default_rng(0), learner), 151))
    (first, at_first), (last, at_last) = champions[0], champions[-1]
    assert not all(_text(gene) in ("t", "x[t-1]") for gene in first) and at_last < at_first
    assert np.exp(at_last) == pytest.approx(np.mean((_features(last, inputs).sum(axis=1) - targets) ** 2), abs=1e-12)

    tuning = learner.tune(values, 0)
    assert tuning["programs"] == last.tolist()
    fitted = learner.fit(values, tuning, 0)
    assert fitted.predict_next.weights.tolist() == [1] * 5
    assert fitted.predict_next(values[:30]) == pytest.approx(values[30], rel=0.02)


def test_karva_order_is_breadth_first():
    gene = np.full(kernel.POSITIONS, kernel.FIRST_INPUT, np.int8)
    x1, x2 = kernel.FIRST_INPUT + 1, kernel.FIRST_INPUT + 2
    gene[:8] = [kernel.DIVIDE, kernel.SUBTRACT, kernel.LOG, x1, kernel.CONSTANT, kernel.ADD, x2, kernel.CONSTANT]
    gene[kernel.SYMBOLS :] = [3, 0, *[0] * 14, 7, 0, 0, 5, 0, 0, 0, 0, 0, 0]
    program = np.empty(kernel.SYMBOLS, np.int8)
    assert kernel.express(gene, program) == 8
    assert _text(program) == "((x[t-1] - 5) / log((x[t-2] + 7)))"
    assert _features(program[None], np.array([[1.0], [9], [3]]))[0, 0] == pytest.approx(4 / np.log(10))


def test_offspring_stay_valid_and_the_best_survives():
    rng = np.random.default_rng(0)
    population = kernel.random_population(rng, 3, kernel.POPULATION, kernel.GENES, kernel.HEAD)
    inputs = np.array([[0, 1e300, -1e300], [0, -2, 1e-300], [0, 0.5, 9]])
    for _ in range(100):
        losses = rng.random(kernel.POPULATION)
        best = population[losses.argmin()]
        population, _ = kernel.breed(population, losses, 3, rng, GEP().rates)
        assert (population[0] == best).all()
        assert population.min() >= 0 and population[:, :, : kernel.SYMBOLS].max() < kernel.FIRST_INPUT + 3
        assert population[:, :, kernel.HEAD : kernel.SYMBOLS].min() >= kernel.CONSTANT
        assert population[:, :, kernel.SYMBOLS :].max() <= 9
    programs = np.empty((500, kernel.SYMBOLS), np.int8)
    for gene, program in zip(population.reshape(500, -1), programs, strict=True):
        kernel.express(gene, program)
    assert np.isfinite(_features(programs, inputs)).all()


def test_the_mutation_rate_is_the_papers():
    rng = np.random.default_rng(0)
    clones = np.zeros((kernel.POPULATION, kernel.GENES, kernel.POSITIONS), np.int8)
    broods = [kernel.breed(clones, np.zeros(100), 3, rng, GEP().rates)[0] for _ in range(20)]
    changed = [brood[1:, :, kernel.HEAD : kernel.SYMBOLS] for brood in broods]
    assert np.mean(np.array(changed) != 0) == pytest.approx(0.044, abs=0.002)


def test_the_loss_is_that_of_least_squares_and_never_rises():
    rng = np.random.default_rng(0)
    inputs = rng.uniform(1, 3, (3, 60))
    targets = np.sin(3 * inputs[0]) * inputs[1] + rng.normal(0, 0.1, 60)
    champions = list(islice(evolve(inputs, targets, 0.0, rng), 40))
    losses = [loss for _, loss in champions]
    assert losses == sorted(losses, reverse=True) and losses[-1] < losses[0] - 1
    features = _features(champions[-1][0], inputs)
    design = np.column_stack([np.ones(60), features / np.abs(features).max(axis=0)])
    residuals = targets - design @ np.linalg.lstsq(design, targets)[0]
    assert np.exp(losses[-1]) == pytest.approx(residuals.var() / targets.var(), rel=1e-4)
