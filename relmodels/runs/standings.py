"""How each series stands after its latest run, as the index page lists it."""

from dataclasses import dataclass
from typing import Any

from relmodels.forecasting.review.answers import NOT_JUDGED, Verdict, verdict_for
from relmodels.runs.changes import unresolved_alerts

STANDINGS = {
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
"""Each kind of news, the worst first, as a page names it."""


@dataclass(frozen=True)
class Standing:
    name: str
    news: str
    text: str
    link: str = ""
    created: str = ""
    project: str = ""

    @classmethod
    def of(cls, manifest: dict[str, Any], link: str) -> "Standing":
        news, text = "modules", manifest["headline"]
        if manifest["job"] == "forecast":
            trend, alerts = manifest["readiness"]["trend"], unresolved_alerts(manifest)
            news = news_of(bool(alerts), _verdict(manifest), (trend.get("turn") or trend)["verdict"])
            text = " ".join([text, *alerts.values()] if news == NOT_JUDGED else [*alerts.values(), text])
        if news not in STANDINGS:
            raise ValueError(f"manifest.json has the unknown trend {news!r}")
        return cls(manifest["series"], news, text, link, manifest["created"][:16].replace("T", " "))

    @property
    def worst_first(self) -> tuple[int, str]:
        return list(STANDINGS).index(self.news), self.name


def news_of(has_alerts: bool, verdict: Verdict | None, trend: str) -> str:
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
