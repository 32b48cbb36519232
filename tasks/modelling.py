"""The steps that compute. They touch no disk, so they can run on any worker; the ledger travels with them."""

from relmodels.cleaning import Cleaned
from relmodels.core.history import FailureHistory
from relmodels.forecasting.result import Forecast, run_forecast
from relmodels.models.hybrid.recipe import Component, ComponentForecast, Recipe
from relmodels.models.registry import resolve
from relmodels.report.forecasts import RenderedRun, render_all
from relmodels.runs.changes import Earlier, compare
from relmodels.runs.forecast_run import Evaluation, ForecastRun, HybridSteps
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.review import review
from relmodels.store.ledger import Ledger
from relmodels.tasks.policy import step


class Drawn:
    """Not a dataclass: Prefect would look inside, and draw an edge from every task that made a part of it."""

    def __init__(self, outcome: ForecastRun, rendered: RenderedRun, ledger: Ledger) -> None:
        self.outcome, self.rendered, self.ledger = outcome, rendered, ledger


@step("clean {history.name} for {recipe.name}")
def clean(history: FailureHistory, recipe: Recipe) -> Cleaned:
    return recipe.clean(history)


@step("decompose {history.name} for {recipe.name}")
def decompose(history: FailureHistory, recipe: Recipe, cleaned: Cleaned, job: SeriesJob) -> list[Component]:
    return recipe.decompose(history, cleaned, job.seed)


@step("train {series} {component.name} for {recipe.name}")
def train_component(
    component: Component, series: str, recipe: Recipe, job: SeriesJob, ledger: Ledger
) -> tuple[ComponentForecast, Ledger]:
    return recipe.train(component, job.horizon, job.seed, ledger), ledger


@step("recombine {history.name} for {recipe.name}")
def recombine(
    history: FailureHistory,
    recipe: Recipe,
    cleaned: Cleaned,
    components: list[Component],
    trained: list[tuple[ComponentForecast, Ledger]],
    job: SeriesJob,
) -> tuple[HybridSteps, Ledger]:
    forecasts, ledger = [forecast for forecast, _ in trained], trained[0][1]
    for _, other in trained:
        ledger.absorb(other)
    recipe.recombine(history, forecasts, job.horizon, job.seed, ledger)
    return HybridSteps(recipe.name, cleaned, components, forecasts), ledger


@step("forecast {history.name} with {job.model}")
def forecast(
    history: FailureHistory, hybrids: list[tuple[HybridSteps, Ledger]], job: SeriesJob, ledger: Ledger
) -> tuple[Forecast, Ledger]:
    for _, other in hybrids:
        ledger.absorb(other)
    return run_forecast(history, resolve(job.model), job.horizon, job.seed, ledger), ledger


@step("evaluate {series}")
def evaluate(series: str, made: tuple[Forecast, Ledger], job: SeriesJob) -> tuple[Forecast, Evaluation, Ledger]:
    result, ledger = made
    return result, review(result, job, ledger), ledger


@step("draw the report of {series}")
def draw_report(
    series: str,
    evaluated: tuple[Forecast, Evaluation, Ledger],
    hybrids: list[tuple[HybridSteps, Ledger]],
    earlier: Earlier | None,
    job: SeriesJob,
) -> Drawn:
    result, evaluation, ledger = evaluated
    change = compare(earlier, result, evaluation.readiness)
    outcome = ForecastRun(job, result, [steps for steps, _ in hybrids], evaluation, change)
    return Drawn(outcome, render_all(outcome), ledger)
