"""The section with the table of the exit criteria, their bottleneck, and the bottleneck's chart."""

from relmodels.core.history import FailureHistory
from relmodels.core.quantiles import Range
from relmodels.core.wording import estimate, number
from relmodels.forecasting.criteria import Criterion
from relmodels.forecasting.review.answers import CriterionOutlook
from relmodels.report import review_charts, target_sentences
from relmodels.report.blocks import Block, Figure, Section, TableBlock, Text
from relmodels.report.findings import Findings


def criteria(findings: Findings) -> Section:
    history, readiness, gate = findings.history, findings.readiness, findings.gate
    if readiness.target is None or (len(gate.criteria) == 1 and gate.bottleneck.measure == "rate"):
        return Section("", [])
    if findings.is_blocked:
        rows = [_row(history, each, 1, False) for each in readiness.criteria]
        return Section(
            "", [TableBlock(["criterion", "now, by this data", "limit"], [[*row[:2], row[3]] for row in rows], "lrr")]
        )
    confidence, several = readiness.target.confidence, len(gate.criteria) > 1
    day = f"on {gate.day.date}" if gate.day.date and not readiness.deadline else "on the day"
    table = TableBlock(
        ["criterion", "now", f"{day} (90% range)", "limit", "chance", "would take"],
        [_row(history, each, confidence, several) for each in readiness.criteria],
        "lrrrrl",
        strong=gate.criteria.index(gate.bottleneck) if several and gate.tight(confidence) else None,
    )
    blocks: list[Block] = [table.without_empty_columns()]
    if several and gate.tight(confidence):
        first, *rest = target_sentences.what_it_would_take(history, readiness)
        blocks.append(Text(" ".join(rest), first))
    return Section("", blocks)


def bottleneck_chart(findings: Findings) -> Section:
    gate = findings.gate
    if findings.is_blocked or gate.defects is None or not gate.criteria or gate.bottleneck.measure == "rate":
        return Section("", [])
    caption = (
        f"The course of {gate.bottleneck.text}. Half of all outcomes lie in the darker band, and 90% in the lighter."
    )
    return Section("", [Figure(caption, lambda: [review_charts.course(gate, gate.bottleneck, height=190)])])


def _row(history: FailureHistory, outlook: CriterionOutlook, confidence: float, with_effort: bool) -> list[str]:
    now, expected, limit = outlook.now, outlook.expected, outlook.limit
    is_rate = Criterion.parse(outlook.target).measure == "rate"
    if is_rate and history.kind == "intervals":  # These are shown as the mean time between failures.
        now, expected, limit = 1 / now, Range(1 / expected.q95, 1 / expected.q50, 1 / expected.q05), 1 / limit
    now_text, limit_text = (number(each) if is_rate else f"{each:,.0f}" for each in (now, limit))
    effort, needed = outlook.effort if with_effort else None, ""
    if effort and effort.extra_fixes:
        needed = f"+{effort.extra_fixes:,} fix{'es' * (effort.extra_fixes != 1)} a week"
    elif effort:
        needed = "more time" if effort.inflow_cut is None else f"{effort.inflow_cut:.0%} fewer new"
    chance = target_sentences.chance_beside(outlook.chance, confidence)
    return [outlook.target, now_text, estimate(expected, range_name=""), limit_text, chance, needed]
