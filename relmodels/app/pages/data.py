"""The page that shows how a source was understood, and lets each guess be changed."""

from dataclasses import dataclass

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from relmodels.app.controls import built_target, has_built_a_target
from relmodels.app.desk import Asked, TheQuestion
from relmodels.app.question import READING, Question
from relmodels.app.readings import Reading
from relmodels.reading.options import MEANINGS, STATES
from relmodels.report import forecast_charts, inspection
from relmodels.report.page import figure
from relmodels.series.meaning import BY_OPTION, ROLE_NAMES, Meaning

router = APIRouter(prefix="/s/{token}")

_PAGES = ("data", "review", "fit", "components", "models")


@dataclass(frozen=True)
class Guess:
    """One guess, as a list to choose from. Each choice is a value of an option, and the empty one leaves the guess."""

    option: str
    label: str
    choices: dict[str, str]
    chosen: str
    why: str
    rows: int | None = None


@router.get("/ask/{page}")
def ask(page: str, request: Request, asked: TheQuestion) -> Response:
    """Take a form, and go to the address that holds its question and nothing else."""
    question = asked.question
    question = question.dropping("target", request.query_params.get("drop", ""))
    if has_built_a_target(fields := request.query_params.multi_items()):
        question = question.adding("target", built_target(fields))
    return RedirectResponse(asked.url(page if page in _PAGES else "data", question), 303)


@router.get("/data")
def data(asked: TheQuestion) -> Response:
    return data_page(asked, asked.reading())


def data_page(asked: Asked, reading: Reading) -> Response:
    history = reading.history
    meaning = history.source.meaning if history else Meaning()
    roles = [] if meaning is None else _roles(meaning, reading.columns, asked.question)
    states = [] if meaning is None else _states(meaning, asked.question)
    in_a_list = {(each.option, each.chosen) for each in (*roles, *states)}
    content = {}
    if history and not reading.error:
        chart = forecast_charts.whole_history(history)
        content = {
            "headline": inspection.headline(history),
            "details": inspection.details(history),
            "chart": figure(f"The {chart.y.label}, as they were read.", chart, widest=560),
            "notes": [each for each in history.source.notes if each not in history.source.warnings],
        }
    return asked.page(
        "data.html",
        400 if reading.error else 200,
        tab="data",
        history=history,
        shown=content,
        error=reading.error,
        columns=reading.columns,
        roles=roles,
        states=states,
        others=Question.of(pair for pair in asked.question.pairs if pair not in in_a_list),
        options=[name for name in READING if name not in MEANINGS],
        meanings=MEANINGS,
    )


def _roles(meaning: Meaning, columns: list[str], question: Question) -> list[Guess]:
    guesses = []
    # The roles that a column has come first, in the order in which `inspect` lists them.
    for role in dict.fromkeys([*(each.role for each in meaning.columns), *ROLE_NAMES]) if columns else ():
        found = [each for each in meaning.columns if each.role == role]
        guessed = ", ".join(each.column for each in found if each.why != BY_OPTION)
        choices = {f"{role}={column}": column for column in columns} | {f"{role}=none": "none"}
        chosen = next((each for each in question.all("roles") if each in choices), "")
        left = {"": "as guessed" if chosen else guessed or "-"}
        guesses.append(Guess("roles", role, left | choices, chosen, found[0].why if found else ""))
    return guesses


def _states(meaning: Meaning, question: Question) -> list[Guess]:
    guesses = []
    for each in meaning.values:
        option = "statuses" if each.role == "status" else "resolutions"
        choices = {f"{each.value}={state}": state for state in STATES}
        chosen = next((pair for pair in question.all(option) if pair in choices), "")
        left = {"": "as guessed" if chosen else each.state}
        guesses.append(Guess(option, each.value, left | choices, chosen, each.why, each.rows))
    return guesses
