import numpy as np
import pytest
from sklearn.decomposition import PCA
from statsmodels.nonparametric.kernel_regression import KernelReg

from relmodels.learners.kernel_regression import nadaraya_watson, pca_inw

# statsmodels warns about the seed of a search that these tests never start, and its older versions take no seed.
pytestmark = pytest.mark.filterwarnings("ignore:.*entropy initialized:FutureWarning")


def sample(rows=80):
    rng = np.random.default_rng(0)
    hidden = rng.normal(size=(rows, 2))
    inputs = hidden @ rng.normal(size=(2, 5)) + 0.05 * rng.normal(size=(rows, 5))
    return inputs * [1, 10, 100, 0.1, 1], np.sin(hidden[:, 0]) + hidden[:, 1]


def statsmodels_prediction(inputs, targets, bandwidths, queries):
    return KernelReg(targets, inputs, "c" * inputs.shape[1], reg_type="lc", bw=bandwidths).fit(queries)[0]


def test_plain_regression_matches_statsmodels():
    inputs, targets = sample()
    bandwidths = inputs[:70].std(axis=0, ddof=1) * (4 / (7 * 70)) ** (1 / 9)
    expected = statsmodels_prediction(inputs[:70], targets[:70], bandwidths, inputs[70:])
    assert nadaraya_watson(inputs[:70], targets[:70]).predict(inputs[70:]) == pytest.approx(expected)


def test_pca_inw_matches_scikit_learn_components_with_statsmodels_kernel():
    inputs, targets = sample()
    scaled = (inputs - inputs[:70].mean(axis=0)) / inputs[:70].std(axis=0, ddof=1)
    pca = PCA(0.95).fit(scaled[:70])
    assert pca.n_components_ == 2
    scores, variances = pca.transform(scaled), pca.explained_variance_
    bandwidths = np.sqrt(variances) * (1 / 70) ** (1 / 6) * variances / variances.sum()
    expected = statsmodels_prediction(scores[:70], targets[:70], bandwidths, scores[70:])
    assert pca_inw(inputs[:70], targets[:70]).predict(inputs[70:]) == pytest.approx(expected)


@pytest.mark.parametrize("make", [nadaraya_watson, pca_inw])
def test_a_far_query_takes_its_nearest_row(make):
    regression = make(np.arange(10.0)[:, None], np.arange(10.0) * 3)
    assert regression.predict(np.array([[1e6], [-1e6]])) == pytest.approx([27, 0])


@pytest.mark.parametrize("make", [nadaraya_watson, pca_inw])
def test_constant_inputs_give_the_mean(make):
    assert make(np.full((4, 3), 0.1), np.array([1.0, 2, 3, 6])).predict(np.zeros((1, 3))) == pytest.approx([3])


def test_chunks_do_not_change_predictions():
    inputs, targets = sample(2500)
    regression = pca_inw(inputs, targets)
    assert regression.predict(inputs)[-3:] == pytest.approx(regression.predict(inputs[-3:]))
