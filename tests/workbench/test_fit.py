"""The fits, against published figures, closed forms and a maximisation of the textbook likelihoods by SciPy."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from samples import MUSA, ROOT
from scipy import integrate, optimize, stats

import relmodels
from relmodels import FailureHistory, InputError, ModelError
from relmodels.diagnostics.trend import laplace, running_laplace
from relmodels.workbench.intervals import Region
from relmodels.workbench.likelihoods import likelihood_of, model_named

NTDS = relmodels.read(ROOT / "data/classic/ntds.csv", as_of=26)
SYS1 = relmodels.read(MUSA / "sys1.csv")
DAYS = relmodels.read(MUSA / "sys27g.csv")


def exponential_waits(rates, history):
    return stats.expon.logpdf(history.values, scale=1 / rates[:-1]).sum() - rates[-1] * history.tail


def numbers(history):
    return np.arange(1, len(history) + 2)


def jelinski_moranda(history, N, phi):
    return exponential_waits(phi * (N - numbers(history) + 1), history) if len(history) < N else -np.inf


def geometric(history, D, phi):
    return exponential_waits(D * phi ** (numbers(history) - 1), history)


def littlewood_verrall(history, alpha, beta0, beta1):
    scales = beta0 + beta1 * numbers(history)
    waits = stats.lomax.logpdf(history.values, alpha, scale=scales[:-1]).sum()
    return waits + stats.lomax.logsf(history.tail, alpha, scale=scales[-1])


def schneidewind(history, alpha, beta, start):
    counts = history.values[start - 1 :]
    return stats.poisson.logpmf(counts, -alpha / beta * np.diff(np.exp(-beta * np.arange(len(counts) + 1)))).sum()


def highest(log_likelihood, start):
    """The maximum over positive parameters, and where it is."""
    options = {"xatol": 1e-6, "fatol": 1e-9}
    found = optimize.minimize(
        lambda logs: -log_likelihood(*np.exp(logs)), np.log(start), method="Nelder-Mead", options=options
    )
    return -found.fun, np.exp(found.x)


def test_the_fits_to_ntds_are_those_published():
    goel_okumoto = relmodels.fit(NTDS, "goel-okumoto").parameters
    assert (round(goel_okumoto["total"], 2), round(goel_okumoto["rate"], 5)) == (33.99, 0.00579)
    found = relmodels.fit(NTDS, "jelinski-moranda").parameters
    assert (round(found["N"], 1), round(found["phi"], 5)) == (31.2, 0.00685)


@pytest.mark.parametrize("history", [NTDS, SYS1], ids=["ntds", "sys1 with its tail"])
@pytest.mark.parametrize("textbook", [jelinski_moranda, geometric, littlewood_verrall])
def test_each_model_of_intervals_agrees_with_an_independent_maximisation(textbook, history):
    rate = 1 / history.values.mean()
    start = {jelinski_moranda: [2 * len(history), rate / len(history)], geometric: [rate, 0.99]}.get(
        textbook, [3, 1 / rate, 0.01 / rate]
    )
    best, parameters = highest(partial(textbook, history), start)
    fitted = relmodels.fit(history, textbook.__name__.replace("_", "-"))
    assert list(fitted.parameters.values()) == pytest.approx(parameters, rel=2e-3)
    assert fitted.log_likelihood == pytest.approx(best, abs=1e-4)
    assert fitted.aic == pytest.approx(2 * len(start) - 2 * best, abs=1e-3)
    assert fitted.bic == pytest.approx(np.log(len(history)) * len(start) - 2 * best, abs=1e-3)


@pytest.mark.parametrize("start", [1, 9])
def test_schneidewind_agrees_with_an_independent_maximisation(start):
    best, (alpha, beta) = highest(lambda *each: schneidewind(DAYS, *each, start), [1, 0.05])
    model = relmodels.tuned("schneidewind", {"start": start})
    fitted = relmodels.fit(DAYS, model)
    assert fitted.parameters == pytest.approx({"alpha": alpha, "beta": beta, "start": start}, rel=1e-3)
    assert fitted.log_likelihood == pytest.approx(best, abs=1e-4) and (fitted.aic is None) == (start > 1)
    assert fitted.mean_value(len(DAYS)) == pytest.approx(DAYS.values.sum())
    assert relmodels.forecast(DAYS, model=model).details["curves"][0]["parameters"] == pytest.approx(
        fitted.parameters, rel=0.01
    )


def test_schneidewind_can_choose_to_forget_a_ramp_up():
    counts = np.round(np.append([5, 5, 10, 20], 200 * 0.8 ** np.arange(16)))
    fitted = relmodels.fit(FailureHistory("counts", counts), relmodels.tuned("schneidewind", {"start": None}))
    assert fitted.parameters["start"] >= 5 and fitted.parameters["beta"] == pytest.approx(-np.log(0.8), rel=0.02)


def test_an_interval_ends_where_the_profile_likelihood_has_fallen_by_half_a_chi_squared_quantile():
    fitted = relmodels.fit(SYS1, "jelinski-moranda", confidence=0.9)
    for faults in fitted.intervals["N"]:
        profile, _ = highest(lambda phi, faults=faults: jelinski_moranda(SYS1, faults, phi), [3e-5])
        assert fitted.log_likelihood - profile == pytest.approx(stats.chi2.ppf(0.9, 1) / 2, abs=0.01)


def test_an_end_that_the_data_does_not_bound_is_infinite_and_n_is_never_under_the_faults_found():
    assert relmodels.fit(NTDS, "musa-okumoto").intervals["multiple"][1] == np.inf
    assert relmodels.fit(NTDS, "jelinski-moranda").intervals["N"][0] == pytest.approx(26)
    drained = relmodels.fit(FailureHistory("intervals", [1, 1, 2, 3, 9, 200]), "jelinski-moranda")
    assert (drained.parameters["N"], drained.intensity_now) == (6, 0)


def simulated(model, rng):
    """The true parameters, and a synthetic history from them."""
    number = np.arange(1, 81)
    if model == "schneidewind":
        return {"alpha": 20, "beta": 0.1}, FailureHistory(
            "counts", rng.poisson(-200 * np.diff(np.exp(-0.1 * np.arange(21))))
        )
    truth, rates = {
        "jelinski-moranda": ({"N": 95, "phi": 0.01}, 0.01 * (96 - number)),
        "geometric": ({"D": 2, "phi": 0.97}, 2 * 0.97 ** (number - 1)),
        "littlewood-verrall": ({"alpha": 1.5, "beta0": 20, "beta1": 2}, rng.gamma(1.5, 1 / (20 + 2 * number))),
    }[model]
    return truth, FailureHistory("intervals", rng.exponential(1 / rates))


@pytest.mark.long
@pytest.mark.parametrize("model", ["jelinski-moranda", "geometric", "littlewood-verrall", "schneidewind"])
def test_four_intervals_in_five_hold_the_truth_at_a_confidence_of_80_percent(model):
    rng = np.random.default_rng(0)
    held = []
    for _ in range(100):
        truth, history = simulated(model, rng)
        likelihood = likelihood_of(model_named(model), history)
        if (found := likelihood.maximum()).curvature is not None:
            intervals = Region(likelihood, found.point, found.curvature, 0.8).intervals()
            held.append([intervals[name][0] <= value <= intervals[name][1] for name, value in truth.items()])
    assert len(held) > 90 and np.mean(held, axis=0) == pytest.approx(0.8, abs=0.1)


def test_a_likelihood_with_no_finite_maximum_gives_no_number():
    worsening = FailureHistory("intervals", np.linspace(30, 3, 12))
    with pytest.raises(ModelError, match="jelinski-moranda has no finite maximum"):
        relmodels.fit(worsening, "jelinski-moranda")


@pytest.mark.parametrize("model", ["goel-okumoto", "log-normal", "jelinski-moranda", "geometric", "littlewood-verrall"])
def test_the_mean_value_is_the_integral_of_the_intensity(model):
    fitted = relmodels.fit(NTDS, model)
    assert fitted.mean_value(0) == pytest.approx(0)
    assert fitted.mean_value([100, 400]) == pytest.approx(
        [integrate.quad(fitted.intensity, 0, t)[0] for t in (100, 400)]
    )


def test_the_geometric_curve_passes_through_the_expected_time_of_each_failure():
    fitted = relmodels.fit(NTDS, "geometric")
    expected_times = np.cumsum(1 / (fitted.parameters["D"] * fitted.parameters["phi"] ** np.arange(5)))
    assert fitted.mean_value(expected_times) == pytest.approx([1, 2, 3, 4, 5])


def test_the_predictive_measures_come_from_fits_to_the_past_alone():
    fitted = relmodels.fit(NTDS, "geometric")
    earlier = {origin: highest(partial(geometric, NTDS.head(origin)), [0.2, 0.99])[1] for origin in range(13, 26)}
    waits = stats.expon(scale=[1 / (first * phi**origin) for origin, (first, phi) in earlier.items()])
    assert fitted.prequential == pytest.approx(waits.logpdf(NTDS.values[13:]).sum(), abs=0.02)
    assert fitted.u_distance == pytest.approx(stats.kstest(waits.cdf(NTDS.values[13:]), "uniform").statistic, abs=0.002)
    errors = relmodels.fit(NTDS.head(23), "geometric").mean_value(NTDS.values.cumsum()[23:]) - [24, 25, 26]
    assert fitted.psse == pytest.approx(np.sum(errors**2), rel=0.01)


def test_counts_are_predicted_for_the_length_of_their_period():
    lengths = np.tile([1.0, 4.0], 8)
    means = -4000 * np.diff(np.exp(-0.05 * np.append(0, lengths.cumsum())))
    fitted = relmodels.fit(FailureHistory("counts", means.round(), exposure=lengths), "goel-okumoto")
    assert fitted.prequential == pytest.approx(stats.poisson.logpmf(means.round(), means)[8:].sum(), abs=0.02)
    assert fitted.psse < 5


def test_the_coefficients_of_covariates_are_those_of_the_discrete_cox_model():
    table = pd.read_csv(ROOT / "data/effort/dmetrics1.csv")
    history = FailureHistory("counts", table["fault"], covariates=table[["tc", "cov"]])

    def cox(total, rate, *factors):
        left = np.exp(
            -np.append(0, rate * np.cumsum(np.prod(np.array(factors) ** history.covariates.to_numpy(), axis=1)))
        )
        return stats.poisson.logpmf(history.values, -total * np.diff(left)).sum()

    best, (total, _, *factors) = highest(cox, [80, 0.05, 1.01, 1.5])
    fitted = relmodels.fit(history, "goel-okumoto+covariates")
    assert fitted.log_likelihood == pytest.approx(best, abs=1e-3)
    coefficients = [fitted.parameters[f"coefficient of {name}"] for name in ("tc", "cov")]
    assert [fitted.parameters["total"], *coefficients] == pytest.approx([total, *np.log(factors)], rel=0.01)


def test_a_covariate_of_intervals_gets_its_true_coefficient():
    rng = np.random.default_rng(0)
    load = rng.integers(0, 2, 400).astype(float)
    history = FailureHistory("intervals", rng.exponential(np.exp(-0.7 * load)), covariates=pd.DataFrame({"load": load}))
    low, high = relmodels.fit(history, "power-law+covariates").intervals["coefficient of load"]
    assert 0.4 < low < 0.7 < high < 1.0


@pytest.mark.parametrize("history", [NTDS, FailureHistory("counts", [9, 2, 12, 1, 1, 2], exposure=[3, 1, 5, 1, 1, 2])])
def test_the_running_laplace_factor_is_that_of_each_past(history):
    assert running_laplace(history)[1:] == pytest.approx([laplace(history.head(k)) for k in range(2, len(history) + 1)])


@pytest.mark.parametrize("model", ["jelinski-moranda", "geometric", "littlewood-verrall"])
def test_on_much_data_a_forecast_is_the_textbook_distribution_of_the_next_wait(model):
    rng = np.random.default_rng(1)
    rates = (4000 - np.arange(3000)) * (rng.gamma(3, size=3000) if model == "littlewood-verrall" else 1)
    history = FailureHistory("intervals", rng.exponential(1 / rates), tail=0.002)
    result = relmodels.forecast(history, horizon=1, model=model)
    found = result.details["curves"][0]["parameters"]
    if model == "littlewood-verrall":
        wait = stats.lomax(found["alpha"], scale=found["beta0"] + 3001 * found["beta1"] + history.tail)
    else:
        wait = stats.expon(
            scale=1 / (found["D"] * found["phi"] ** 3000 if "D" in found else found["phi"] * (found["N"] - 3000))
        )
    assert stats.kstest(result.paths[:, 0], wait.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("geometric", "needs the times between failures.*use schneidewind"),
        ("svr", "no likelihood to fit.*jelinski-moranda"),
        ("weibul", "Did you mean 'weibull'"),
        ("gamma+covariates", "no covariates"),
    ],
)
def test_a_model_that_cannot_be_fitted_names_what_would_work(model, message):
    with pytest.raises(InputError, match=message):
        relmodels.fit(DAYS, model)
