"""A hybrid's fits, step by step. Each step takes every missing origin at once, so a run has one for each component."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache, partial

import numpy as np

from relmodels.cleaning import Cleaned
from relmodels.core.errors import ModelError
from relmodels.learners.base import Tuning
from relmodels.models.base import Simulation
from relmodels.models.fitting.member_fits import MemberFits, gather, or_failure
from relmodels.models.fitting.plan import HybridPlan, Question, Training, past_at
from relmodels.models.hybrid.recipe import RESIDUE, ComponentForecast, Components, Recipe
from relmodels.models.hybrid.recombination import Parts
from relmodels.models.origins import SCORED_STEPS, earlier_origins, tuning_origin


@dataclass(frozen=True, eq=False)
class CleanedPasts:
    plan: HybridPlan
    by_origin: dict[int, Cleaned]


@dataclass(frozen=True, eq=False)
class Component:
    """One component of a decomposition, as it was seen at each origin that has it."""

    name: str
    series: str
    model: Recipe
    seed: int
    values: dict[Training, np.ndarray]
    tunings: dict[str, Tuning]
    """The learner's tuned settings that are already known, by their cache key."""
    to_tune: dict[str, np.ndarray]
    """The values on which to tune the learner, for each cache key whose settings are not yet known."""

    @property
    def label(self) -> str:
        return f"{self.series} {self.name} for {self.model.name}"


@dataclass(frozen=True, eq=False)
class Decomposed:
    plan: HybridPlan
    components: tuple[Component, ...]
    present: tuple[Cleaned, Components] | None


@dataclass(frozen=True, eq=False)
class TrainedComponent:
    name: str
    forecasts: dict[Training, ComponentForecast | ModelError]
    tunings: dict[str, Tuning]


@dataclass(frozen=True, eq=False)
class HybridSteps:
    """The cleaned series, components and component forecasts of a hybrid on the whole history, for the report."""

    model: str
    cleaned: Cleaned
    components: Components
    forecasts: list[ComponentForecast]


@dataclass(frozen=True, eq=False)
class HybridFits(MemberFits):
    steps: HybridSteps | None


def clean(plan: HybridPlan) -> CleanedPasts:
    origins = {origin for training in plan.missing for origin in (training.origin, tuning_origin(training.origin))}
    return CleanedPasts(plan, {origin: plan.model.clean(past_at(plan.work.history, origin)) for origin in origins})


def decompose(cleaned: CleanedPasts) -> Decomposed:
    plan, work = cleaned.plan, cleaned.plan.work
    seen = {
        origin: plan.model.decompose(past_at(work.history, origin), values, work.seed)
        for origin, values in cleaned.by_origin.items()
    }
    components = []
    for name in max((seen[training.origin] for training in plan.missing), key=len, default={}):
        values = {each: seen[each.origin][name] for each in plan.missing if name in seen[each.origin]}
        tunings, to_tune = {}, {}
        for training in values:
            then, key = seen[tuning_origin(training.origin)], training.tuning_key
            if name in work.known.get(key, ()):
                tunings[key] = work.known[key][name]
            else:  # An IMF that the shorter series lacked was part of its residue.
                to_tune[key] = then[name if name in then else RESIDUE]
        components.append(Component(name, work.history.name, plan.model, work.seed, values, tunings, to_tune))
    now = len(work.history)
    return Decomposed(plan, tuple(components), (cleaned.by_origin[now], seen[now]) if now in seen else None)


def train_component(component: Component) -> TrainedComponent:
    name, recipe, tunings = component.name, component.model, dict(component.tunings)

    def train(training: Training) -> ComponentForecast:
        if (key := training.tuning_key) not in tunings:
            tunings[key] = recipe.tune(name, component.to_tune[key], component.seed)
        return recipe.train(name, component.values[training], tunings[key], training.steps, component.seed)

    return TrainedComponent(name, {each: or_failure(partial(train, each)) for each in component.values}, tunings)


def recombine(decomposed: Decomposed, trained: Sequence[TrainedComponent]) -> HybridFits:
    plan, history = decomposed.plan, decomposed.plan.work.history
    record = dict(plan.work.known)
    forecasts = {each.origin: [ComponentForecast(**part) for part in record[each.key]] for each in plan.from_cache}
    failures: dict[int, ModelError] = {}
    for training in plan.missing:
        made = [component.forecasts[training] for component in trained if training in component.forecasts]
        if errors := [part for part in made if isinstance(part, ModelError)]:
            failures[training.origin] = errors[0]
        else:
            forecasts[training.origin] = [part for part in made if isinstance(part, ComponentForecast)]
            record[training.key] = [asdict(part) for part in forecasts[training.origin]]
    for component in trained:
        for key, tuning in component.tunings.items():
            record[key] = record.get(key, {}) | {component.name: tuning}

    @cache
    def parts(origin: int, steps: int) -> Parts:
        if origin in failures:
            raise failures[origin]
        return plan.model.parts(past_at(history, origin), forecasts[origin], steps)

    def simulate(question: Question) -> Simulation:
        now = parts(question.origin, max(question.horizon, SCORED_STEPS))
        earlier = [parts(origin, SCORED_STEPS) for origin in earlier_origins(question.origin, plan.model.earlier)]
        return plan.model.recombine(question.past(history), now, earlier, question.horizon, plan.work.seed)

    answers = (or_failure(partial(simulate, question)) for question in plan.work.open_questions)
    fits = gather(plan.model.name, plan.work, answers)
    steps = None
    if decomposed.present and len(history) in forecasts:
        steps = HybridSteps(plan.model.name, *decomposed.present, forecasts[len(history)])
    return HybridFits(fits.name, fits.simulations, fits.totals, fits.record | record, steps)
