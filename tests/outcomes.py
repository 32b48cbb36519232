"""What a flow run would publish, made without Prefect."""

from dataclasses import asdict

from relmodels.forecasting.assembly import Assembly
from relmodels.forecasting.goals import Goal
from relmodels.report.summary import summarise_run
from relmodels.runs.forecast_run import evaluate_run, plan_run, pool
from relmodels.runs.jobs import SeriesJob
from relmodels.store.forecast_runs import write_run


def run_of(history, goal=None, earlier=None, model="local-rate", known=None):
    job = SeriesJob(history.name, "source.csv", goal=goal or Goal(), model=model)
    plan = plan_run(history, job, known or {}, earlier)
    return evaluate_run(pool(plan, Assembly.computed(plan.fits).fits))


def store(series, run):
    return write_run(series, run, asdict(summarise_run(run)), "page")
