"""What a flow run would publish, made without Prefect."""

from dataclasses import asdict

from relmodels.forecasting.assembly import Assembly
from relmodels.forecasting.goals import Goal
from relmodels.report.forecasts import render_run
from relmodels.report.summary import summarise_run
from relmodels.runs.forecast_run import evaluate_run, plan_run, pool
from relmodels.runs.jobs import SeriesJob
from relmodels.store.folders import series_folder
from relmodels.store.forecast_runs import read_earlier, write_run
from relmodels.store.ledger import Ledger
from relmodels.store.status import attempt


def run_of(history, goal=None, earlier=None, model="local-rate", known=None):
    job = SeriesJob(history.name, "source.csv", goal=goal or Goal(), model=model)
    plan = plan_run(history, job, known or {}, earlier)
    return evaluate_run(pool(plan, Assembly.computed(plan.fits).fits))


def store(series, run):
    summary = summarise_run(run)
    return write_run(series, run, summary.headline, asdict(summary), "page")


def publish(history, job, out):
    """Store a run as the flow does, with no Prefect."""
    folder = series_folder(out, history.name)
    with attempt(out, job.name):
        plan = plan_run(history, job, Ledger(folder / "ledger").read(), read_earlier(folder))
        rendered = render_run(evaluate_run(pool(plan, Assembly.computed(plan.fits).fits)))
        Ledger(folder / "ledger").write(rendered.run.track_record)
        return write_run(folder, rendered.run, rendered.summary.headline, asdict(rendered.summary), rendered.page)
