"""Telling from a commit's message which defects it fixes."""

import re
from collections.abc import Set
from dataclasses import dataclass

# The subject alone, since a body's "Fixes #12" closes features too.
DEFAULT_PATTERN = (
    r"\A(?!(docs?|style|tests?|ci|build|chore|feat)[(:!]|.*\b(typos?|spelling|lint\w*|formatting|whitespace|javadocs?)\b)"
    r".*\b((bug|hot)?fix(e[sd]|ing)?|bugs?|defects?|regressions?|crash(es)?)\b"
)
_KEY = re.compile(
    r"(?<![a-z\d])([a-z][a-z\d_]*-\d+)|(?:#|\b(?:bug|issue|ticket|bz|gh)[ :=/-]{0,2})(\d+)", re.IGNORECASE
)


@dataclass(frozen=True)
class FixRule:
    pattern: re.Pattern[str]
    keys: Set[str] | None = None
    """In capitals. Where given, they decide instead of the pattern."""

    @classmethod
    def of(cls, pattern: str = "", keys: Set[str] | None = None) -> "FixRule":
        compiled = re.compile(pattern or DEFAULT_PATTERN, re.IGNORECASE | re.MULTILINE)
        return cls(compiled, None if keys is None else {key.upper() for key in keys})

    def defects(self, commit: str, message: str) -> set[str]:
        """A tracker's defect is one however many commits name it. Without a tracker, each fix is one."""
        if self.keys is None:
            return {commit} if self.pattern.search(message) else set()
        named = {(key or number).upper() for key, number in _KEY.findall(message)}
        named |= {key.removeprefix("GH-").removeprefix("BUG-").removeprefix("ISSUE-") for key in named}
        return {key for key in named if key in self.keys}
