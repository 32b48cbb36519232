"""The section on what comes next, with the charts of the new defects, the backlog and the target."""

from relmodels.report import forecast_charts as charts
from relmodels.report import review_charts, sentences
from relmodels.report.blocks import Block, Figure, Points, Section
from relmodels.report.charts.marks import Chart
from relmodels.report.findings import Findings
from relmodels.series.units import step_name


def what_comes_next(findings: Findings) -> Section:
    history = findings.history
    readiness = findings.readiness
    run = findings.run
    points = sentences.answer(findings.forecast, readiness) if readiness.target else []
    now, *others = (
        f"{label}: {value}." for label, value in sentences.facts(history, readiness, bool(findings.goal.mission))
    )
    points += [now, *sentences.at_best_fit(findings.forecast), *others]
    if run and not (readiness.target and readiness.target.verdict and sentences.gives_doubt(run.backtest, history)):
        points.append(f"How far to trust it: {sentences.track_record(run.backtest, history)}")
    blocks: list[Block] = [Points(points)]
    if history.kind == "intervals" and readiness.deadline:  # A deadline in hours has no place on a chart by failure.
        blocks.append(running_total(findings))
    values = f"{step_name(history)}s" if history.kind == "counts" else "times between failures"
    caption = f"Half of the coming {values} should fall in the darker band, and nine in ten in the lighter one."
    if readiness.target and readiness.target.rate:
        caption += " The target is for their average."
    blocks.append(Figure(caption, lambda: [charts.fan(history, findings.shown.table, readiness)]))
    return Section("What comes next, if the data is right" if findings.is_blocked else "What comes next", blocks)


def running_total(findings: Findings) -> Figure:
    history = findings.history
    caption = f"A curve that flattens means ever fewer {history.noun}s, and a straight one a steady rate."
    return Figure(caption, lambda: [charts.cumulative(history, findings.shown.table, findings.readiness)])


def backlog_charts(findings: Findings) -> Section:
    readiness = findings.readiness
    gate = findings.gate
    if readiness.backlog is None:
        return Section("", [])

    def panels() -> list[Chart]:
        backlog = findings.shown.backlog
        assert backlog is not None
        burn_down = charts.burn_down(backlog, readiness)
        # The flows of a release hold its moves, which must not pass for fixes.
        return [burn_down] if readiness.ending else [review_charts.found_and_fixed(backlog), burn_down]

    caption = (
        f"Defects found and fixed per {step_name(findings.history)}, and those open. The backlog falls where more are "
        "fixed than found."
    )
    if readiness.ending:
        caption = "The defects that are open in the release. They leave it by being fixed or moved out."
    caption += " There is an even chance of staying in the darker band, and 90% for the lighter one."
    blocks: list[Block] = [Figure(caption, panels)]
    if slices := review_charts.priority_slices(gate):
        caption = "The open defects of each priority, each on a scale of its own, with any limit on them."
        blocks.append(Figure(caption, lambda: review_charts.courses(gate, slices)))
    return Section("The open defects" if readiness.ending else "Found, fixed and open", blocks)


def when_chart(findings: Findings) -> Section:
    readiness = findings.readiness
    if readiness.target is None or findings.is_blocked or findings.is_past or max(readiness.target.chances) < 0.01:
        return Section("", [])
    caption = "The target is met with the confidence asked wherever the curve is above the dashed line."
    if readiness.ending:
        caption += " The curve is the chance by fixing alone, if the release were due on that day."
    return Section(
        "When the target will be met", [Figure(caption, lambda: [charts.target(findings.history, readiness)])]
    )
