"""The state of each series after its latest run, as the index page lists it."""

from dataclasses import dataclass
from typing import Any

from relmodels.forecasting.review.answers import NOT_JUDGED, Verdict, verdict_for
from relmodels.runs.changes import unresolved_alerts

OUTLOOKS = {
    "failed": "run failed",
    NOT_JUDGED: NOT_JUDGED,
    "alert": "alert",
    "off track": "off track",
    "at risk": "at risk",
    "worsening": "getting worse",
    "flat": "no clear trend",
    "on track": "on track",
    "growing": "getting better",
    "modules": "ranking",
}
"""The label that pages show for each outlook, worst first."""
GONE = "gone"
"""The outlook of a group that its source no longer has."""


@dataclass(frozen=True)
class GateFigures:
    """The key figures of a gate, used to sort series and in a message about many of them."""

    chance: float
    passed: bool
    bottleneck: str
    now: float
    shortfall: float
    """The amount by which the bottleneck is expected to exceed its limit on the deadline."""
    earlier_chance: float | None

    @classmethod
    def of(cls, answers: dict[str, Any]) -> "GateFigures | None":
        """The figures in a run's answers, if its gate has a verdict. Runs of version 0.2 have no criteria."""
        readiness, target = answers["readiness"], answers["readiness"]["target"]
        if not target or target["passed"] is None or is_not_judged(answers):
            return None
        tight = [each for each in readiness.get("criteria", ()) if each["target"] == readiness.get("bottleneck")]
        name, now, over = next(
            ((each["target"], each["now"], each["expected"]["q50"] - each["limit"]) for each in tight), ("", 0, 0)
        )
        move = answers.get("change", {}).get("gate")
        return cls(target["chance_by_deadline"], target["passed"], name, now, over, move and move["chance"])


def badness(outlook: str, gate: GateFigures | None) -> tuple[float, ...]:
    """Return a sort key that puts the worst first. Gates that are not passed sort by chance, then by shortfall."""
    order = [*OUTLOOKS, GONE]
    if gate is None:
        return (order.index(outlook),)
    place = order.index(outlook) if gate.passed else order.index(NOT_JUDGED) + 0.5
    return place, round(gate.chance, 2), -gate.shortfall


@dataclass(frozen=True)
class IndexEntry:
    name: str
    outlook: str
    text: str
    link: str = ""
    created: str = ""
    project: str = ""
    gate: GateFigures | None = None

    @classmethod
    def of(cls, manifest: dict[str, Any], link: str) -> "IndexEntry":
        outlook, text, gate = "modules", manifest["headline"], None
        if manifest["job"] == "forecast":
            trend, alerts = manifest["readiness"]["trend"], unresolved_alerts(manifest)
            outlook = outlook_of(bool(alerts), _verdict(manifest), (trend.get("turn") or trend)["verdict"])
            text = " ".join([text, *alerts.values()] if outlook == NOT_JUDGED else [*alerts.values(), text])
            gate = GateFigures.of(manifest)
        if outlook not in OUTLOOKS:
            raise ValueError(f"manifest.json has the unknown trend {outlook!r}")
        return cls(manifest["series"], outlook, text, link, manifest["created"][:16].replace("T", " "), gate=gate)

    @property
    def worst_first(self) -> tuple[tuple[float, ...], str]:
        return badness(self.outlook, self.gate), self.name


def outlook_of(has_alerts: bool, verdict: Verdict | None, trend: str) -> str:
    return "alert" if has_alerts and verdict != NOT_JUDGED else verdict or trend


def _verdict(manifest: dict[str, Any]) -> Verdict | None:
    """The verdict of a stored run. Earlier releases stored only the chance and whether it passed."""
    target = manifest["readiness"]["target"]
    if not target or target["passed"] is None:
        return None
    return NOT_JUDGED if is_not_judged(manifest) else verdict_for(target["chance_by_deadline"], target["passed"])


def misses_gate(answers: dict[str, Any]) -> bool:
    target = answers["readiness"]["target"]
    return bool(target) and target["passed"] is False


def is_not_judged(answers: dict[str, Any]) -> bool:
    return (answers["readiness"]["target"] or {}).get("verdict") == NOT_JUDGED
