from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from samples import KINDS, changing, steady
from scipy import stats

import relmodels
from relmodels import FailureHistory
from relmodels.models.local_rate import filters as rate_filter

PROCESSES = {
    "constant": np.full(110, 3.0),
    "improving": np.geomspace(8, 1.5, 110),
    "worsening": np.geomspace(1.5, 6, 110),
    "change point": np.repeat([6.0, 2.0], 55),
}


def test_a_still_filter_reaches_the_conjugate_posterior():
    values = steady("counts", 300).values.copy()
    still = np.array([[1e6, *[1e-9] * 5, 0.5, 0.5, 0.5, 1e-12, 1e-12, 0]])
    kinds = np.full(300, rate_filter.COUNT)
    _, states, covariances = rate_filter.track(
        kinds, values, np.zeros(300), np.arange(300.0), np.zeros(300), 1.0, still, np.array([300])
    )
    assert np.exp(states[0, 0, 0]) == pytest.approx(values.mean(), rel=0.01)
    assert covariances[0, 0, 0, 0] == pytest.approx(1 / values.sum(), rel=0.05)


def test_evidence_is_the_negative_binomial_integrated_over_the_level():
    shape, value, levels = 3.0, 7, np.linspace(-6, 6, 4001)
    likelihood = stats.nbinom.pmf(value, shape, shape / (shape + np.exp(levels)))
    exact = np.log(np.trapezoid(likelihood * stats.norm.pdf(levels, 1.0, 0.5), levels))
    constant = stats.nbinom.logpmf(value, shape, shape / (shape + 1)) + (value + shape) * np.log(shape + 1)
    assert rate_filter._absorb(rate_filter.COUNT, 7.0, shape, 1.0, 0.25)[0] + constant == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_ranges_and_chances_are_calibrated_on_known_processes(kind):
    ranks, quiet = [], []
    for place, rates in enumerate(PROCESSES.values()):
        for seed in range(40):
            history = changing(kind, rates, seed=100 * place + seed)
            result = relmodels.forecast(history.head(100), model="local-rate")
            totals, actual = result.paths.sum(axis=1), history.values[100:].sum()
            ranks.append(np.mean(totals < actual) + np.mean(totals == actual) * (seed + 0.5) / 40)
            mission = 0.25
            truth = np.exp(-rates[100] * mission)
            quiet.append(result.readiness(mission=mission).chance_of_no_failure - truth)
    off_centre = np.abs(np.array(ranks) - 0.5)
    # Three standard errors of 160 trials.
    assert np.mean(off_centre < 0.25) == pytest.approx(0.5, abs=0.12)
    assert np.mean(off_centre < 0.45) == pytest.approx(0.9, abs=0.07)
    assert abs(np.mean(quiet)) < 0.04


def test_a_long_period_is_not_a_bad_one():
    exposure = np.tile([1.0, 1.0, 6.0], 20)
    history = FailureHistory("counts", np.random.default_rng(0).poisson(5 * exposure), exposure=exposure)
    for model in ("local-rate", "trailing", "arima"):
        assert relmodels.forecast(history, 1, model).table["mean"][0] == pytest.approx(5, rel=0.2)


@pytest.mark.parametrize("model", ["local-rate", "auto", "power-law", "arima"])
@pytest.mark.parametrize("quiet", [(5, 6), (4, 5)])
def test_a_teams_days_off_are_forecast_quiet(model, quiet):
    values = np.random.default_rng(0).poisson(np.tile([1 if day in quiet else 9 for day in range(7)], 12))[:-3]
    history = FailureHistory("counts", values, period="day", start=pd.Timestamp("2024-01-01"))
    table = relmodels.forecast(history, 7, model).table
    weekend = table["period"].dt.day_of_week.isin(quiet)
    assert table["mean"][weekend].max() < 2.5 < 6 < table["mean"][~weekend].min()


def test_zeros_and_long_silences_get_sensible_answers():
    zeros = relmodels.forecast(FailureHistory("counts", np.zeros(40)))
    assert zeros.table["total_q50"].iloc[-1] == 0 < zeros.paths.max()
    assert zeros.readiness().chance_of_no_failure > 0.9

    stopped = relmodels.forecast(FailureHistory("counts", np.append(steady("counts", 30).values, np.zeros(25))))
    assert stopped.table["total_q75"].iloc[-1] <= 1
    assert stopped.readiness().trend.verdict == "growing"

    busy = steady("intervals", 30, rate=1.0)
    usual, silent = (relmodels.forecast(replace(busy, tail=tail)).readiness().mtbf.q50 for tail in (0.0, 100.0))
    assert silent > 8 * usual


@pytest.mark.parametrize("period", [None, "week"])
def test_a_rise_is_believed_as_a_fall_is_and_a_level_rate_stays_level(period):
    def change(rates):
        """The median over several histories of the log of the rate half a year on, over the last true one."""
        histories = [changing("counts", rates, seed) for seed in range(12)]
        dated = [replace(each, period=period, start=period and pd.Timestamp("2024-01-01")) for each in histories]
        ahead = [relmodels.forecast(each, 26, "local-rate").table["q50"].iloc[-1] for each in dated]
        return np.log(np.median(ahead) / rates[-1])

    rising = np.geomspace(20, 60, 80)
    truth = 26 * np.log(3) / 79
    assert change(rising) == pytest.approx(truth, abs=0.1)
    assert change(rising[::-1]) == pytest.approx(-truth, abs=0.1)
    assert change(np.full(80, 40.0)) == pytest.approx(0, abs=0.06)
