import numpy as np
import pytest
from samples import steady
from scipy import stats
from sklearn import metrics

import relmodels
from relmodels import InputError
from relmodels.core.quantiles import LEVELS
from relmodels.evaluation import scores

RNG = np.random.default_rng(0)
ACTUAL, PREDICTED = RNG.exponential(size=(2, 50))


def test_pinball_is_scikit_learns():
    quantiles = np.sort(np.random.default_rng(1).exponential(size=(50, 7)))
    each = [metrics.mean_pinball_loss(ACTUAL, quantiles[:, i], alpha=a) for i, a in enumerate(LEVELS.values())]
    assert scores.pinball(ACTUAL, quantiles).mean() == pytest.approx(np.mean(each))


def test_point_errors_are_scikit_learns_and_skip_zeros():
    errors = scores.point_errors(ACTUAL, PREDICTED)
    assert errors.r2 == pytest.approx(metrics.r2_score(ACTUAL, PREDICTED))
    assert errors.ae == pytest.approx(100 * metrics.mean_absolute_percentage_error(ACTUAL, PREDICTED))
    with_zero = scores.point_errors(np.append(ACTUAL, 0), np.append(PREDICTED, 3))
    assert (with_zero.ae, with_zero.zeros) == (errors.ae, 1)


def test_the_measures_give_table_4_of_zhang_et_al():
    actual = np.array([3321, 1045, 648, 5485, 1160, 1864, 4116.0])
    errors = scores.point_errors(actual, np.array([3173, 1180, 697, 5318, 1310, 1674, 4370.0]))
    # Their predictions are printed as whole numbers.
    assert (errors.mse, errors.ae, errors.mspe, errors.r2) == pytest.approx((27647, 8.18, 0.034, 0.990), rel=0.01)


def test_the_kolmogorov_distance_is_scipys():
    u = np.random.default_rng(2).beta(2, 1, 40)
    assert scores.kolmogorov_distance(u) == pytest.approx(stats.kstest(u, "uniform").statistic)


def test_a_backtest_stops_at_the_last_value_and_scores_the_baseline_as_one():
    history = steady("counts", 40)
    test = relmodels.backtest(history, 5, [38, 20], "trailing")
    assert test.table["origin"].tolist() == [20] * 5 + [38] * 2
    assert test.table["actual"].tolist() == [*history.values[20:25], *history.values[38:]]
    assert test.scores["relative_loss"] == 1


@pytest.mark.parametrize("arguments", [{"origins": [40]}, {"origins": []}, {"horizon": 10**9}, {"seed": -1}])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments)).removesuffix("s")):
        relmodels.backtest(steady("counts", 40), **arguments)
