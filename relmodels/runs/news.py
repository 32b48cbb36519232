"""A piece of bad news, which lasts from the run that finds it until one finds it over."""

from dataclasses import dataclass
from pathlib import Path

FAILED, GATE, STALE, SETTINGS, SERVICE = "failed", "gate-missed", "stale", "settings", "service"
DOUBT = "gate-doubted"
"""The kinds of news, beside the alerts of `changes`."""


@dataclass(frozen=True)
class News:
    folder: Path
    """Of the series, or of the project, that it is about."""
    subject: str
    kind: str
    bad: bool
    paragraphs: tuple[str, ...] = ()
    report: Path | None = None
    noun: str = "failure"
    """What the series counts."""
