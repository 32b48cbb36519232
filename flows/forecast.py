"""The main job for one series: plan the fits, compute them side by side, assemble and publish."""

from pathlib import Path

from prefect import flow

from relmodels.core.history import FailureHistory
from relmodels.runs.jobs import SeriesJob
from relmodels.store.forecast_runs import StoredRun
from relmodels.tasks.ingesting import recall
from relmodels.tasks.modelling import clean, decompose, draw_report, evaluate, fit_member, pool, recombine, train
from relmodels.tasks.publishing import announce, publish
from relmodels.tasks.steps import Sealed, results


def forecast_series(history: FailureHistory, job: SeriesJob, out: Path) -> StoredRun:
    plan = recall(history, job, out)
    members = [fit_member.submit(member) for member in plan.members]
    hybrids = [decompose(clean(hybrid)) for hybrid in plan.hybrids]
    trained = [[train.submit(component) for component in hybrid.components] for hybrid in hybrids]
    recombined = [recombine.submit(hybrid, results(parts)) for hybrid, parts in zip(hybrids, trained, strict=True)]
    rendered = draw_report(evaluate(pool(plan, [*results(members), *results(recombined)])))
    stored = publish(rendered, out)
    announce(rendered, stored)
    return stored


@flow(name="forecast-group", flow_run_name="{group.value.name}", validate_parameters=False, persist_result=False)
def forecast_group(group: Sealed[FailureHistory], job: SeriesJob, out: Path) -> Sealed[StoredRun]:
    """One series of many, with a flow run and a graph of its own."""
    return Sealed(forecast_series(group.value, job, out))
