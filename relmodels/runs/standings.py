"""How each series stands after its latest run, as the index page lists it."""

from dataclasses import dataclass
from typing import Any

from relmodels.runs.changes import unresolved_alerts

_NEWS = ("failed", "alert", "gate missed", "worsening", "flat", "growing", "modules")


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
            readiness, alerts = manifest["readiness"], unresolved_alerts(manifest)
            news = "alert" if alerts else "gate missed" if misses_gate(manifest) else readiness["trend"]["verdict"]
            text = " ".join([*alerts.values(), text])
        return cls(manifest["series"], news, text, link, manifest["created"][:16].replace("T", " "))

    @property
    def worst_first(self) -> tuple[int, str]:
        return _NEWS.index(self.news), self.name


def misses_gate(answers: dict[str, Any]) -> bool:
    target = answers["readiness"]["target"]
    return bool(target) and target["passed"] is False
