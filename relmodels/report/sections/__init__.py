"""The sections of an answer, in the order in which the terminal, Markdown and the report all give them.

Each is a function of the findings that returns its blocks, or none if it has nothing to say. The first six make the
page for the go/no-go meeting.
"""

from collections.abc import Callable

from relmodels.report.blocks import Section
from relmodels.report.findings import Findings
from relmodels.report.sections import (
    breakdown,
    budget,
    change,
    criteria,
    defects,
    outlook,
    releases,
    track_record,
    verdict,
    what_ifs,
)

SECTIONS: dict[str, Callable[[Findings], Section]] = {
    "verdict": verdict.verdict,
    "warnings": verdict.warnings,
    "criteria": criteria.criteria,
    "defects": defects.defects_in_the_way,
    "what-ifs": what_ifs.what_ifs,
    "bottleneck": criteria.bottleneck_chart,
    "change": change.what_changed,
    "breakdown": breakdown.breakdown,
    "outlook": outlook.what_comes_next,
    "backlog": outlook.backlog_charts,
    "when": outlook.when_chart,
    "releases": releases.earlier_releases,
    "budget": budget.budget,
    "track record": track_record.earlier_forecasts,
}


def sections_of(findings: Findings) -> dict[str, Section]:
    return {name: make(findings) for name, make in SECTIONS.items()}
