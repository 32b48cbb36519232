"""The answers in plain words, for the terminal, the report and the Prefect UI alike."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from relmodels.core.wording import amount, number, per_step, percent, quantity, steps
from relmodels.forecasting.readiness import Moment, Range, Readiness

if TYPE_CHECKING:
    from relmodels.core.history import FailureHistory
    from relmodels.evaluation.backtesting import Backtest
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


def headline(forecast: Forecast, readiness: Readiness) -> list[str]:
    sentences = [expectation(forecast, readiness.total), trend(readiness)]
    return [*sentences, *target(forecast.history, readiness)[-1:]]


def expectation(forecast: Forecast, total: Range) -> str:
    history, horizon = forecast.history, len(forecast.table)
    if history.kind == "intervals":
        return (
            f"Expect the next {steps(history, horizon)} to take about {amount(history, total.q50)} ({between(total)})."
        )
    dates = history.dates(len(history), 1)
    span = f"next {steps(history, horizon)}" if dates is None else f"{steps(history, horizon)} from {dates[0].date()}"
    failures = f"about {quantity(total.q50, 'failure')}" if total.q50 else "no failures"
    return f"Expect {failures} in the {span} ({between(total)})."


def trend(readiness: Readiness) -> str:
    span = "the later half of the history" if readiness.trend.span == "recent" else "the history"
    return {
        "growing": f"Reliability is growing: failures have thinned out over {span}.",
        "worsening": f"Reliability is getting worse: failures have become more frequent over {span}.",
        "flat": "Reliability is flat: there is no trend beyond what chance would give.",
    }[readiness.trend.verdict]


def target(history: FailureHistory, readiness: Readiness) -> list[str]:
    """When the target will be met, and then the verdict on the deadline if there is one."""
    if (outlook := readiness.target) is None:
        return []
    name = f"{quantity(outlook.rate, 'failure')} {per_step(history)}"
    if history.kind == "intervals":
        name = f"{amount(history, 1 / outlook.rate)} between failures"
    sure = f"with {outlook.confidence:.0%} confidence"
    if outlook.confident and outlook.confident.after == 0:
        sentences = [f"The target of {name} is met now, {sure}."]
    elif outlook.likely is None:
        best = f"its chance is at best {percent(max(outlook.chances))}"
        sentences = [f"This trend doesn't reach the target of {name} {by(history, outlook.looked)}: {best}."]
    else:
        surely = (
            f"and {sure} {by(history, outlook.confident)}" if outlook.confident else f"but not {sure} on this trend"
        )
        sentences = [f"The target of {name} is more likely than not met {by(history, outlook.likely)}, {surely}."]
    if readiness.deadline and outlook.chance_by_deadline is not None:
        chance = (
            f"the chance of reaching {name} {by(history, readiness.deadline)} is {percent(outlook.chance_by_deadline)}"
        )
        verdict = "passed" if outlook.passed else "missed"
        sentences.append(f"The release gate is {verdict}: {chance}, and {outlook.confidence:.0%} is asked.")
    return sentences


def by(history: FailureHistory, moment: Moment) -> str:
    if moment.after == 0:
        return "now"
    return f"by {moment.date}" if moment.date else f"within {amount(history, moment.after)}"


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
    left = readiness.remaining
    remaining = f"{number(left.q50)} ({between(left)})" if left else "no finite number is supported"
    return [*rows, ("Defects remaining", remaining)]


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
