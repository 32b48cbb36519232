"""A hybrid that is put together stage by stage, as the public tasks do. Each stage adds its settings to a recipe."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from uuid import uuid4

import numpy as np

from relmodels.core.arguments import checked_seed, whole_number
from relmodels.core.caching import cached_property
from relmodels.core.errors import InputError, ModelError
from relmodels.core.keys import key_of
from relmodels.core.limits import MOST_HORIZON
from relmodels.forecasting.result import Forecast, run_forecast
from relmodels.models.base import Forecaster, NotStorable, Simulation, series_seed
from relmodels.models.fitting import hybrid_fits
from relmodels.models.fitting.plan import HybridPlan, Question, past_at, plan_fits
from relmodels.models.fitting.stage_results import CleanedHistory, Component, TrainedComponent
from relmodels.models.fitting.stages import RESIDUE, StagedModel
from relmodels.models.hybrid.recipe import Recipe
from relmodels.models.origins import SCORED_STEPS
from relmodels.models.registry import resolve
from relmodels.series.history import FailureHistory

_USUAL_RECIPE = "eemd-svr-arima"
_CHANGED_NOTE = (
    "The series, its components or their learners are not those of one recipe, so the forecast can't be replayed on "
    "earlier data: it has no backtest."
)


@dataclass(frozen=True)
class StagedPlan(HybridPlan):
    """The plan of a hybrid whose stages a user calls."""

    seed: int = 0
    """The seed that the user gave."""


def first_plan(history: FailureHistory, recipe: str | Recipe | None, **settings: Any) -> StagedPlan:
    """Plan the trainings of a history, before the horizon and the later stages' settings are known."""
    model = resolve(recipe or _USUAL_RECIPE)
    if not isinstance(model, Recipe):
        raise InputError(f"The model {model.name} is no hybrid, so it has no stages. Give one like {_USUAL_RECIPE!r}.")
    now = Question(len(history), SCORED_STEPS)
    (plan,) = plan_fits(_with(model, **settings), history, [now], series_seed(0, history), {}).hybrids
    return StagedPlan(plan.model, replace(plan.work, history=history), plan.from_cache, plan.missing)


def with_decomposition(cleaned: CleanedHistory, seed: int | None, **settings: Any) -> CleanedHistory:
    plan = replace(cleaned.plan, model=_with(cleaned.plan.model, **settings))
    if seed is not None and isinstance(plan, StagedPlan):
        work = replace(plan.work, seed=series_seed(checked_seed(seed), cleaned.history))
        plan = replace(plan, work=work, seed=seed)
    return replace(cleaned, plan=plan)


def with_learner(component: Component, learner: Any) -> Component:
    return replace(component, model=_with(component.model, learner=learner, residue_learner=learner))


def recombined(
    trained: Sequence[TrainedComponent], horizon: int, name: str | None, recombination: str | None
) -> Forecast:
    """Draw the forecast from trained components. With no step of the user's own, it is that of their recipe."""
    horizon = whole_number(horizon, "horizon", 1, MOST_HORIZON)
    trained = _in_order(trained)
    plan = trained[0].component.cleaned.plan
    assert isinstance(plan, StagedPlan)
    if recombination == "in-sample" != _with(plan.model).recombination:
        raise InputError('The recombination "in-sample" is learned in training. Give clean a recipe that has it.')
    recipe = _with(_recipe_of(plan.model, trained), name=name, recombination=recombination)
    stages = _Stages(recipe.name, replace(plan, model=recipe), tuple(trained))
    history = plan.work.history
    result = run_forecast(history, stages, horizon, horizon, plan.work.seed, {})
    if not stages.is_changed:
        result = replace(result, _model=recipe)
    return replace(result, _record={}, _given_seed=plan.seed)


@dataclass(frozen=True)
class _Stages(Forecaster):
    """The model whose components are these very ones, whatever a user's tasks have done to them."""

    name: str
    plan: HybridPlan = field(compare=False)
    trained: tuple[TrainedComponent, ...] = field(compare=False)
    identity: str = field(default_factory=lambda: uuid4().hex)
    """What sets its cache keys apart, since no settings tell what made the components."""

    def first_unseen_origin(self, history: FailureHistory) -> int:
        return len(history)

    def simulate(self, history: FailureHistory, horizon: int, seed: int) -> Simulation:
        now = Question(len(history), horizon)
        plan = replace(self.plan, work=replace(self.plan.work, wanted=(now,)))
        simulation = hybrid_fits.recombine(plan, [each.carried_to(horizon) for each in self.trained]).simulations[now]
        if isinstance(simulation, ModelError):
            raise simulation
        if not self.is_changed:
            return simulation
        state = NotStorable("a task of your own changed its series, its components or their learners")
        return replace(simulation, notes=(_CHANGED_NOTE, *simulation.notes), state=state)

    @cached_property
    def is_changed(self) -> bool:
        """Whether the recipe alone would have given other components, or other learners for them."""
        recipe = self.plan.model
        assert isinstance(recipe, Recipe)
        if any(key_of(_learner_of(each)) != key_of(recipe.learner_for(each.name)) for each in self.trained):
            return True
        past = past_at(self.plan.work.history, len(self.plan.work.history))
        expected = recipe.decompose(past, recipe.clean(past), self.plan.work.seed)
        given = {each.name: each.component.values for each in self.trained if each.component.present}
        return given.keys() != expected.keys() or not all(np.array_equal(given[name], expected[name]) for name in given)


def _in_order(trained: Sequence[TrainedComponent]) -> list[TrainedComponent]:
    """Check the components, and sort them from the fastest IMF to the residue."""
    if not all(isinstance(each, TrainedComponent) for each in trained) or not any(
        each.component.present for each in trained
    ):
        raise InputError("recombine needs trained components. Give it the results of train.map(components).")
    sources = {key_of(each.component.cleaned.history.digest, each.component.cleaned.plan.work.seed) for each in trained}
    if len(sources) > 1 or len({each.name for each in trained}) < len(trained):
        raise InputError("The components are not those of one decomposition. Give each of them once.")
    return sorted(trained, key=lambda each: (each.name == RESIDUE, len(each.name), each.name))


def _recipe_of(planned: StagedModel, trained: Sequence[TrainedComponent]) -> Recipe:
    """The recipe with the learners of the first and the last component. If they are new, it is named after them."""
    learner = _learner_of(trained[0])
    residue_learner = _learner_of(trained[-1])
    recipe = _with(planned, learner=learner, residue_learner=residue_learner)
    if recipe.name != _USUAL_RECIPE:
        return recipe
    kinds = [type(getattr(each, "estimator", each)).__name__.lower() for each in (learner, residue_learner)]
    return replace(recipe, name="-".join(dict.fromkeys(filter(None, [recipe.decomposition, *kinds]))))


def _learner_of(trained: TrainedComponent) -> Any:
    return _with(trained.component.model).learner_for(trained.name)


def _with(recipe: StagedModel, **settings: Any) -> Recipe:
    """The recipe with those of these settings that are not None."""
    assert isinstance(recipe, Recipe)
    given = {name: value for name, value in settings.items() if value is not None}
    return replace(recipe, **given) if given else recipe
