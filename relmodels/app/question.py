"""The question that a page's address holds: the command's options by their names, and the state of a few controls."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from relmodels.core.errors import InputError
from relmodels.models.registry import MODELS
from relmodels.reading.options import ReadOptions
from relmodels.release.goals import Goal
from relmodels.settings.jobs import OPTIONS

# These are all that a request may set. None of them can name a path, a URL, a query, a secret or Python code.
READING = tuple(name for name in ReadOptions.declared() if name not in ("by", "token_secret", "query"))
GOAL = tuple(name for name in Goal.declared() if name != "require_gate")
FORECAST = ("model", "horizon", "seed")
CONTROLS = ("fixes", "inflow", "effort", "shift", "freeze", "freeze_from", "defer")
"""The controls of the live what-if."""
WORKBENCH = ("models", "baseline", "method")
_KEYS = (*READING, *GOAL, *FORECAST, *CONTROLS, *WORKBENCH)


class FieldError(InputError):
    """An error of the library, with the field beside which it belongs."""

    def __init__(self, name: str, error: Exception | str, value: str = "") -> None:
        super().__init__(str(error))
        self.name = name
        self.value = value
        """For a field with several values, the one that is at fault, if that is known."""

    @classmethod
    def of(cls, error: InputError) -> "FieldError":
        """The error as it is if it has a field, and otherwise as one of the whole page."""
        return error if isinstance(error, FieldError) else cls("", error)


@dataclass(frozen=True)
class Question:
    """What was asked, as it was typed. It is checked only when it is used, so that a page can show a mistake."""

    given: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, pairs: Iterable[tuple[str, str]]) -> "Question":
        """The question of an address or a form. Each line of a text area is a value, and blank ones are dropped."""
        found: dict[str, dict[str, None]] = {}
        for name, text in pairs:
            for line in filter(None, map(str.strip, text.splitlines())):
                if not (name in CONTROLS and line == "0" and name != "defer"):  # A slider at rest says nothing.
                    found.setdefault(name, {})[line] = None
        return cls({name: tuple(found[name]) for name in _KEYS if name in found})

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Question":
        listed = {name: each if isinstance(each, list) else [each] for name, each in options.items()}
        return cls.of((name, str(value)) for name, values in listed.items() for value in values if value is not None)

    def __getitem__(self, name: str) -> str:
        """The last value of this name, or an empty text."""
        return (self.all(name) or ("",))[-1]

    def __hash__(self) -> int:
        return hash(tuple(self.pairs))

    def all(self, name: str) -> tuple[str, ...]:
        return self.given.get(name, ())

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return [(name, value) for name, values in self.given.items() for value in values]

    @property
    def query(self) -> str:
        return f"?{urlencode(self.pairs)}" if self.given else ""

    def only(self, *names: str) -> "Question":
        return Question.of(pair for pair in self.pairs if pair[0] in names)

    def without(self, *names: str) -> "Question":
        return Question.of(pair for pair in self.pairs if pair[0] not in names)

    def adding(self, name: str, value: str) -> "Question":
        return Question.of([*self.pairs, (name, value)])

    def dropping(self, name: str, value: str) -> "Question":
        return Question.of(pair for pair in self.pairs if pair != (name, value))

    def options(self) -> dict[str, Any]:
        """The options of a job as a user would give them. Each is checked alone, so that a mistake has its field."""
        options: dict[str, Any] = {}
        for name in (each for each in self.given if each in OPTIONS):
            declared = OPTIONS[name]
            values: list[Any] = list(self.all(name) if declared.is_list else [self[name]])
            if isinstance(declared.default, int):
                with suppress(ValueError):
                    values = [int(values[0])]
            for value in values:
                try:
                    declared.checked(name, value)
                except InputError as error:
                    raise FieldError(name, error, str(value)) from None
            options[name] = values if declared.is_list else values[0]
        if "model" in options:
            check_model("model", options["model"])
        return options


def check_model(field_name: str, name: str) -> None:
    """Refuse any but a plain built-in model, since other names can stand for folders, downloads and code."""
    if name not in MODELS:
        raise FieldError(field_name, f"There is no model {name!r}. The models are {', '.join(MODELS)}.")
