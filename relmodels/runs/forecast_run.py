"""The steps of a run before and after its fits: planning them, pooling them, and evaluating the result."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from relmodels.core.history import FailureHistory
from relmodels.diagnostics.chaos import ChaosTest, chaos_test
from relmodels.evaluation.backtesting import Backtest, RollingForecasts, baseline_for, score
from relmodels.forecasting.goals import Goal
from relmodels.forecasting.readiness import Readiness, reach
from relmodels.forecasting.result import Forecast, questions_now
from relmodels.forecasting.review.assessment import review
from relmodels.forecasting.review.gate import Gate
from relmodels.models.fitting.assembly import Assembly
from relmodels.models.fitting.hybrid_fits import HybridFits, HybridSteps
from relmodels.models.fitting.member_fits import MemberFits
from relmodels.models.fitting.past_forecasts import PastForecasts
from relmodels.models.fitting.plan import Plan, plan_fits
from relmodels.models.origins import earlier_origins
from relmodels.models.registry import resolve
from relmodels.runs.changes import RunComparison, compare, other_filter
from relmodels.runs.earlier import Earlier
from relmodels.runs.jobs import SeriesJob
from relmodels.runs.missing_defects import missing_defects
from relmodels.runs.stored_log import log_table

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
    goal: Goal
    """The job's goal, without its deadline if that has passed."""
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
    hybrids: list[HybridSteps]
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

    def answers(self) -> dict[str, Any]:
        """Return the answers that the manifest stores and --json prints."""
        return answers_of(self.forecast, self.readiness, self.chaos, self.warnings) | {
            "scores": self.backtest and self.backtest.scores,
            "change": {name: getattr(self.change, name) for name in ("sentences", "alerts", "unresolved")}
            | {"gate": self.change.gate and asdict(self.change.gate)},
        }


def plan_run(history: FailureHistory, job: SeriesJob, past: Past) -> RunPlan:
    model, goal, notes = resolve(job.model), job.goal, list(filter(None, [past.damage]))
    known, seed = past.known, job.seed_for(history)
    tomorrow = history.dates(len(history), 1)
    if goal.deadline_date and tomorrow is not None and goal.deadline_date < tomorrow[0].date():
        notes.append(f"The deadline {goal.deadline} has passed, so it is left out.")
        goal = replace(goal, deadline=None)
    steps = reach(history, goal, job.horizon)
    backtest = RollingForecasts.from_cache(model, history, earlier_origins(len(history)), job.horizon, seed, known)
    questions = [*questions_now(history, job.horizon, steps), *backtest.questions]
    fits = plan_fits(model, history, questions, seed, known)
    return RunPlan(job, goal, tuple(notes), steps, fits, backtest, baseline_for(backtest, known), past.earlier)


def pool(plan: RunPlan, fits: Sequence[MemberFits]) -> Pooled:
    assembly = Assembly(plan.fits, fits)
    return Pooled(
        plan,
        Forecast.assembled(assembly, plan.job.horizon, plan.reach),
        plan.backtest.with_answers(assembly, plan.backtest.questions),
        [each.steps for each in fits if isinstance(each, HybridFits) and each.steps],
        any(each.crashed for each in fits),
    )


def evaluate_run(pooled: Pooled) -> ForecastRun:
    plan, forecast, past, baseline = pooled.plan, pooled.forecast, pooled.backtest, pooled.plan.baseline.computed()
    log = forecast.history.defect_log() if forecast.history.defect_log and plan.goal.criteria else None
    comparable = None if plan.earlier is None or other_filter(plan.earlier, plan.job) else plan.earlier
    missing = missing_defects(comparable, log, plan.goal.criteria)
    reviewed = review(forecast, plan.goal, missing.flaws)
    warnings = [*reviewed.readiness.notes, *forecast.notes, *plan.notes]
    if past.failures:
        warnings.append(f"{forecast.model} had no forecast at {len(past.failures)} of {len(past.keys)} past origins.")
    # The report of a lone series shows the test for chaos. Of many series, few reports are ever opened.
    tests_chaos = plan.fits.model.traits.assumes_chaos or not plan.job.reading.by
    return ForecastRun(
        job=plan.job,
        forecast=forecast,
        readiness=reviewed.readiness,
        gate=reviewed.gate,
        hybrids=pooled.hybrids,
        backtest=score(past, baseline) if past.answered else None,
        chaos=chaos_test(forecast.history.exposure_adjusted, plan.fits.seed) if tests_chaos else None,
        change=compare(plan.earlier, plan.job, forecast, reviewed),
        log=None if log is None else log_table(log, plan.goal.criteria),
        in_doubt=missing.still_in_doubt(reviewed.readiness.doubts),
        warnings=tuple(warnings),
        past_forecasts={} if pooled.crashed else past.record | baseline.record,
    )


def answers_of(
    forecast: Forecast, readiness: Readiness, chaos: ChaosTest | None, warnings: tuple[str, ...]
) -> dict[str, Any]:
    """The answers that need no backtest and no earlier run."""
    history, release = forecast.history, asdict(readiness)
    return {
        "breakdown": release.pop("breakdown"),
        "defects": release.pop("defects"),
        "scope": history.scope,
        "series": history.name,
        "kind": history.kind,
        "period": history.period,
        "unit": history.unit,
        "observations": len(history),
        "as_of": readiness.as_of,
        "tail": history.tail,
        "planned": None if history.planned is None else history.planned.to_dict("list"),
        "model": forecast.model,
        "notes": history.notes,
        "rows": history.rows and history.rows.facts,
        "warnings": warnings,
        "readiness": release,
        "chaos": asdict(chaos or _NOT_TESTED),
        "details": forecast.details,
    }
