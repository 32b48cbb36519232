"""What a flow run would publish, made without Prefect."""

from dataclasses import replace

from relmodels.forecasting.goals import Goal
from relmodels.models.fitting.graph import fit_all
from relmodels.report.findings import Findings
from relmodels.report.forecasts import forecast_and_render
from relmodels.report.summary import summarise
from relmodels.runs.forecast_run import Past, evaluate_run, plan_run, pool
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.run_files import RunFiles
from relmodels.store.forecast_runs import read_past, write_run
from relmodels.store.status import attempt


def run_of(history, goal=None, earlier=None, model="local-rate", known=None):
    job = SeriesJob(history.name, "source.csv", goal=goal or Goal(), model=model)
    plan = plan_run(history, job, Past(known or {}, earlier))
    return evaluate_run(pool(plan, fit_all(plan.fits)))


def store(series, run):
    summary = summarise(Findings.of(run))
    files = RunFiles.of(run, summary.headline, summary.to_stored(), "page")
    return write_run(series.parent, replace(files, series=series.name), print)


def read_earlier(series):
    return read_past(series.parent, series.name).earlier


def publish(history, job, out):
    """Store a run as the flow does, with no Prefect."""
    with attempt(out, job.name):
        return write_run(out, forecast_and_render(history, job, read_past(out, history.name)).files, print)
