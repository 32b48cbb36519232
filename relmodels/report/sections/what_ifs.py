"""The section that sets scenarios side by side: those asked for, or else the smallest changes that pass the gate."""

from dataclasses import dataclass

from relmodels.core.quantiles import Range
from relmodels.core.wording import estimate
from relmodels.release.answers import verdict_for
from relmodels.report.blocks import Block, Section, TableBlock, Text
from relmodels.report.findings import Findings
from relmodels.report.target_sentences import by, chance_beside

NO_MOVES = "Nothing is moved out of the release here, unless a what-if says so."


@dataclass(frozen=True)
class Outcome:
    """The plan or one scenario, in the words and figures that are shown. What doesn't apply is empty."""

    name: str
    chance: str
    verdict: str
    found: str
    open: str
    bottleneck: str
    assumption: str


def what_ifs(findings: Findings) -> Section:
    readiness = findings.readiness
    if not readiness.scenarios or findings.is_blocked:
        return Section("", [])
    offered = readiness.scenarios[0].offered
    shown = outcomes(findings, with_the_plan=not offered)
    rows = [[each.name, each.chance, each.verdict, each.found, each.open, each.bottleneck] for each in shown]
    found = f"found {by(findings.history, findings.gate.day)}"
    heading = ["what if", "chance", "verdict", found, "all open then", "bottleneck"]
    table = TableBlock(heading, rows, "lrlrrl", notes=[each.assumption for each in shown])
    blocks: list[Block] = [table.without_empty_columns()]
    if readiness.ending:
        blocks.append(Text(NO_MOVES, tone="quiet"))
    return Section("What would pass the gate" if offered else "What if", blocks)


def outcomes(findings: Findings, with_the_plan: bool) -> list[Outcome]:
    """The outcome of each scenario. Beside the plan, which comes first, each has its verdict."""
    readiness = findings.readiness
    gate = findings.gate
    confidence = findings.goal.confidence

    def outcome(
        name: str,
        assumption: str,
        chance: float | None,
        passed: bool | None,
        bottleneck: str | None,
        *counts: Range | None,
    ) -> Outcome:
        found, still_open = (estimate(each, range_name="") if each else "" for each in counts)
        assumes = assumption.replace("This assumes", "Assumes", 1)
        if chance is None:
            return Outcome(name, "", "", found, still_open, "", assumes)
        verdict: str = verdict_for(chance, passed) if passed is not None and with_the_plan else ""
        if passed is False and chance >= confidence:
            verdict = "a close call"
        elif verdict and passed and assumption and findings.is_in_doubt:
            verdict += ", if the data is right"
        tightest = findings.name_of(bottleneck) if len(gate.criteria) > 1 and chance < confidence else ""
        return Outcome(name, chance_beside(chance, confidence), verdict, found, still_open, tightest, assumes)

    shown = [
        outcome(each.what_if, each.assumption, each.chance, each.passed, each.bottleneck, each.found, each.open)
        for each in readiness.scenarios
    ]
    if with_the_plan:
        backlog = gate.backlog_on_the_day if readiness.backlog else None
        has_found = any(each.found for each in readiness.scenarios)
        found = (readiness.failures_by_deadline or readiness.total) if has_found else None
        chance = findings.chance if gate.criteria else None
        passed = readiness.target.passed if readiness.target else None
        shown.insert(0, outcome("as things are", "", chance, passed, readiness.bottleneck, found, backlog))
    return shown
