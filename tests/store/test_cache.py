from dataclasses import replace

import numpy as np
import pytest
from outcomes import run_of
from samples import steady

import relmodels
from relmodels import Recipe
from relmodels.models.fitting.assembly import Assembly
from relmodels.models.fitting.plan import Question, plan_fits
from relmodels.models.origins import earlier_origins
from relmodels.runs.forecast_run import Past, plan_run
from relmodels.store.cache import ForecastCache

HISTORY, RECIPE = steady("intervals", 21), Recipe("hybrid", trials=4)


@pytest.fixture
def origins_computed(tmp_path):
    """Forecast with a stored ledger, check the numbers against a cold start, and give the earlier origins trained."""

    def run(history, recipe=RECIPE, seed=0):
        plan = plan_fits(recipe, history, [Question(len(history), 10)], seed, ForecastCache(tmp_path).read())
        assembly = Assembly.computed(plan)
        cold = relmodels.forecast(history, 10, recipe, seed)
        np.testing.assert_array_equal(assembly.answer(Question(len(history), 10)).paths, cold.paths)
        ForecastCache(tmp_path).write(assembly.record)
        # The present is always decomposed, for the report.
        return [training.origin for training in plan.hybrids[0].missing[:-1]]

    assert run(HISTORY.head(20)) == list(range(5, 20))
    return run


def test_only_new_origins_are_computed(origins_computed):
    assert origins_computed(HISTORY.head(20)) == []
    assert origins_computed(HISTORY) == []
    assert origins_computed(replace(HISTORY, values=[*HISTORY.values, 1, 2])) == [22]


def test_an_edit_invalidates_the_origins_that_saw_it(origins_computed):
    edited = HISTORY.values[:20].copy()
    edited[16] += 1
    assert origins_computed(replace(HISTORY, values=edited)) == [17, 18, 19]


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"recipe": replace(RECIPE, version=RECIPE.version + 1)}, {"recipe": replace(RECIPE, trials=6)}],
)
def test_settings_and_versions_have_entries_of_their_own(origins_computed, change):
    assert len(origins_computed(HISTORY.head(20), **change)) == 15
    assert origins_computed(HISTORY.head(20)) == []


def test_a_damaged_ledger_is_rebuilt(origins_computed, tmp_path):
    (file,) = tmp_path.glob("entries*")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    assert len(origins_computed(HISTORY.head(20))) == 15
    assert origins_computed(HISTORY.head(20)) == []


def test_one_more_value_adds_at_most_one_earlier_origin():
    assert all(set(earlier_origins(n + 1)) - set(earlier_origins(n)) <= {n} for n in range(5, 600))


def test_after_one_more_value_a_run_plans_two_fits_for_each_member_and_gets_the_cold_numbers(tmp_path):
    history = steady("counts", 25)
    before = run_of(history.head(24), model="auto")
    ForecastCache(tmp_path).write(before.past_forecasts)
    plan = plan_run(history, before.job, Past(ForecastCache(tmp_path).read()))
    assert [each.work.open_questions for each in (*plan.fits.members, *plan.fits.hybrids)] == [
        [Question(24, 10), Question(25, 10)]
    ] * 4
    warm, cold = (run_of(history, model="auto", known=known) for known in (ForecastCache(tmp_path).read(), {}))
    assert warm.backtest.table.equals(cold.backtest.table)
    assert warm.forecast.table.equals(cold.forecast.table)
