"""A forecast job as the parameter of a flow. Prefect's UI makes a form of its fields."""

from dataclasses import asdict
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel, Field

from relmodels.core.errors import InputError
from relmodels.forecasting.goals import Goal, texts
from relmodels.reading.options import ReadOptions
from relmodels.runs.jobs import SeriesJob


class Job(BaseModel, frozen=True, coerce_numbers_to_str=True):
    """What to forecast, and which release question to answer."""

    source: str = Field(description="A file, or the URL of a tracker.")
    target: str | list[str] = Field(
        "", description="What to reach, such as open=60, 2/week or mtbf=500; or a list of exit criteria."
    )
    deadline: str = Field("", description="A date such as 2027-03-31, or a number of periods.")
    confidence: float = Field(0.9, description="The chance that is needed to call the target met.")
    what_if: list[str] = Field([], description="Scenarios to set beside the plan, such as fixes=+6/week.")
    breakdown: str = Field("", description="Split the defects by this column, such as Component.")
    where: list[str] = Field([], description="Keep only these rows, such as Priority=Blocker,Critical.")
    release: str = Field("", description="Keep only this release's rows, and take its date as the deadline.")
    by: str = Field("", description="Forecast each value of this column apart.")
    name: str = Field("", description="What to call the series. By default it is named after its source.")
    model: str = "auto"
    horizon: int = Field(10, description="How many periods or failures ahead.")
    seed: int = 0
    mission: float | None = Field(None, description="Give the chance of no failure for so long.")
    budget: float | None = Field(None, description="Test effort to split among the columns of effort.")
    shipped: list[str] = Field([], description="Earlier releases to compare with, such as 2.1=2026-03-31.")
    omit: list[str] = Field([], description="Which of title, assignee and link to leave out of the stored run.")
    accept: list[str] = Field([], description="Judge the gate in spite of these doubts about the data, such as stale.")
    build: str | None = Field(None, description='How long the present build has been under test, or "all".')
    consumer_risk: float | None = Field(None, description="The chance that the demonstration accepts a bad build.")
    producer_risk: float | None = Field(None, description="The chance that it rejects one that just meets the target.")
    discrimination: float | None = Field(None, description="A bad build fails so many times as often as the target.")
    reading: dict[str, Any] = Field({}, description='Other reading options of relmodels.toml, as {"period": "week"}.')
    again: bool = Field(False, description="Forecast again, even if nothing has changed.")
    group: str = Field("", description="With by and again: the one group to forecast again.")

    @classmethod
    def of(cls, job: SeriesJob, again: bool = False, group: str = "") -> "Job":
        own = asdict(job)
        goal, reading = ({key: value for key, value in own.pop(part).items() if value} for part in ("goal", "reading"))
        rows = {key: reading.pop(key) for key in ("where", "release", "by") if key in reading}
        return cls(**own, **goal, **rows, reading=reading, again=again, group=group)

    @property
    def label(self) -> str:
        """The name by which to call the job before its source has been read."""
        return self.name or PurePath(self.source.partition("?")[0]).stem

    def checked(self) -> SeriesJob:
        if unknown := sorted(self.reading.keys() - ReadOptions.__dataclass_fields__.keys()):
            raise InputError(f"There is no reading option {unknown[0]!r}. docs/inputs.md lists them.")
        options: dict[str, Any] = {"where": self.where, "release": self.release, "by": self.by}
        reading = ReadOptions(**options | self.reading)
        asked = {name: getattr(self, name) for name in Goal.__dataclass_fields__}
        asked["target"] = [text.strip() for text in texts(self.target) if text.strip()]
        asked["deadline"], asked["build"] = self.deadline.strip() or None, self.build or None
        return SeriesJob(self.name, self.source, reading, Goal(**asked), self.model, self.horizon, self.seed)

    def is_forced(self, series: str, source: str) -> bool:
        """Whether this series of the source is to be forecast though it has not changed."""
        return self.again and (not self.group or series.casefold() == f"{source}-{self.group}".casefold())
