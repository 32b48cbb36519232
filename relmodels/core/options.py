"""How an option is declared: once, as a field of a frozen dataclass.

Its flag, its key in relmodels.toml, its field in Prefect's form and its entry in a manifest all follow from that field.
The command line builds its help from these declarations, so a module that has some imports nothing heavy.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from inspect import Parameter, Signature, cleandoc
from os import PathLike
from typing import Any, Self

from relmodels.core.errors import InputError

Parser = Callable[[str, Any], Any]
"""A function from an option's name and a given value to the checked value. It must accept what it has returned."""


@dataclass(frozen=True)
class Option:
    """The declaration of one option."""

    default: Any
    help: str
    """What the option does, as a clause with no capital and no full stop."""
    metavar: str | None
    parse: Parser
    choices: tuple[str, ...]
    flag: str | None
    """The flag, where it isn't the option's name with dashes. A word with no dashes makes a positional argument."""
    group: str
    """The heading under which the command's help lists the option."""
    form: Any
    """The type of its field in Prefect's form, where that doesn't follow from the default."""

    @property
    def is_list(self) -> bool:
        return self.default == ()

    @property
    def sentence(self) -> str:
        return f"{self.help[0].upper()}{self.help[1:]}."

    def flag_of(self, name: str) -> str:
        return self.flag or f"--{name.replace('_', '-')}"

    def checked(self, name: str, given: object) -> Any:
        """Parse a given value. None stands for the default."""
        if given is None:
            return self.default
        value = self.parse(name, given)
        if value is None:
            return self.default
        if self.choices and value.lower() not in self.choices:
            raise InputError(f"{name} can't be {value.lower()!r}. Choose from: {', '.join(self.choices)}.")
        return value.lower() if self.choices else value


def option(
    default: Any,
    help: str,
    metavar: str | None = None,
    parse: Parser | None = None,
    choices: tuple[str, ...] = (),
    flag: str | None = None,
    group: str = "",
    form: Any = None,
) -> Any:
    """Declare a field as an option. One whose default is () takes a list. Without a parser, an option takes text."""
    parse = parse or (texts if default == () else text)
    declared = Option(default, help, metavar, parse, choices, flag, group, form)
    return field(default=default, metadata={"option": declared})


@dataclass(frozen=True)
class Options:
    """The base of a dataclass of options. Each value is parsed and checked when the dataclass is made."""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name)))

    @classmethod
    def declared(cls) -> dict[str, Option]:
        return {each.name: each.metadata["option"] for each in fields(cls) if "option" in each.metadata}

    @classmethod
    def among(cls, given: Mapping[str, Any], **more: Any) -> Self:
        """Make the options from those entries of a mapping that are theirs."""
        return cls(**{name: given[name] for name in cls.declared() if name in given} | more)

    def plain(self) -> dict[str, Any]:
        """Every field as JSON and TOML can hold it, which is also how a user would give it."""
        return {each.name: _plain(getattr(self, each.name)) for each in fields(self)}

    def given(self) -> dict[str, Any]:
        """The `plain` options that differ from their defaults. Keys use these, so that a new option changes no key."""
        plain = self.plain()
        return {name: plain[name] for name, each in self.declared().items() if getattr(self, name) != each.default}


def describe_options(method: Any, kind: type[Options]) -> None:
    """Give a method that passes its arguments on to these options their signature, and their help for "{options}"."""
    declared = kind.declared()
    parameters = [
        Parameter(name, Parameter.POSITIONAL_OR_KEYWORD, default=each.default) for name, each in declared.items()
    ]
    method.__signature__ = Signature([Parameter("self", Parameter.POSITIONAL_OR_KEYWORD), *parameters])
    entries = [
        f"{name}{' : one or a list' if each.is_list else ''}\n    {each.sentence}" for name, each in declared.items()
    ]
    method.__doc__ = cleandoc(method.__doc__ or "").replace("{options}", "\n".join(entries))


def _plain(value: object) -> object:
    if isinstance(value, Options):
        return value.plain()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return str(value)  # A parsed value prints as the text that it came from.


def text(name: str, given: object) -> str | None:
    """Parse one piece of text. Blank text is no value."""
    if isinstance(given, date):  # TOML has dates of its own.
        return given.isoformat()
    if isinstance(given, bool) or not isinstance(given, str | int | PathLike):
        raise InputError(f"{name} must be text, not {given!r}. Put it in quotes.")
    return str(given).strip() or None


def texts(name: str, given: object) -> tuple[str, ...]:
    """Parse a list of texts, without the blank ones."""
    parsed = (text(name, item) for item in one_or_many(given))
    return tuple(filter(None, parsed))


def one_or_many(given: object) -> list[Any]:
    """List the given values. One value stands for a list of it, and None for an empty list."""
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return [item for item in given if item is not None]
    return [] if given is None else [given]


def number_between(low: float, high: float, remedy: str) -> Parser:
    """Make the parser of a number that lies strictly between two bounds."""

    def parse(name: str, given: object) -> float:
        try:
            number = float(str(given))
        except ValueError:
            number = math.nan
        if not low < number < high:
            raise InputError(f"The {name.replace('_', ' ')} is {given!r}. {remedy}")
        return number

    return parse


def split_list(texts: tuple[str, ...]) -> list[str]:
    """List each text both whole and split at commas, since a comma may separate values or be part of one."""
    return list(dict.fromkeys(part.strip() for text in texts for part in (text, *text.split(","))))
