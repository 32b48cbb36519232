"""A piece of bad news, which lasts from the run that finds it until one finds it over."""

from dataclasses import dataclass
from pathlib import Path

from relmodels.runs.index_entries import IndexEntry

FAILED, GATE, STALE, SETTINGS, SERVICE = "failed", "gate-missed", "stale", "settings", "service"
DOUBT = "gate-doubted"
"""The kinds of news, beside the alerts of `changes`."""


@dataclass(frozen=True)
class Alert:
    folder: Path
    """Of the series, or of the project, that it is about."""
    subject: str
    kind: str
    bad: bool
    paragraphs: tuple[str, ...] = ()
    report: Path | None = None
    noun: str = "failure"
    """What the series counts."""
    source: str | None = None
    """The name of the series in the settings, which its groups share."""
    groups: tuple[str, ...] | None = None
    """The full names of the groups that it concerns. None means all of them."""
    standing: IndexEntry | None = None
    """The figures of the series, for a message on many series at once."""
    is_gone: bool = False
    """Whether it is over only because its group has left the source."""
