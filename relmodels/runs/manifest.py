"""The manifest of a run, as far as relmodels reads it back. docs/storage.md describes all its keys.

Every release has stored the fields that have no default here. The store checks a manifest against these types.
"""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from relmodels.release.stored.answers import StoredGoal, StoredReadiness
from relmodels.runs.days import CUT_AT_A_VALUE, day_of

FORMAT_VERSION = 1


@dataclass(frozen=True)
class StoredSettings:
    name: str
    """The name of the job. The groups of one source share it."""
    model: str | None = None
    seed: int | None = None
    goal: StoredGoal = StoredGoal()
    reading: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredMove:
    chance: float
    """The chance of the gate in the run before."""
    same_question: bool = True


@dataclass(frozen=True)
class StoredChange:
    sentences: tuple[str, ...]
    alerts: dict[str, str]
    unresolved: dict[str, str] | None = None
    gate: StoredMove | None = None

    @property
    def open_alerts(self) -> dict[str, str]:
        """The alerts that are still open after the run. A run of version 0.1 stored only those that it raised."""
        return dict(self.alerts if self.unresolved is None else self.unresolved)


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """What the manifest of every kind of run holds."""

    format_version: int
    job: str
    created: str
    series: str
    headline: str
    settings: StoredSettings
    packages: dict[str, str]
    checksum: int | None = None
    checksums: dict[str, int] | None = None
    content: dict[str, Any] = field(repr=False)
    """The whole manifest as it is stored, which --json passes on."""


@dataclass(frozen=True, kw_only=True)
class ForecastManifest(Manifest):
    """The manifest of a forecast."""

    kind: str
    period: str | None
    tail: float
    warnings: tuple[str, ...]
    change: StoredChange
    readiness: StoredReadiness
    as_of: date | None = None
    scope: tuple[str, ...] = ()
    run_key: str | None = None
    scores: dict[str, float | None] | None = None
    why_no_model: str | None = None
    """Why the run could not store what it trained, as a clause."""
    summary: dict[str, Any] = field(default_factory=dict)
    """The printed answer, in the form that `Summary.stored` takes."""

    @property
    def day(self) -> date:
        """The last day of the data, or for undated data the day of the run."""
        return self._last_day or date.fromisoformat(self.created[:10])

    def is_later_than(self, day: date | None) -> bool:
        """Whether the run has seen data from after this day."""
        if day == CUT_AT_A_VALUE:
            return not self.is_cut_at_a_value
        return day is not None and self._last_day is not None and self._last_day > day

    @property
    def is_cut_at_a_value(self) -> bool:
        return self._day_asked == CUT_AT_A_VALUE

    @property
    def _last_day(self) -> date | None:
        return self.as_of or (None if self.is_cut_at_a_value else self._day_asked)

    @property
    def _day_asked(self) -> date | None:
        return day_of(self.settings.reading.get("as_of"))

    @property
    def deadline_has_passed(self) -> bool:
        """Whether the deadline is in the settings, but was left out of the answers."""
        return bool(self.settings.goal.deadline) and self.readiness.deadline is None and not self.readiness.verdict
