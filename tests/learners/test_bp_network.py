import numpy as np
import pytest
from scipy.optimize import least_squares

torch = pytest.importorskip("torch")
network = pytest.importorskip("relmodels.learners.bp_network")


@pytest.mark.parametrize("decay", [0.0, 0.05])
def test_training_reaches_scipys_minimum(decay):
    random = np.random.default_rng(1)
    inputs, truth = random.uniform(-1, 1, (80, 2)), np.array([2, -1, 0.5, 1, 2.5, -0.5, 1.5, -1, 0.2])

    def by_hand(weights):
        first = weights[:6].reshape(2, 3)
        return np.tanh(inputs @ first[:, :2].T + first[:, 2]) @ weights[6:8] + weights[8]

    targets, start = by_hand(truth) + random.normal(0, 0.05, 80), truth + random.normal(0, 0.4, 9)
    scipys = least_squares(
        lambda weights: np.append(by_hand(weights) - targets, decay**0.5 * weights), start, method="lm", ftol=1e-14
    )
    rows = torch.from_numpy(inputs)
    ours = network.levenberg_marquardt(
        lambda weights: network.outputs(weights, rows) - torch.from_numpy(targets),
        lambda weights: network.output_slopes(weights, rows),
        torch.from_numpy(start),
        torch.full((9,), decay, dtype=torch.float64),
        tolerance=1e-14,
    )
    assert ours.numpy() == pytest.approx(scipys.x, abs=1e-4)


def test_back_propagation_agrees_with_autograd():
    random = np.random.default_rng(2)
    inputs, weights = (torch.from_numpy(random.normal(size=shape)) for shape in ((6, 5), 7 * 7 + 1))
    automatic = torch.autograd.functional.jacobian(lambda weights: network.outputs(weights, inputs), weights)
    assert torch.allclose(network.output_slopes(weights, inputs), automatic)


def test_a_committee_learns_what_no_line_can():
    inputs = np.random.default_rng(3).uniform(0, 10, (500, 2))
    targets = (inputs[:, 0] - 5) * (inputs[:, 1] - 5)
    committee = network.train_committee(inputs[:400], targets[:400], seed=0)
    assert 3 <= committee.hidden <= 13
    assert np.std(committee.predict(inputs[400:]) - targets[400:]) < 0.25 * targets.std()
