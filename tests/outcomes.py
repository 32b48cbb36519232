"""What a flow run would publish, made without Prefect."""

from relmodels.forecasting.goals import Goal
from relmodels.forecasting.result import run_forecast
from relmodels.models.registry import recipes_in, resolve
from relmodels.runs.changes import compare
from relmodels.runs.forecast_run import ForecastRun, HybridSteps
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.review import review
from relmodels.store.ledger import Ledger


def outcome_of(history, goal=None, earlier=None, model="local-rate"):
    job, ledger, hybrids = SeriesJob(history.name, "source.csv", goal=goal or Goal(), model=model), Ledger(), []
    for recipe in recipes_in(resolve(model)):
        cleaned = recipe.clean(history)
        parts = recipe.decompose(history, cleaned, 0)
        hybrids.append(HybridSteps(recipe.name, cleaned, parts, [recipe.train(part, 10, 0, ledger) for part in parts]))
    forecast = run_forecast(history, resolve(model), 10, 0, ledger)
    evaluation = review(forecast, job, ledger)
    return ForecastRun(job, forecast, hybrids, evaluation, compare(earlier, forecast, evaluation.readiness))
