"""The answers in plain words, for the terminal, the report and the Prefect UI alike."""

from __future__ import annotations

import math
from datetime import timedelta
from typing import TYPE_CHECKING

from relmodels.core.quantiles import Range
from relmodels.core.wording import amount, counted, number, per_step, percent, quantity, steps
from relmodels.diagnostics.trend import Trend
from relmodels.forecasting.readiness import Readiness
from relmodels.report.target_sentences import by, target

if TYPE_CHECKING:
    from relmodels.core.history import FailureHistory
    from relmodels.evaluation.backtesting import Backtest
    from relmodels.forecasting.backlog.outlook import BacklogOutlook
    from relmodels.forecasting.result import Forecast


def between(span: Range) -> str:
    return f"90% range {number(span.q05)} to {number(span.q95)}"


def what_was_read(history: FailureHistory) -> str:
    if history.kind == "intervals":
        tail = f", then {amount(history, history.tail)} without one" if history.tail else ""
        return f"{len(history):,} failures in {amount(history, history.values.sum())}{tail}"
    dates = history.dates(0, 1)
    since = "" if dates is None else f" from {dates[0].date()}"
    return f"{history.values.sum():,.0f} failures in {steps(history, len(history))}{since}"


def answer(forecast: Forecast, readiness: Readiness) -> list[str]:
    history = forecast.history
    open_defects = [backlog(history, readiness.backlog, len(forecast.table))] if readiness.backlog else []
    return [expectation(forecast, readiness.total), *open_defects, trend(history, readiness.trend)]


def headline(forecast: Forecast, readiness: Readiness) -> list[str]:
    return [*answer(forecast, readiness), *target(forecast.history, readiness)[:1]]


def expectation(forecast: Forecast, total: Range) -> str:
    history, horizon = forecast.history, len(forecast.table)
    if history.kind == "intervals":
        return (
            f"Expect the next {steps(history, horizon)} to take about {amount(history, total.q50)} ({between(total)})."
        )
    failures = f"about {quantity(total.q50, 'failure')}" if total.q50 else "no failures"
    if (dates := history.dates(len(history), 1)) is None:
        return f"Expect {failures} in the next {steps(history, horizon)} ({between(total)})."
    span = f"{steps(history, horizon)} from {dates[0].date()}"
    seen = (
        f", with the {history.under_way.count:,.0f} filed so far"
        if history.under_way and history.under_way.count
        else ""
    )
    return f"As of {history.as_of}, expect {failures} in the {span} ({between(total)}){seen}."


def trend(history: FailureHistory, found: Trend) -> str:
    span = steps(history, found.steps)
    if history.kind == "counts":
        after, before = f"{quantity(found.after, 'failure')} {per_step(history)}", number(found.before)
    else:
        after, before = f"{amount(history, 1 / found.after)} apart", number(1 / found.before)
    change = ""
    if found.before and found.after and found.verdict != "flat":
        ratio = found.after / found.before
        change = (
            f", {number(ratio)} times the rate"
            if ratio >= 2
            else f", a {'rise' if ratio > 1 else 'fall'} of {percent(abs(ratio - 1))} in the rate"
        )
    start = {
        "growing": "Reliability is growing",
        "worsening": "Reliability is getting worse",
        "flat": "Reliability is flat, as far as chance lets us tell",
    }[found.verdict]
    had = "averaged" if history.kind == "counts" else "came"
    return f"{start}: the last {span} {had} {after}, against {before} for the {found.steps:,} before{change}."


def backlog(history: FailureHistory, outlook: BacklogOutlook, horizon: int) -> str:
    assert history.start is not None
    end = history.start.date() + timedelta(days=history.days_before(len(history) + horizon) - 1)
    now = f"{counted(outlook.open_now, 'defect')} {'is' if outlook.open_now == 1 else 'are'} open"
    old = f", {number(outlook.old.q50)} of them from today's" if outlook.open_now and outlook.open.q50 else ""
    return f"{now}; expect about {number(outlook.open.q50)} on {end} ({between(outlook.open)}){old}."


def facts(history: FailureHistory, readiness: Readiness) -> list[tuple[str, str]]:
    """The other release answers, each with its label."""
    if history.kind == "counts":
        rows = [("Failure rate now", f"{number(readiness.rate.q50)} {per_step(history)} ({between(readiness.rate)})")]
    else:
        rows = [("MTBF now", f"{amount(history, readiness.mtbf.q50)} ({between(readiness.mtbf)})")]
    chance = f"{percent(readiness.chance_of_no_failure)} chance"
    rows.append((f"No failure for {amount(history, readiness.mission)}", chance))
    if readiness.deadline and (failures := readiness.failures_by_deadline):
        rows.append((f"Failures {by(history, readiness.deadline)}", f"{number(failures.q50)} ({between(failures)})"))
    if readiness.deadline and readiness.backlog and (still := readiness.backlog.open_by_deadline):
        rows.append((f"Open on {readiness.deadline.date}", f"{number(still.q50)} ({between(still)})"))
    left = readiness.remaining
    return [*rows, ("Defects yet to be found", f"{number(left.q50)} ({between(left)})")] if left else rows


def track_record(backtest: Backtest | None) -> str:
    if backtest is None:
        return "There are no past forecasts to score on this history."
    ratio, forecasts = backtest.scores["relative_loss"], quantity(backtest.scores["origins"], "past forecast")
    held = f"Its 90% ranges held {backtest.scores['coverage90']:.0%} of the time."
    baseline = "the baseline (resampling the last 20 values)"
    if backtest.model == "trailing":
        return f"This model is the baseline. {held}"
    if math.isnan(ratio):
        return f"Over {forecasts} of this history, the baseline made no error, so this model did no better. {held}"
    if ratio > 0.99:
        verdict = f"did no better than {baseline}: its error was {ratio:.2f} times as large"
    else:
        verdict = f"had {1 - ratio:.0%} less error than {baseline}"
    return f"Over {forecasts} of this history, the model '{backtest.model}' {verdict}. {held}"


def backlog_record(backtest: Backtest | None) -> list[str]:
    if backtest is None or "backlog_error" not in backtest.scores:
        return []
    ours, unchanged, held = (backtest.scores[f"backlog_{key}"] for key in ("error", "error_unchanged", "coverage90"))
    return [
        f"Its past forecasts of the backlog were off by {number(ours)} on average, where assuming no change was off by "
        f"{number(unchanged)}, and their ranges held {held:.0%} of the time."
    ]
