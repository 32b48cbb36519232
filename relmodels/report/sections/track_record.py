"""The section that sets the forecasts of earlier runs against what happened."""

from relmodels.report import forecast_charts, review_charts
from relmodels.report.blocks import Block, Figure, Section
from relmodels.report.findings import Findings


def earlier_forecasts(findings: Findings) -> Section:
    if findings.run is None:
        return Section("", [])
    history, change, blocks = findings.history, findings.run.change, list[Block]()

    def caption(what: str, held: int, count: int) -> str:
        return (
            f"Each branch is what an earlier run forecast of {what}. The range has held for {held} of {count} so far."
        )

    if len(change.backlog_record) and len(ends := change.backlog_record.dropna().groupby("as_of").tail(1)):
        held = ends["open_actual"].between(ends["open_q05"], ends["open_q95"]).sum()
        text = caption("the open defects", held, len(ends))
        blocks.append(Figure(text, lambda: [review_charts.earlier_backlogs(history, change.backlog_record)]))
    if len(ends := forecast_charts.last_steps(change.record)):
        held = ends["total_actual"].between(ends["total_q05"], ends["total_q95"]).sum()
        text = caption(f"the new {history.noun}s", held, len(ends))
        blocks.append(Figure(text, lambda: [forecast_charts.earlier_forecasts(history, change.record)]))
    return Section("Earlier forecasts, and what happened", blocks)
