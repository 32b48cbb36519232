"""A filter as a user types it, such as Priority=Blocker,Critical."""

import re
from dataclasses import dataclass

from relmodels.core.errors import InputError


@dataclass(frozen=True)
class Condition:
    """One filter, COLUMN=VALUES or COLUMN!=VALUES. `values` is the text as typed, with its commas."""

    column: str
    values: str
    negated: bool

    @classmethod
    def parse(cls, text: str) -> "Condition":
        parts = re.fullmatch(r"(?P<column>.+?)(?P<negated>!?)==?(?P<values>.*)", text, re.DOTALL)
        # Column lookup ignores punctuation, so Priority>=High would be mistaken for Priority=High.
        if not parts or re.fullmatch(r"[^<>]*[<>]", parts["column"]):
            raise InputError(
                f"where {text!r} is not a condition. Write COLUMN=VALUE or COLUMN!=VALUE, "
                "like Priority=Blocker,Critical."
            )
        return cls(parts["column"].strip(), parts["values"], bool(parts["negated"]))


def split_list(texts: tuple[str, ...]) -> list[str]:
    """List each text both whole and split at commas, since a comma may separate values or be part of one."""
    return list(dict.fromkeys(part.strip() for text in texts for part in (text, *text.split(","))))


def split_conditions(text: str) -> tuple[str, ...]:
    """Split text into conditions at "and". An "and" that no other condition follows is part of a value."""
    return tuple(re.split(r"\s+and\s+(?=(?:(?!\sand\s)[^=])+=)", text.strip(), flags=re.IGNORECASE))
