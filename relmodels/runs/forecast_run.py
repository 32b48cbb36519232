"""The steps of a run before and after its fits: planning them, pooling them, and evaluating the result."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from relmodels.core.quantiles import summarise
from relmodels.core.remembering import remembering
from relmodels.diagnostics.chaos import ChaosTest, chaos_test
from relmodels.evaluation.backtesting import Backtest, RollingForecasts, baseline_for, score
from relmodels.forecasting.result import Forecast, questions_now, run_forecast, with_model
from relmodels.forecasting.tables import forecast_table
from relmodels.models.as_data import Unstorable, to_data
from relmodels.models.base import series_seed
from relmodels.models.fitting.assembly import Assembly
from relmodels.models.fitting.hybrid_fits import HybridSteps
from relmodels.models.fitting.member_fits import MemberFits
from relmodels.models.fitting.past_forecasts import PastForecasts
from relmodels.models.fitting.plan import Plan, plan_fits
from relmodels.models.origins import earlier_origins
from relmodels.models.registry import BASELINE
from relmodels.release.changes.missing_defects import missing_defects
from relmodels.release.gate import Gate
from relmodels.release.goals import Goal
from relmodels.release.readiness import Readiness, reach
from relmodels.release.review import review
from relmodels.release.stored.log import log_table
from relmodels.runs.changes import RunComparison, compare, other_filter
from relmodels.runs.days import day_asked
from relmodels.runs.earlier import Earlier
from relmodels.series.defect_log import log_behind
from relmodels.series.history import FailureHistory
from relmodels.settings.jobs import SeriesJob

_NOT_TESTED = ChaosTest(False, "The series was not tested for chaos. The model emd-drnn tests it.", values_used=0)


@dataclass(frozen=True, eq=False)
class Past:
    """The results that earlier runs have stored of a series."""

    known: PastForecasts = field(default_factory=dict)
    earlier: Earlier | None = None
    damage: str | None = None
    """A sentence that names the latest run as damaged, if it is."""


@dataclass(frozen=True, eq=False)
class RunPlan:
    job: SeriesJob
    notes: tuple[str, ...]
    reach: int
    fits: Plan
    backtest: RollingForecasts
    baseline: RollingForecasts
    earlier: Earlier | None


@dataclass(frozen=True, eq=False)
class Pooled:
    plan: RunPlan
    forecast: Forecast
    backtest: RollingForecasts
    crashed: bool
    """Whether a member crashed, so that the past forecasts are not the model's own and must not be kept."""


@dataclass(frozen=True, eq=False)
class ForecastRun:
    """The results of one run on one series."""

    job: SeriesJob
    forecast: Forecast
    readiness: Readiness
    gate: Gate
    hybrids: list[HybridSteps]
    backtest: Backtest | None
    chaos: ChaosTest | None
    change: RunComparison
    log: pd.DataFrame | None
    in_doubt: pd.DataFrame | None
    """The reports of earlier runs that are now missing from the tracker. `log` has those that are there."""
    warnings: tuple[str, ...]
    past_forecasts: PastForecasts
    baseline: pd.DataFrame
    """What the baseline model forecasts for the same steps."""
    model_data: Any = None
    """What the run trained as plain JSON values, unless `why_no_model` says why there is none."""
    why_no_model: str | None = None

    def answers(self) -> dict[str, Any]:
        """Return the answers that the manifest stores and --json prints."""
        return answers_of(self.forecast, self.readiness, self.chaos, self.warnings) | {
            "scores": self.backtest and self.backtest.scores,
            "why_no_model": self.why_no_model,
            "change": {name: getattr(self.change, name) for name in ("sentences", "alerts", "unresolved")}
            | {"gate": self.change.gate and asdict(self.change.gate)},
        }


def forecast_at_once(history: FailureHistory, job: SeriesJob) -> Forecast:
    """Make a job's forecast, as far ahead as its goal needs, with no backtest and nothing from earlier runs."""
    steps = reach(history, job.goal, job.horizon)
    return run_forecast(history, job.forecaster(), job.horizon, steps, series_seed(job.seed, history), {})


@remembering()
def plan_run(history: FailureHistory, job: SeriesJob, past: Past) -> RunPlan:
    model = job.forecaster()
    notes = list(filter(None, [past.damage]))
    known = past.known
    seed = series_seed(job.seed, history)
    steps = reach(history, job.goal, job.horizon)
    origins = [each for each in earlier_origins(len(history)) if each >= model.first_unseen_origin(history)]
    backtest = RollingForecasts.from_cache(model, history, origins, job.horizon, seed, known)
    questions = [*questions_now(history, job.horizon, steps), *backtest.questions]
    fits = plan_fits(model, history, questions, seed, known)
    return RunPlan(job, tuple(notes), steps, fits, backtest, baseline_for(backtest, known), past.earlier)


