import numpy as np
import pytest
from samples import steady

import relmodels
from relmodels import InputError, Recipe, tuned
from relmodels.learners.arima import ARIMA
from relmodels.learners.svr import SVR
from relmodels.models.descriptions import description_of
from relmodels.models.registry import MODELS, PRESETS, PUBLISHED, built_in_names, resolve
from relmodels.models.tuning import settings_of

HISTORY = steady("counts", 12)


def test_dotted_keys_and_tables_give_the_model_that_the_constructors_give():
    settings = {
        "learner": {"C": 10, "lags": 8},
        "residue_learner.order": [1, 1, 0],
        "cleaning.cut": 1,
        "window": "none",
    }
    expected = Recipe("wide", SVR(lags=8, C=10.0), ARIMA(order=(1, 1, 0)), cut=1.0, window=None)
    assert repr(tuned("eemd-svr-arima", settings, "wide")) == repr(expected)


@pytest.mark.parametrize("name", [name for name in (*MODELS, *PUBLISHED, *PRESETS) if name != "all"])
def test_the_listed_defaults_give_the_same_model(name):
    """The members of `all` differ in their defaults, so no one list can give it."""
    model = resolve(name)
    assert tuned(model, {key: held.value for key, held in settings_of(model).items()}) == model


def test_each_setting_of_auto_is_one_of_all_too():
    for key, held in settings_of(resolve("auto")).items():
        assert settings_of(tuned("all", {key: held.value}))[key] == held


def test_every_model_has_a_description():
    assert all(map(description_of, built_in_names()))


@pytest.mark.parametrize("name", ["svr", "nw", "pca-inw", "trailing"])
def test_a_new_name_changes_no_number(name):
    renamed = tuned(name, {}, "mine")
    assert np.array_equal(renamed.simulate(HISTORY, 2, 0).paths, resolve(name).simulate(HISTORY, 2, 0).paths)


def test_a_recipe_cleans_and_decomposes_with_its_settings():
    history = relmodels.read(np.random.default_rng(0).exponential(5, 100), kind="intervals")
    settings = {"cleaning": {"linkage": "ward", "cut": 0.05}, "decomposition": {"trials": 4, "noise": 0.7}}
    recipe = tuned("eemd-svr-arima", settings)
    cleaned = recipe.clean(history)
    assert cleaned.outliers.tolist() == relmodels.clean(history.values, "ward", 0.05).outliers.tolist()
    assert cleaned.outliers.tolist() != relmodels.clean(history.values).outliers.tolist()
    expected = relmodels.decompose(recipe.scale(history).forward(cleaned.values), trials=4, noise=0.7)
    assert np.array_equal(recipe.decompose(history, cleaned, 0)["IMF 1"], expected.imfs[0])


def test_a_pool_passes_a_setting_to_the_members_that_have_it():
    pool = tuned("all", {"learner.C": 10, "learner.head": 8, "bandwidth": 0.5})
    members = {each.model.name: each.model for each in pool.members}
    assert members["eemd-svr-arima"].learner == SVR(most_rows=64, C=10.0)
    assert members["emd-gep"].learner.head == 8
    assert members["pca-inw"].bandwidth == pool.planners[1].bandwidth == 0.5


@pytest.mark.parametrize("members", [["trailing", "local-rate"], {"trailing": 3, "nw": 1}, "nw"])
def test_a_pool_forecasts_with_the_given_members(members):
    details = relmodels.forecast(HISTORY, 2, tuned("auto", {"members": members})).details
    expected = [members] if members == "nw" else [name for name in members if name != "nw"]
    assert [each["name"] for each in details["members"]] == expected


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("svr", {"learner.c": 1}, "svr has no setting 'learner.c'. Did you mean 'learner.C'"),
        ("eemd-svr-arima", {"trials": 5}, "Did you mean 'decomposition.trials'"),
        ("auto", {"lerner.gama": 5}, "Did you mean 'learner.gamma'"),
        ("trailing", {"lags": 5}, "There are no settings"),
        ("svr", {"learner.C": 0}, "learner.C is 0. Give a number above 0"),
        ("svr", {"learner.C": float("nan")}, "learner.C is nan"),
        ("svr", {"learner.lags": 2.5}, "a whole number from 1 to 100"),
        ("svr", {"learner.lags": True}, "a whole number from 1 to 100"),
        ("svr", {"learner.kernel": "linaer"}, "Did you mean 'linear'"),
        ("arima", {"learner.order": [1, 1]}, "3 whole numbers"),
        ("gep", {"learner.mutation": 4.4}, "a number from 0 to 1"),
        ("emd-gep", {"decomposition.trials": 5}, "no effect on emd-gep, since decomposition.method is emd"),
        ("nw", {"pca_share": 0.5}, "no effect"),
        ("auto", {"members": []}, "a list of names"),
        ("auto", {"members": {"growth": -1}}, "weights above 0"),
        ("auto", {"members": ["grwth"]}, "Did you mean 'growth'"),
    ],
)
def test_a_wrong_setting_gets_the_nearest_name_or_the_range(model, settings, message):
    with pytest.raises(InputError, match=message):
        tuned(model, settings)
