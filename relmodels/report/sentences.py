"""The answers in plain words, for the terminal, the report and the Prefect UI alike."""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING

from relmodels.core.limits import FEWEST_OBSERVATIONS
from relmodels.core.wording import bracket, counted, estimate, figures, number, percent, precise, quantity
from relmodels.models.growth.model import FittedCurves
from relmodels.models.registry import GROWTH_MODELS
from relmodels.report.target_sentences import by
from relmodels.series.defect_dates import DefectDates
from relmodels.series.units import amount, in_scope, one_time_unit, per_step, step_name, steps

if TYPE_CHECKING:
    from relmodels.diagnostics.trend import Trend
    from relmodels.evaluation.backtesting import Backtest
    from relmodels.forecasting.backlog.outlook import BacklogOutlook
    from relmodels.forecasting.result import Forecast
    from relmodels.release.moments import Moment
    from relmodels.release.readiness import Readiness
    from relmodels.series.history import FailureHistory

_TRENDS = {
    "growing": ("Reliability is growing", "New defects are becoming fewer"),
    "worsening": ("Reliability is getting worse", "New defects are on the rise"),
    "flat": ("Reliability shows no clear trend", "New defects show no clear trend"),
}
"""The words for each verdict on the trend, first for a failure log and then for a tracker."""
_LEAST_COVERAGE = 0.75
"""A forecast's ranges are called too narrow if they held less often than this in the backtest."""


def what_was_read(history: FailureHistory) -> str:
    if history.kind == "intervals":
        tail = f", then {amount(history, history.tail)} without one" if history.tail else ""
        return f"{counted(len(history), 'failure')}{in_scope(history)} in {amount(history, history.values.sum())}{tail}"
    dates = history.dates(0, 1)
    since = "" if dates is None else f" from {dates[0].date()}"
    found = counted(history.values.sum(), history.noun) + in_scope(history)
    seen = history.partial_period.count if history.partial_period else 0
    under_way = f", and {seen:,.0f} in the {step_name(history)} under way" if seen else ""
    return f"{found} in {counted(len(history), step_name(history))}{since}{under_way}"


def answer(forecast: Forecast, readiness: Readiness) -> list[str]:
    """Describe the coming failures, the backlog and the trend, up to the deadline or else to the horizon."""
    history = forecast.history
    horizon = len(forecast.table)
    open_defects = []
    if readiness.backlog:
        open_defects.append(backlog(history, readiness.backlog, horizon, readiness.deadline))
    return [_expectation(history, readiness, horizon), *open_defects, trend(history, readiness.trend)]


def _expectation(history: FailureHistory, readiness: Readiness, horizon: int) -> str:
    deadline = readiness.deadline
    total = readiness.failures_by_deadline or readiness.total
    if history.kind == "intervals" and deadline is None:
        coming = steps(history, horizon) + in_scope(history)
        return f"Expect the next {coming} to take about {estimate(total, one_time_unit(history))}."
    middle = figures(total)[1]
    between = bracket(total)
    noun = f"new {history.noun}" if history.noun == "defect" else history.noun
    plural = "" if middle == "1" else "s"
    count = f"about {middle} {noun}{plural}" if total.q50 else f"no {noun}s"
    count += in_scope(history)
    if (dates := history.dates(len(history), 1)) is None:
        span = by(history, deadline) if deadline else f"in the next {steps(history, horizon)}"
        return f"Expect {count} {span}{between}."
    start = f"from {dates[0].date()}"
    span = f"{start} to {deadline.date}" if deadline else f"in the {steps(history, horizon)} {start}"
    seen = history.partial_period.count if history.partial_period else 0
    so_far = f", with the {seen:,.0f} filed so far" if seen else ""
    return f"As of {history.as_of}, expect {count} {span}{between}{so_far}."


def trend(history: FailureHistory, found: Trend) -> str:
    if found.turn:
        earlier = "falling" if found.verdict == "growing" else "rising"
        return f"{trend(history, found.turn)} Before that, the rate had been {earlier}."
    span = steps(history, found.steps)
    if history.kind == "counts":
        after = f"{quantity(found.after, history.noun)} {per_step(history)}"
        before = number(found.before)
    else:
        after = f"{amount(history, 1 / found.after)} apart"
        before = number(1 / found.before)
    change = ""
    if found.before and found.after and found.verdict != "flat":
        ratio = found.after / found.before
        change = (
            f", {number(ratio)} times the rate"
            if ratio >= 2
            else f", a {'rise' if ratio > 1 else 'fall'} of {percent(abs(ratio - 1))} in the rate"
        )
    start = _TRENDS[found.verdict][history.noun == "defect"]
    had = "averaged" if history.kind == "counts" else "came"
    return f"{start}: the last {span} {had} {after}, against {before} for the {found.steps:,} before{change}."


