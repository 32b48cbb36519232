"""The answer for one series as text, which a run stores so that it can be given again without a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from relmodels.core.wording import estimate
from relmodels.report import sentences, target_sentences, terminal
from relmodels.report.blocks import Section, Text
from relmodels.report.findings import Findings
from relmodels.report.sections import change, sections_of
from relmodels.report.sections.verdict import in_the_verdict, warnings_section
from relmodels.runs.index_entries import OUTLOOKS, GateFigures, badness, outlook_of
from relmodels.series.history import FailureHistory
from relmodels.series.units import steps


@dataclass(frozen=True)
class Summary:
    name: str
    noun: str
    standing: str
    """The series' entry in the index page, by which that page sorts it."""
    headline: str
    target: list[str]
    """The sentences on the target for an alert, with the verdict first."""
    figures: dict[str, str]
    """The series' cells in a table of many series, by column."""
    warnings: list[str]
    in_the_verdict: list[str]
    sections: dict[str, Section]
    badness: Sequence[float] = ()
    """The key by which a table of many series puts the worst first."""
    unchanged: str = ""
    """The sentence that replaces the list of changes when a stored answer is given again."""

    @classmethod
    def stored(cls, stored: dict[str, Any]) -> "Summary":
        sections = {name: Section.stored(each) for name, each in stored["sections"].items()}
        return replace(cls(**stored), sections=sections)

    def to_stored(self) -> dict[str, Any]:
        return vars(self) | {"sections": {name: each.to_stored() for name, each in self.sections.items()}}

    @property
    def row(self) -> dict[str, str]:
        return {"series": self.name, "standing": OUTLOOKS[self.standing], **self.figures}

    def sections_for(self, history: FailureHistory) -> list[Section]:
        """Return the sections that have text.

        The reader's warnings are today's, as they may change while answers stand.
        """
        sections = self.sections | {
            "warnings": warnings_section([*history.source.warnings, *self.warnings], self.in_the_verdict)
        }
        if self.unchanged:
            sections["change"] = Section(change.TITLE, [Text(self.unchanged)])
        return [each for each in sections.values() if each.blocks]

    def for_terminal(self, history: FailureHistory) -> str:
        """Write the answer as plain text. The notes on reading are today's, as they may change while answers stand."""
        return terminal.about(history, self.sections_for(history))


def summarise(findings: Findings, sections: dict[str, Section] | None = None) -> Summary:
    history = findings.history
    readiness = findings.readiness
    target = target_sentences.target(findings.gate, readiness)
    verdict = readiness.target.verdict if readiness.target else None
    outlook = outlook_of(bool(findings.alerts), verdict, (readiness.trend.turn or readiness.trend).verdict)
    return Summary(
        name=history.name,
        noun=history.noun,
        standing=outlook,
        badness=badness(outlook, GateFigures.of(readiness)),
        headline=" ".join([*target[:1], *sentences.answer(findings.forecast, readiness)]),
        target=target,
        figures=_figures(findings),
        warnings=list(findings.warnings),
        in_the_verdict=in_the_verdict(findings),
        sections={name: each.without_figures() for name, each in (sections or sections_of(findings)).items()},
    )


def _figures(findings: Findings) -> dict[str, str]:
    history = findings.history
    readiness = findings.readiness
    gate = findings.gate
    figures = {"scope": " and ".join(history.source.scope)}
    expected = readiness.failures_by_deadline or readiness.total
    if (target := readiness.target) and target.judged_chance is not None:
        figures["chance"] = target_sentences.chance_beside(target.judged_chance, target.confidence)
        figures["bottleneck"] = gate.bottleneck.title(history) if len(gate.criteria) > 1 and not target.passed else ""
    if history.kind == "intervals" and readiness.deadline is None:
        return figures | {"mean time between failures": estimate(readiness.mtbf, range_name="")}
    span = (
        f"in the next {steps(history, len(findings.forecast.table))}"
        if findings.is_past
        else target_sentences.by(history, gate.day)
    )
    figures[f"new {span}"] = estimate(expected, range_name="")
    if backlog := readiness.backlog:
        then = estimate(backlog.open_by_deadline or backlog.open, range_name="")
        figures |= {"open now": f"{backlog.open_now:,}", "open then": then}
    return figures