@remembering()
def pool(plan: RunPlan, fits: Sequence[MemberFits]) -> Pooled:
    assembly = Assembly(plan.fits, fits)
    return Pooled(
        plan,
        Forecast.assembled(assembly, plan.job.horizon, plan.reach),
        plan.backtest.with_answers(assembly, plan.backtest.questions),
        any(each.crashed for each in fits),
    )


def pooled_from(forecast: Forecast, goal: Goal, past: Past) -> Pooled:
    """Make a run of a forecast that exists already, by computing its backtest."""
    history = forecast.history
    goal = goal.for_release(history.source.release)
    job = SeriesJob.of(
        "", {"name": history.name, "model": forecast._model, "horizon": forecast._horizon, "seed": forecast._given_seed}
    )
    plan = plan_run(history, replace(job, goal=goal), past)
    return Pooled(plan, forecast, plan.backtest.computed(), crashed=False)


def evaluate_run(pooled: Pooled) -> ForecastRun:
    plan = pooled.plan
    forecast = pooled.forecast
    past = pooled.backtest
    baseline = pooled.plan.baseline.computed()
    log = log_behind(forecast.history) if plan.job.goal.target else None
    earlier = plan.earlier
    if earlier and earlier.manifest.is_later_than(day_asked(forecast.history, plan.job)):
        earlier = None  # A forecast sees only its past.
    comparable = None if earlier is None or other_filter(earlier, plan.job) else earlier.review
    missing = missing_defects(comparable, log, plan.job.goal.target)
    reviewed = review(forecast, plan.job.goal, missing.flaws)
    forecast = reviewed.forecast
    warnings = [*reviewed.readiness.notes, *forecast.notes, *plan.notes]
    if past.failures:
        warnings.append(f"{forecast.model} had no forecast at {len(past.failures)} of {len(past.keys)} past origins.")
    model_data = why_no_model = None
    try:
        model_data = to_data(forecast.trained)
    except Unstorable as error:
        why_no_model = str(error)
        warnings.append(f"The model {forecast.model} is not stored with this run, since {why_no_model}.")
    # The report of a lone series shows the test for chaos. Of many series, few reports are ever opened.
    tests_chaos = plan.fits.model.traits.assumes_chaos or not plan.job.reading.by
    return ForecastRun(
        job=plan.job,
        forecast=forecast,
        readiness=reviewed.readiness,
        gate=reviewed.gate,
        hybrids=forecast.find_all(HybridSteps),
        backtest=score(past, baseline) if past.answered else None,
        chaos=chaos_test(forecast.history.exposure_adjusted, plan.fits.seed) if tests_chaos else None,
        change=compare(earlier, plan.job, forecast, reviewed),
        log=None if log is None else log_table(log, plan.job.goal.target),
        in_doubt=missing.still_in_doubt(reviewed.standing_flaws),
        warnings=tuple(warnings),
        past_forecasts={} if pooled.crashed else past.record | baseline.record,
        model_data=model_data,
        why_no_model=why_no_model,
        baseline=_baseline_table(forecast),
    )


def _baseline_table(forecast: Forecast) -> pd.DataFrame:
    paths = with_model(forecast, BASELINE, len(forecast.table)).paths
    return forecast_table(forecast.history, summarise(paths))


def answers_of(
    forecast: Forecast, readiness: Readiness, chaos: ChaosTest | None, warnings: tuple[str, ...]
) -> dict[str, Any]:
    """The answers that need no backtest and no earlier run."""
    history = forecast.history
    release = asdict(readiness)
    return {
        "breakdown": release.pop("breakdown"),
        "defects": release.pop("defects"),
        "scope": history.source.scope,
        "series": history.name,
        "kind": history.kind,
        "period": history.period,
        "unit": history.unit,
        "observations": len(history),
        "as_of": readiness.as_of,
        "tail": history.tail,
        "planned": None if history.planned is None else history.planned.to_dict("list"),
        "model": forecast.model,
        "notes": history.source.notes,
        "rows": history.source.rows and history.source.rows.facts,
        "warnings": list(dict.fromkeys([*history.source.warnings, *warnings])),
        "readiness": release,
        "chaos": asdict(chaos or _NOT_TESTED),
        "details": forecast.details,
    }
