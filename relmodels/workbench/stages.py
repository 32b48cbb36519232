"""The first stages of a hybrid on a whole history, to be looked at: the cleaning and the decomposition."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relmodels.cleaning import Cleaned
from relmodels.core.errors import InputError
from relmodels.diagnostics.chaos import ChaosTest, chaos_test
from relmodels.diagnostics.trend import Trend, trend_test
from relmodels.models.fitting.stage_results import mean_period
from relmodels.models.fitting.stages import RESIDUE, Components
from relmodels.models.hybrid.recipe import Recipe
from relmodels.models.registry import resolve
from relmodels.models.tuning import settings_of, with_settings
from relmodels.series.history import FailureHistory

_STAGES = ("cleaning.", "decomposition.")


@dataclass(frozen=True)
class ComponentFacts:
    name: str
    mean_period: float | None
    """In values. None for the residue, and for a component with too few swings."""
    variance_share: float
    """Its variance over the sum of all the components' variances."""


@dataclass(frozen=True, eq=False)
class Stages:
    history: FailureHistory
    recipe: Recipe
    cleaned: Cleaned
    components: Components
    """They are in the data's units, and sum to the repaired values."""
    trend: Trend
    chaos: ChaosTest

    @property
    def facts(self) -> list[ComponentFacts]:
        total = sum(values.var() for values in self.components.values()) or 1.0
        return [
            ComponentFacts(name, None if name == RESIDUE else mean_period(values), float(values.var() / total))
            for name, values in self.components.items()
        ]

    @property
    def table(self) -> pd.DataFrame:
        """The components, with a row for each of their values. Positions count from 1."""
        count = len(self.history)
        return pd.DataFrame(
            {
                "component": np.repeat(list(self.components), count),
                "position": np.tile(np.arange(1, count + 1), len(self.components)),
                "value": np.concatenate(list(self.components.values())),
            }
        )


def recipe_with(settings: Mapping[str, Any]) -> Recipe:
    """The default recipe, with some settings of its cleaning and its decomposition given."""
    usual = Recipe("the decomposition")
    keys = [key for key in settings_of(usual) if key.startswith(_STAGES)]
    if unknown := [key for key in settings if key not in keys]:
        raise InputError(f"A decomposition has no setting {unknown[0]!r}. It has {', '.join(keys)}.")
    recipe = with_settings(usual, settings, resolve)
    assert isinstance(recipe, Recipe)
    return recipe


def stages_of(history: FailureHistory, recipe: Recipe, seed: int = 0) -> Stages:
    cleaned = recipe.clean(history)
    components = recipe.split(cleaned.values, seed)
    return Stages(
        history, recipe, cleaned, components, trend_test(history), chaos_test(history.exposure_adjusted, seed)
    )
