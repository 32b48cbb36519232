"""The review of a release, or the forecast of a failure log: the question, the answer, and the live what-ifs."""

import re
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from markupsafe import Markup

from relmodels.app import controls
from relmodels.app.desk import Asked, TheQuestion
from relmodels.app.question import CONTROLS, FORECAST, GOAL, READING, FieldError, Question
from relmodels.app.reviews import PLAN, Reviewing
from relmodels.app.work import Unfinished
from relmodels.core.errors import InputError
from relmodels.core.wording import number
from relmodels.models.registry import MODELS
from relmodels.release.accounting import account_of
from relmodels.release.criteria.base import DefectCount
from relmodels.release.criteria.kinds import parse_criterion
from relmodels.release.goals import Goal
from relmodels.release.requirements import check_requirements
from relmodels.report import sentences
from relmodels.report.sections.what_ifs import NO_MOVES, Outcome, outcomes
from relmodels.report.target_sentences import chance_beside

router = APIRouter(prefix="/s/{token}")

_IN_PLAIN_SIGHT = ("target", "deadline", "confidence", "what_if", "model", "accept")


@dataclass(frozen=True)
class Panel:
    """The what-ifs side by side: first the plan, then those that are kept, and last that of the controls."""

    plan: Outcome
    played: list[tuple[str, Outcome | InputError]]
    live: str
    figure: Markup
    remark: str
    warnings: list[str]


@dataclass(frozen=True)
class Told:
    """What can be told of a criterion before any forecast."""

    words: str = ""
    count: int | None = None
    """The open defects that it counts today."""
    error: str = ""


def with_live_what_if(question: Question) -> Question:
    """The question with the what-if of its controls among the kept ones, which is how the command takes it."""
    return question.adding("what_if", controls.live_what_if(question)).without(*CONTROLS)


@router.get("/review")
def review(asked: TheQuestion) -> Response:
    content = _question_content(asked) | _exports(asked)
    content |= dict.fromkeys(("error", "reviewing", "rest", "work", "panel", "playing"))
    try:
        reviewing = content["reviewing"] = asked.reviewing()
        content |= _panel_content(asked, reviewing) | {"sliders": controls.sliders(reviewing.first)}
        # This work begins last and is not waited for, so that nothing holds the verdict back.
        content["rest"] = asked.result("rest", PLAN, reviewing.rest, "Searching for what it would take", patience=0)
    except Unfinished as unfinished:
        content["work"] = unfinished.work
    except InputError as error:
        content["error"] = FieldError.of(error)
    status = 400 if content["error"] else 200
    return asked.page("review.html", status, tab="review", chance_beside=chance_beside, number=number, **content)


@router.get("/what-if")
def what_if(asked: TheQuestion) -> Response:
    """The parts of the review that follow the controls."""
    try:
        content = _panel_content(asked, asked.reviewing())
    except Unfinished as unfinished:
        content = {"panel": None, "playing": unfinished.work}
    return asked.page("what_if_parts.html", history=asked.history(), **content | _exports(asked))


@router.get("/count")
def count(asked: TheQuestion, request: Request) -> Response:
    """What the builder's criterion would be, and how many defects it counts today."""
    target = controls.built_target(request.query_params.multi_items())
    return JSONResponse({"target": target} | asdict(_told(asked, target)))


def _question_content(asked: Asked) -> dict[str, Any]:
    history = asked.history()
    choices = asked.reading().choices
    meaning = history.source.meaning
    is_date_or_blank = re.fullmatch(r"(\d{4}-\d\d-\d\d)?", asked.question["deadline"])
    return {
        "history": history,
        "what_was_read": sentences.what_was_read(history),
        "criteria": {each: _told(asked, each) for each in asked.question.all("target")},
        "forms": controls.target_forms(history),
        "choices": choices,
        "releases": [each for each in choices if meaning and each.column == meaning.column("release")],
        "has_date_picker": history.as_of is not None and bool(is_date_or_blank),
        "models": MODELS,
        "further": [name for name in (*FORECAST, *GOAL) if name not in _IN_PLAIN_SIGHT],
    }


def _panel_content(asked: Asked, reviewing: Reviewing) -> dict[str, Any]:
    findings = reviewing.first
    if findings.is_blocked or findings.is_past or not controls.sliders(findings):
        return {"panel": None, "playing": None}
    live = controls.live_what_if(asked.question)
    figure = reviewing.figure_of_the_plan
    results: dict[str, Any] = {}
    warnings: list[str] = []
    for text in with_live_what_if(asked.question).all("what_if"):
        try:
            played = asked.result(("what if", text), PLAN, partial(reviewing.play, text), "Playing a what-if")
        except Unfinished as unfinished:
            return {"panel": None, "playing": unfinished.work}
        except InputError as error:
            results[text] = error
        else:
            results[text] = played.outlook
            figure = played.figure
            warnings += played.warnings
    outlooks = {text: each for text, each in results.items() if not isinstance(each, InputError)}
    plan, *others = outcomes(reviewing.with_what_ifs(list(outlooks.values())), with_the_plan=True)
    remark = NO_MOVES if findings.readiness.ending else ""
    results |= dict(zip(outlooks, others, strict=True))
    return {"panel": Panel(plan, list(results.items()), live, figure, remark, warnings), "playing": None}


def _exports(asked: Asked) -> dict[str, Any]:
    whole = with_live_what_if(asked.question).only(*READING, *GOAL, *FORECAST)
    commands = [asked.command("forecast", each) for each in (whole, whole.without("what_if"))]
    return {"commands": list(dict.fromkeys(commands)), "whole": whole, "controls": CONTROLS}


def _told(asked: Asked, target: str) -> Told:
    history = asked.history()
    log = asked.reading().log
    try:
        criterion = parse_criterion(target)
        check_requirements(history, Goal(target=(criterion,)))
    except InputError as error:
        return Told(error=str(error))
    if log is None or not isinstance(criterion, DefectCount):
        return Told(criterion.title(history))
    return Told(criterion.title(history), account_of(log, criterion).counted)
