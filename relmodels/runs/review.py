"""The evaluation in a run: the release answers, and how the model would have done on this history."""

from dataclasses import asdict, replace

from relmodels.core.errors import ModelError
from relmodels.diagnostics.chaos import chaos_test
from relmodels.evaluation.backtesting import forecast_from, run_backtest
from relmodels.forecasting.result import Forecast
from relmodels.models.origins import earlier_origins
from relmodels.models.registry import resolve
from relmodels.runs.forecast_run import Evaluation
from relmodels.runs.jobs import SeriesJob
from relmodels.store.ledger import Ledger


def review(forecast: Forecast, job: SeriesJob, ledger: Ledger) -> Evaluation:
    history, model, goal, notes = forecast.history, resolve(job.model), job.goal, []
    tomorrow = history.dates(len(history), 1)
    if goal.deadline_date and tomorrow is not None and goal.deadline_date < tomorrow[0].date():
        notes.append(f"The deadline {goal.deadline} has passed, so it is left out.")
        goal = replace(goal, deadline=None)

    origins, answered = earlier_origins(len(history)), []
    for origin in origins:
        try:
            forecast_from(history, model, origin, job.horizon, job.seed, ledger)
        except ModelError:
            continue
        answered.append(origin)
    if len(answered) < len(origins):
        notes.append(f"{model.name} had no forecast at {len(origins) - len(answered)} of {len(origins)} past origins.")
    backtest = run_backtest(history, model, answered, job.horizon, job.seed, ledger) if answered else None
    return Evaluation(forecast.readiness(**asdict(goal)), backtest, chaos_test(history.evened, job.seed), tuple(notes))
