"""The steps that compute. They touch no disk, so they can run on any worker."""

from relmodels.forecasting import hybrid_fits, member_fits
from relmodels.report.forecasts import render_run
from relmodels.runs import forecast_run
from relmodels.tasks.steps import Computation

clean = Computation(hybrid_fits.clean, "clean {plan.work.history.name} for {plan.model.name}")
decompose = Computation(
    hybrid_fits.decompose,
    "decompose {cleaned.plan.work.history.name} for {cleaned.plan.model.name}",
    parts=lambda decomposed: decomposed.components,
)
train = Computation(hybrid_fits.train_component, "train {component.series} {component.name} for {component.model.name}")
recombine = Computation(
    hybrid_fits.recombine, "recombine {decomposed.plan.work.history.name} for {decomposed.plan.model.name}"
)
fit_member = Computation(member_fits.fit_member, "fit {plan.model.name} to {plan.work.history.name}")
pool = Computation(forecast_run.pool, "forecast {plan.fits.history.name} with {plan.job.model}")
evaluate = Computation(forecast_run.evaluate_run, "evaluate {pooled.forecast.history.name}")
draw_report = Computation(render_run, "draw the report of {run.forecast.history.name}")
