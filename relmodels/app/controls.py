"""The controls of a page, turned into the text that the command takes: a target, and a what-if."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from relmodels.app.question import Question
from relmodels.release.what_ifs import DeferIds
from relmodels.report.findings import Findings
from relmodels.series.filters.terms import Equals, filter_text
from relmodels.series.history import FailureHistory
from relmodels.series.periods import DAYS
from relmodels.series.units import per_step, time_unit

PICK = "pick:"
"""How the name of a value's tick box begins. Its column follows."""


@dataclass(frozen=True)
class TargetForm:
    """One kind of criterion, as a line of the builder: some words, the limit, and some more words."""

    before: str
    after: str
    pattern: str


def target_forms(history: FailureHistory) -> list[TargetForm]:
    """The kinds of criterion that suit a history, the usual one first."""
    if history.kind == "intervals":
        return [TargetForm("at least", f"{time_unit(history)} between failures", "mtbf={}")]
    rate = TargetForm("at most", f"{history.noun}s {per_step(history)}, as the underlying rate", "{}")
    forms = []
    if history.reports:
        forms.append(TargetForm("at most", "open defects", "open={}"))
    if history.reports and history.source.defect_log:
        forms.append(TargetForm("at most", "% of the filed defects open", "open={}% of filed"))
        forms.append(TargetForm("at most", "days to fix nine in ten", "fix-time={}d for 90%"))
    if history.period in ("day", "week"):
        forms.append(TargetForm("at most", f"new {history.noun}s a week, for two weeks", "new={}/week for 2 weeks"))
    return [*forms, rate]


def has_built_a_target(fields: Sequence[tuple[str, str]]) -> bool:
    """Whether anything was done in the builder, which must then not be lost, whichever button was pressed."""
    return any(value.strip() and (name in ("add", "limit") or name.startswith(PICK)) for name, value in fields)


def built_target(fields: Sequence[tuple[str, str]]) -> str:
    """The criterion that the builder's fields describe. Values of one column are alternatives."""
    given = dict(fields)
    picked: dict[str, list[str]] = {}
    for name, value in fields:
        if name.startswith(PICK):
            picked.setdefault(name.removeprefix(PICK), []).append(value)
    target = given.get("form", "{}").replace("{}", given.get("limit", "").strip() or "0")
    where = filter_text(Equals.any_of(column, *values) for column, values in picked.items())
    return f"{target} where {where}" if where else target


@dataclass(frozen=True)
class Slider:
    name: str
    label: str
    unit: str
    low: int
    high: int
    step: int = 1


def sliders(findings: Findings) -> list[Slider]:
    """The what-ifs that can be played on a review. A sensible number of fixes is well within its slider."""
    history = findings.history
    if history.source.defect_log is None:
        has_effort = history.kind == "counts" and history.covariates is not None
        return [Slider("effort", "Test effort", "%", -100, 200, 10)] if has_effort else []
    found = [Slider("inflow", "New defects", "%", -100, 100, 5), Slider("shift", "Deadline", " weeks", -4, 26)]
    if history.reports:
        weekly = math.ceil(history.values[-12:].mean() * 7 / DAYS[history.period or "week"])
        to_clear = math.ceil(max((each.now - each.limit for each in findings.readiness.criteria), default=0) / 3)
        found.insert(0, Slider("fixes", "Fixes", " a week", -max(weekly, 2), max(weekly, to_clear, 10)))
    return found


def live_what_if(question: Question) -> str:
    """The what-if that the controls describe, or an empty text if all are at rest."""
    weeks = "week" if question["shift"].lstrip("+-") == "1" else "weeks"
    patterns = {
        "fixes": "fixes={}/week",
        "inflow": "inflow={}%",
        "effort": "effort={}%",
        "shift": "deadline={} " + weeks,
    }
    changes = []
    for name, pattern in patterns.items():
        if amount := question[name]:
            changes.append(pattern.format(amount if amount[0] in "+-" else f"+{amount}"))
    if question["freeze"]:
        changes.append(f"freeze from {question['freeze_from']}" if question["freeze_from"] else "freeze")
    if ids := question.all("defer"):
        changes.append(str(DeferIds(ids)))
    return " and ".join(changes)
