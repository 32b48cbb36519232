"""The workbench of a failure log: the fitted curves, the components, and the models compared."""

import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from markupsafe import Markup

from relmodels.app.desk import PATIENCE, Asked, TheQuestion
from relmodels.app.pages.downloads import attachment, zipped
from relmodels.app.question import READING, FieldError, Question, check_model
from relmodels.app.rendering import section_html
from relmodels.app.work import Unfinished
from relmodels.core.errors import InputError
from relmodels.core.progress import PROGRESS
from relmodels.decomposition import METHODS
from relmodels.evaluation.comparison import BEST_SINGLE, compare, suited_to
from relmodels.models.registry import BASELINE, MODELS, NEEDS_TORCH, resolve
from relmodels.report import comparisons, fits, stages
from relmodels.report.blocks import Section
from relmodels.report.files import write_figures
from relmodels.series.history import FailureHistory
from relmodels.workbench.fitting import fit_each
from relmodels.workbench.likelihoods import models_for
from relmodels.workbench.stages import recipe_with, stages_of

router = APIRouter(prefix="/s/{token}")

_USUAL_MODELS = ("auto", "eemd-svr-arima", "svr", "arima", "growth", "goel-okumoto", "musa-okumoto", BASELINE)
_DRAWING = threading.Lock()
"""matplotlib's settings are global, so one thread draws at a time."""


@dataclass(frozen=True)
class Bench:
    """One page of the workbench, and the command that gives the same."""

    title: str
    command: str
    flags: Callable[[Question], list[tuple[str, str]]]
    """The command's own flags for a question."""
    sections: Callable[[FailureHistory, Question], list[Section]]


def _fit(history: FailureHistory, question: Question) -> list[Section]:
    return [fits.section(fit_each(history, models_for(history), announce=PROGRESS.get().say))]


def _components(history: FailureHistory, question: Question) -> list[Section]:
    try:
        recipe = recipe_with({"decomposition.method": question["method"]} if question["method"] else {})
    except InputError as error:
        raise FieldError("method", error) from None
    return stages.sections(stages_of(history, recipe))


def _models(history: FailureHistory, question: Question) -> list[Section]:
    baseline = question["baseline"] or BASELINE
    names = _compared(question)
    for name in names:
        check_model("baseline" if name == baseline else "models", name)
    result = compare(history, names, announce=PROGRESS.get().say, baseline=baseline)
    return [comparisons.section(history, result)]


def _suited(history: FailureHistory) -> list[str]:
    """The models that the form offers. Those that need torch are offered for any history, to spare its import."""
    return [each for each in MODELS if each in NEEDS_TORCH or (each != "all" and suited_to(resolve(each), [history]))]


def _compared(question: Question) -> list[str]:
    baseline = [] if question["baseline"] in ("", BASELINE, BEST_SINGLE) else [question["baseline"]]
    return list(dict.fromkeys([*(question.all("models") or _USUAL_MODELS), *baseline]))


def _flags_of_components(question: Question) -> list[tuple[str, str]]:
    return [("set", f"decomposition.method={question['method']}")] if question["method"] else []


def _flags_of_models(question: Question) -> list[tuple[str, str]]:
    return [("models", ",".join(_compared(question))), *question.only("baseline").pairs]


_BENCHES = {
    "fit": Bench("Fitted curves", "fit", lambda question: [], _fit),
    "components": Bench("Components", "decompose", _flags_of_components, _components),
    "models": Bench("Models compared", "compare", _flags_of_models, _models),
}


@router.get("/{name}")
def bench_page(name: str, asked: TheQuestion) -> Response:
    bench = _bench(name)
    history = asked.history()
    question = asked.question
    html = work = error = None
    try:
        _, html = _answer(name, asked)
    except Unfinished as unfinished:
        work = unfinished.work
    except InputError as refused:
        error = FieldError.of(refused)
    flags = dict(question.only(*READING).given) | {flag: (value,) for flag, value in bench.flags(question)}
    return asked.page(
        "workbench.html",
        400 if error else 200,
        tab=name,
        title=bench.title,
        history=history,
        html=html,
        work=work,
        error=error,
        command=asked.command(bench.command, Question(flags)),
        methods=METHODS,
        models=_suited(history) if name == "models" else [],
        compared=_compared(question),
    )


@router.get("/{name}/figures.zip")
def figures(name: str, asked: TheQuestion) -> Response:
    sections, _ = _answer(name, asked)
    key = ("figures", name, asked.key(*READING, "method"))
    content = asked.desk.files.result(key, lambda: _as_files(sections), "Drawing the figures", PATIENCE)
    return attachment(content, f"{asked.history().name}-{name}.zip", "application/zip")


def _bench(name: str) -> Bench:
    if name not in _BENCHES:
        raise HTTPException(404)
    return _BENCHES[name]


def _answer(name: str, asked: Asked) -> tuple[list[Section], Markup]:
    bench = _bench(name)
    history = asked.history()
    question = asked.question

    def task() -> tuple[list[Section], Markup]:
        sections = bench.sections(history, question)
        return sections, Markup().join(map(section_html, sections))

    return asked.result((name, tuple(bench.flags(question))), READING, task, bench.title)


def _as_files(sections: list[Section]) -> bytes:
    with tempfile.TemporaryDirectory() as folder, _DRAWING:
        for ending in ("svg", "pdf"):
            PROGRESS.get().say(f"Drawing the figures as {ending.upper()}")
            write_figures(sections, Path(folder), ending)
        return zipped({each.name: each.read_bytes() for each in sorted(Path(folder).iterdir())})
