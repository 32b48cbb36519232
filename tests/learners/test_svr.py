import numpy as np
import pytest
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.svm import SVR

from relmodels.learners.kernels.svr import solve


@pytest.mark.parametrize("kernel", ["rbf", "laplacian", "linear"])
@pytest.mark.parametrize("seed", range(8))
def test_the_solver_gives_scikit_learns_machine(kernel, seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(rng.integers(3, 160), 4))
    gram, targets = pairwise_kernels(rows, metric=kernel), np.sin(rows).sum(axis=1) + rng.normal(0, 0.3, len(rows))
    penalty, epsilon = rng.choice([0.05, 3.0, 15.0]), rng.choice([0.01, 0.2, 9.0])
    weights, intercept = solve(gram, targets, penalty, epsilon, 1e-6)
    reference = SVR(kernel="precomputed", C=penalty, epsilon=epsilon, tol=1e-6).fit(gram, targets)
    np.testing.assert_allclose(gram @ weights + intercept, reference.predict(gram), atol=1e-4)
