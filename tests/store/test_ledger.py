from dataclasses import replace

import numpy as np
import pytest
from samples import steady

from relmodels import Recipe
from relmodels.forecasting.result import run_forecast
from relmodels.models.origins import earlier_origins
from relmodels.store.ledger import Ledger

HISTORY, RECIPE = steady("intervals", 21), Recipe("hybrid", trials=4)


@pytest.fixture
def origins_computed(monkeypatch, tmp_path):
    """Forecast with a stored ledger, check the numbers against a cold start, and give the origins that were trained."""
    trained, decompose = [], Recipe.decompose

    def spy(self, history, cleaned, seed):
        trained.append(len(history))
        return decompose(self, history, cleaned, seed)

    def run(history, recipe=RECIPE, seed=0):
        cold, ledger = run_forecast(history, recipe, 10, seed, Ledger()), Ledger.load(tmp_path)
        trained.clear()
        np.testing.assert_array_equal(run_forecast(history, recipe, 10, seed, ledger).paths, cold.paths)
        ledger.save(tmp_path)
        return sorted(trained)

    monkeypatch.setattr(Recipe, "decompose", spy)
    assert run(HISTORY.head(20)) == list(range(5, 21))
    return run


def test_only_new_origins_are_computed(origins_computed):
    assert origins_computed(HISTORY.head(20)) == []
    assert origins_computed(HISTORY) == [21]


def test_an_edit_invalidates_the_origins_that_saw_it(origins_computed):
    edited = HISTORY.values[:20].copy()
    edited[16] += 1
    assert origins_computed(replace(HISTORY, values=edited)) == [17, 18, 19, 20]


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"recipe": replace(RECIPE, version=2)}, {"recipe": replace(RECIPE, trials=6)}]
)
def test_settings_and_versions_have_entries_of_their_own(origins_computed, change):
    assert len(origins_computed(HISTORY.head(20), **change)) == 16
    assert origins_computed(HISTORY.head(20)) == []


def test_a_damaged_ledger_is_rebuilt(origins_computed, tmp_path):
    (file,) = tmp_path.glob("entries*")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    assert len(origins_computed(HISTORY.head(20))) == 16
    assert origins_computed(HISTORY.head(20)) == []


def test_one_more_value_adds_at_most_one_earlier_origin():
    assert all(set(earlier_origins(n + 1)) - set(earlier_origins(n)) <= {n} for n in range(5, 600))
