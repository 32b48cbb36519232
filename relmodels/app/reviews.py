"""One question's review, in the stages in which a page shows it: the verdict, the rest, and each what-if."""

from dataclasses import dataclass, replace
from typing import Any

from markupsafe import Markup

from relmodels.app.question import FORECAST, GOAL, READING, FieldError, Question
from relmodels.app.rendering import section_html
from relmodels.app.sources import Source
from relmodels.core.caching import cached_property
from relmodels.core.errors import InputError, ModelError
from relmodels.core.progress import working_on
from relmodels.release.answers import OpenDefect, ScenarioOutlook
from relmodels.release.criteria.base import DefectCount
from relmodels.release.gate import Gate
from relmodels.release.goals import Goal
from relmodels.release.readiness import reach
from relmodels.release.requirements import absent_value_notes
from relmodels.release.review import Reviewer
from relmodels.release.what_ifs import Scenario
from relmodels.report import review_charts
from relmodels.report.charts.marks import Chart
from relmodels.report.cut_sentences import ShownCut
from relmodels.report.findings import Findings
from relmodels.report.page import figure
from relmodels.report.sections import SECTIONS, sections_of
from relmodels.runs.forecast_run import forecast_at_once
from relmodels.series.history import FailureHistory
from relmodels.settings.jobs import SeriesJob

OPENING = ("verdict", "warnings", "criteria")
"""The sections that can be shown before the search for what it would take has ended."""
PLAN = tuple(name for name in (*READING, *GOAL, *FORECAST) if name != "what_if")
"""The options on which the review of the plan depends."""
_CHART_WIDTH = 660
_CHART_HEIGHT = 250
_MOST_TICK_BOXES = 2000
"""An address holds the id of each ticked defect, and can be only so long."""


@dataclass(frozen=True, eq=False)
class Rest:
    """The complete review."""

    opening: Markup
    others: Markup
    cut_list: list[OpenDefect]
    offers: list[str]


@dataclass(frozen=True, eq=False)
class Played:
    outlook: ScenarioOutlook
    figure: Markup
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Reviewing:
    reviewer: Reviewer
    first: Findings

    @classmethod
    def begun(cls, history: FailureHistory, job: SeriesJob) -> "Reviewing":
        """Forecast as `relmodels forecast` does, and review as far as the verdict."""
        try:
            with working_on("Forecasting"):
                forecast = forecast_at_once(history, job)
        except ModelError as error:
            raise FieldError("model", error) from None
        reviewer = Reviewer(forecast, job.goal)
        return cls(reviewer, Findings.of_review(reviewer.first_answers(), job.goal))

    @cached_property
    def opening(self) -> Markup:
        return Markup().join(section_html(SECTIONS[name](self.first)) for name in OPENING)

    def rest(self) -> Rest:
        findings = Findings.of_review(self.reviewer.complete(), self.first.goal)
        html = {}
        with working_on("Drawing the charts"):
            sections = sections_of(findings)
        for name, section in sections.items():
            with working_on("Drawing the charts"):
                html[name] = section_html(section)
        opening = Markup().join(html.pop(name) for name in OPENING)
        by_id = {each.id: each for each in findings.readiness.defects}
        cut_list = [by_id[each] for each in ShownCut.of(findings).ids[:_MOST_TICK_BOXES] if each in by_id]
        offers = [each.what_if for each in findings.readiness.scenarios]
        return Rest(opening, Markup().join(html.values()), cut_list, offers)

    def play(self, text: str) -> Played:
        scenario = Scenario.parse(text)
        outlook, gate = self.reviewer.what_if(scenario)
        warnings = absent_value_notes(self.first.history, Goal(what_if=(scenario,)))
        chart = self._course(gate)
        if chart and self._plan and gate is not self.first.gate:
            chart = review_charts.beside_the_plan(self._plan, chart)
        return Played(outlook, self._figure(gate, chart), warnings)

    @cached_property
    def figure_of_the_plan(self) -> Markup:
        return self._figure(self.first.gate, self._plan)

    def with_what_ifs(self, outlooks: list[ScenarioOutlook]) -> Findings:
        return replace(self.first, readiness=replace(self.first.readiness, scenarios=tuple(outlooks)))

    def _figure(self, gate: Gate, chart: Chart | None) -> Markup:
        """The figure of the course of the plan's bottleneck, or nothing if it has no chart."""
        if chart is None:
            return Markup()
        caption = review_charts.about_course(self.first.gate.bottleneck.title(gate.history))
        return figure(caption, chart, widest=_CHART_WIDTH)

    @cached_property
    def _plan(self) -> Chart | None:
        return self._course(self.first.gate)

    def _course(self, gate: Gate) -> Chart | None:
        criterion = self.first.gate.bottleneck if self.first.gate.criteria else None
        if not isinstance(criterion, DefectCount) or gate.course(criterion) is None:
            return None
        return review_charts.course(gate, criterion, _CHART_HEIGHT)


def job_for(source: Source, history: FailureHistory, question: Question) -> SeriesJob:
    """The job that the command would make of the question. One that doesn't fit the history is refused."""
    options = question.options()
    job = SeriesJob.of(source.address, options | {"query": source.query, "name": history.name})
    try:
        goal = job.goal.for_release(history.source.release)
    except InputError as error:
        raise FieldError("deadline", error) from None
    try:
        reach(history, goal, job.horizon)
    except InputError as error:
        raise _at_fault(history, options) or error from None
    return replace(job, goal=goal)


def _at_fault(history: FailureHistory, options: dict[str, Any]) -> FieldError | None:
    """Add the goal's values one by one, and return the error of the first that the history refuses."""
    so_far: dict[str, Any] = {}
    for name in (each for each in GOAL if each in options):
        is_list = isinstance(options[name], list)
        for value in options[name] if is_list else [options[name]]:
            so_far[name] = [*so_far.get(name, []), value] if is_list else value
            try:
                reach(history, Goal.among(so_far), 1)
            except InputError as error:
                return FieldError(name, error, value)
    return None
