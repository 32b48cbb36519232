"""The section with the table of the exit criteria, their bottleneck, and the bottleneck's chart."""

from functools import partial

from relmodels.release.answers import CriterionOutlook
from relmodels.release.criteria.base import Criterion, DefectCount
from relmodels.release.criteria.failure_rate import RateLimit
from relmodels.report import review_charts, target_sentences
from relmodels.report.accounts import account_in_words
from relmodels.report.blocks import Block, Figure, Section, TableBlock, Text
from relmodels.report.findings import Findings
from relmodels.report.remedy_sentences import in_a_cell
from relmodels.series.history import FailureHistory

_WHAT_COUNTS_MOVES = (
    "The range and the chance are of what the tracker will show, after the usual moves. To defer is your decision, so "
    "the verdict, the dates and the promises go by fixing alone."
)


def criteria(findings: Findings) -> Section:
    history = findings.history
    readiness = findings.readiness
    gate = findings.gate
    if readiness.target is None or (len(gate.criteria) == 1 and isinstance(gate.bottleneck, RateLimit)):
        return Section("", [])
    pairs = list(zip(gate.criteria, readiness.criteria, strict=True))
    is_beyond_doubt = bool(readiness.target.passed) and not readiness.doubts
    notes = [account_in_words(criterion, outlook, is_beyond_doubt) for criterion, outlook in pairs]
    if findings.is_past:
        return Section("", [_what_happened(findings, pairs, notes)])
    if findings.is_blocked:
        rows = [_row(history, criterion, outlook, 1, False) for criterion, outlook in pairs]
        heading = ["criterion", "now, by this data", "limit"]
        return Section("", [TableBlock(heading, [[*row[:2], row[3]] for row in rows], "lrr", notes=notes)])
    confidence = readiness.target.confidence
    several = len(gate.criteria) > 1
    day = f"on {gate.day.date}" if gate.day.date and not readiness.deadline else "on the day"
    rows = [_row(history, criterion, outlook, confidence, several) for criterion, outlook in pairs]
    for row, outlook in zip(rows, readiness.criteria, strict=True):
        row.insert(5, target_sentences.chance_beside(outlook.chance_by_fixing, confidence) if readiness.ending else "")
    table = TableBlock(
        ["criterion", "now", f"{day} (90% range)", "limit", "chance", "by fixing alone", "can promise", "would take"],
        rows,
        "lrrrrrrl",
        notes=notes,
        strong=gate.criteria.index(gate.bottleneck) if several and gate.tight(confidence) else None,
    )
    blocks: list[Block] = [table.without_empty_columns()]
    if readiness.ending:
        blocks.append(Text(_WHAT_COUNTS_MOVES, tone="quiet"))
    if several and gate.tight(confidence):
        first, *rest = target_sentences.what_it_would_take(gate, readiness)
        blocks.append(Text(" ".join(rest), first))
    return Section("", blocks)


def bottleneck_chart(findings: Findings) -> Section:
    gate = findings.gate
    if findings.is_blocked or not gate.criteria:
        return Section("", [])
    bottleneck = gate.bottleneck
    if not isinstance(bottleneck, DefectCount) or gate.course(bottleneck) is None:
        return Section("", [])
    caption = review_charts.about_course(bottleneck.title(findings.history))
    return Section("", [Figure(caption, lambda: [review_charts.course(gate, bottleneck, height=190)])])


def _what_happened(findings: Findings, pairs: list[tuple[Criterion, CriterionOutlook]], notes: list[str]) -> TableBlock:
    rows = []
    for criterion, outlook in pairs:
        name, now, then, limit, chance, *_ = _row(findings.history, criterion, outlook, findings.goal.confidence, False)
        held = {0.0: "no", 1.0: "yes"}.get(outlook.chance, chance)
        rows.append([name, then, limit, "" if findings.is_blocked else held, now])
    heading = ["criterion", f"on {findings.gate.day.date}", "limit", "held", "now"]
    return TableBlock(heading, rows, "lrrrr", notes=notes).without_empty_columns()


def _row(
    history: FailureHistory, criterion: Criterion, outlook: CriterionOutlook, confidence: float, with_remedy: bool
) -> list[str]:
    shown = partial(criterion.as_shown, history)
    expected = criterion.range_as_shown(history, outlook.expected)
    return [
        outlook.name,
        criterion.formatted(shown(outlook.now)),
        criterion.formatted_range(expected),
        criterion.formatted(shown(outlook.limit)),
        target_sentences.chance_beside(outlook.chance, confidence),
        "unknown" if outlook.promise is None else criterion.formatted(shown(outlook.promise)),
        in_a_cell(outlook.effort) if outlook.effort and with_remedy else "",
    ]