def backlog(history: FailureHistory, outlook: BacklogOutlook, horizon: int, deadline: Moment | None = None) -> str:
    assert history.start is not None
    now = f"{counted(outlook.open_now, 'defect')}{in_scope(history)} {'is' if outlook.open_now == 1 else 'are'} open"
    end = history.start.date() + timedelta(days=history.days_before(len(history) + horizon) - 1)
    expected = outlook.open_by_deadline or outlook.open
    middle = figures(expected)[1]
    between = bracket(expected)
    has_old = isinstance(history.reports, DefectDates) and deadline is None and outlook.open_now and outlook.open.q50
    old = f", {figures(replace(outlook.open, q50=outlook.old.q50))[1]} of them from today's" if has_old else ""
    then = "none" if middle == "0" else f"about {middle}"
    return f"{now}; expect {then} on {deadline.date if deadline else end}{between}{old}."


def facts(history: FailureHistory, readiness: Readiness, mission_asked: bool) -> list[tuple[str, str]]:
    """Return the lesser answers, each with its label. A negligible chance of no failure is given only if asked for."""
    if history.kind == "counts":
        effort = "" if history.planned is None else ", at the recent effort"
        rows = [(f"{history.noun.capitalize()}s {per_step(history)} now{effort}", estimate(readiness.rate))]
    else:
        rows = [("Mean time between failures now", estimate(readiness.mtbf, one_time_unit(history)))]
    if mission_asked or readiness.chance_of_no_failure >= 0.05:
        chance = f"{percent(readiness.chance_of_no_failure)} chance"
        rows.append((f"No {history.noun} for {amount(history, readiness.mission)}", chance))
    if readiness.remaining and history.noun != "defect":  # A tracker's code goes on changing, so it has no last defect.
        rows.append(("Defects yet to be found", estimate(readiness.remaining)))
    return rows


def at_best_fit(forecast: Forecast) -> list[str]:
    """Give a growth model's rate or MTBF at the parameters that it reports, and say why the forecast's is another."""
    if forecast.model not in ("growth", *GROWTH_MODELS) or (found := forecast.find(FittedCurves)) is None:
        return []
    best = found.curves[0]
    if best.rate_now is None or best.parameters is None:
        return []
    history = forecast.history
    parameters = ", ".join(f"{name} {precise(value)}" for name, value in best.parameters.items())
    if history.kind == "counts":
        theirs = f"{quantity(best.rate_now, history.noun)} {per_step(history)} at the end of the history"
        ours = f"the rate in the next {step_name(history)}"
    else:
        theirs = f"an MTBF of {amount(history, 1 / best.rate_now)} now" if best.rate_now else "no further failure"
        ours = "the mean wait for the next failure, during which the rate may go on changing"
    return [
        f"The best fit of {best.name} ({parameters}) gives {theirs}. The figure above is the median, over the "
        f"uncertainty of the fit, of {ours}."
    ]


def track_record(backtest: Backtest | None, history: FailureHistory) -> str:
    """Say in one sentence how far to trust the forecast, judging by its backtest."""
    if backtest is None and len(history) > FEWEST_OBSERVATIONS:
        return "This model has no past forecast to check it by, so take the answers as a rough guide."
    if backtest is None:
        return "This history is too short to check past forecasts on, so take the answers as a rough guide."
    scores = _scores_that_apply(backtest, history)
    held = f"the ranges held {scores['coverage90']:.0%} of the time"
    if "backlog_coverage90" in scores:
        held += f" for new defects and {scores['backlog_coverage90']:.0%} for the backlog"
    if _too_narrow(scores):
        held += ", so take them as too narrow"
    ratio = scores["relative_loss"]
    baseline = f"the baseline of repeating recent {step_name(history)}s"
    if backtest.model == "trailing":
        against = "this model is the baseline"
    elif math.isnan(ratio) or ratio > 0.99:
        against = f"the forecast did no better than {baseline}"
    else:
        against = f"the forecast had {1 - ratio:.0%} less error than {baseline}"
    if scores.get("backlog_error", 0) > scores.get("backlog_error_unchanged", 0):
        against += ", and on the backlog it did worse than assuming no change"
    return f"In {counted(scores['origins'], 'replay')} of this history, {held}; {against}."


def gives_doubt(backtest: Backtest | None, history: FailureHistory) -> bool:
    if backtest is None:
        return True
    return _too_narrow(_scores_that_apply(backtest, history)) or backtest.scores["relative_loss"] > 1.1


def _scores_that_apply(backtest: Backtest, history: FailureHistory) -> dict[str, float]:
    """A backtest replays the backlog with no ending, so it says nothing of a release's."""
    is_release = history.source.release is not None
    return {name: score for name, score in backtest.scores.items() if not (is_release and name.startswith("backlog"))}


def _too_narrow(scores: dict[str, float]) -> bool:
    return min(scores["coverage90"], scores.get("backlog_coverage90", 1)) < _LEAST_COVERAGE
