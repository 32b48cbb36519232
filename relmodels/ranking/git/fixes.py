"""Deciding from a commit's message which defects it fixes."""

import re
from collections.abc import Set
from dataclasses import dataclass


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(pattern.split())})\b".replace("_", "[- ]?"), re.IGNORECASE)


_OTHER_KIND = re.compile(r"(?:docs?|style|tests?|ci|build|chore|feat|refactor|perf|release|deps)[(:!]", re.IGNORECASE)
_AREA = re.compile(r"^(?:\[[^\]]*\]\s*|[\w./,#() -]{1,30}: +|#?\w+-\d+\s+)+")
_HOUSEKEEPING = _words(
    r"""typo\w* spelling grammar wording lint\w* pep_8 flake8 clippy mypy phpstan rubocop gofmt rustfmt java_docs?
    doc_strings? docs? documentation changelog readme code_style coding_standards? type_hints? compiler_warnings?"""
)
_ONLY_HOUSEKEEPING = re.compile(
    r"\bfix\w* (?:\S+ ){0,2}?(?:warnings?|builds?|ci|tests?|comments?|formatting|whitespace|indent\w*|style|cs"
    r"|compil\w+(?: errors?)?|imports)\b(?= *$| *[(,.]| (?:on|in|with|after|from|for|and)\b)",
    re.IGNORECASE,
)
_FIX = _words(r"(?:bug|hot)?fix(?:e[sd]|ing)? bugs? defects? regressions? behob\w+ corrig\w+ исправ\w+")
_FIX_IN_CJK = re.compile("修复|修正|修復")
_SYMPTOM = _words(
    r"""crash\w* segfaults? leak(?:s|ed|ing)? (?:ov|und)erflows? races? racing deadlocks? hangs? panics? npe ioob oob
    null_(?:pointer|deref\w*) use_after_free double_free cve-\d+ vulnerabilit\w+ corrupt\w* incorrect\w* wrong\w*
    broken infinite_(?:loop|recursion) off_by_one out_of_(?:bounds|range) uninitiali[sz]ed correctly properly
    gracefully erroneous\w* spurious\w* accidental\w*"""
)
_MENDS = _words(
    r"""avoids? prevents? don'?t do_not never handles? corrects? corrected ensures? make_sure guard protect reject
    check_(?:for|that|if) stop restore work_around escape saniti[sz]e solve repair only preserve respect honou?r"""
)
_IMPROVES = _words(
    r"""unnecessar\w+ needless\w* redundant unused alloc\w* perf\w* fast\w* speed\w* optimi\w+ depend\w+ deprecat\w+
    simplif\w+ refactor\w* clean_up tidy\w* renam\w+ warnings? tests?"""
)
_ADDS = _words(
    r"""add\w* support\w* allow\w* implement\w* introduc\w+ enable expose export provide new accept configur\w+
    improv\w+ document\w* clarify update\w* upgrade bump release remove\w* drop make move"""
)
_CLOSES = re.compile(r"\bfix(?:e[sd])?:? +(?:issue +)?(?:#|gh-|https?://)|\b(?:this|the|a) (?:bug|regression)\b", re.I)
_KEY = re.compile(
    r"(?<![a-z\d])([a-z][a-z\d_]*-\d+)|(?:#|\b(?:bug|issue|ticket|bz|gh)[ :=/-]{0,2})(\d+)", re.IGNORECASE
)


def reads_as_a_fix(message: str) -> bool:
    """Whether a commit message describes a bug fix.

    It does if it says so, names a symptom, starts with a verb like "avoid", or closes an issue and adds nothing.
    """
    subject, _, body = message.strip().partition("\n")
    if _OTHER_KIND.match(subject) or _HOUSEKEEPING.search(subject) or _ONLY_HOUSEKEEPING.search(subject):
        return False
    action = _AREA.sub("", subject)
    if re.match(r"(?i)(?:bug|hot)?fix\b", subject) or _FIX_IN_CJK.search(subject):
        return True
    if _FIX.search(subject.replace("fixed-", "").replace("fixed size", "")):
        return not re.match(r"(?i)add(?:ed|s)? (?!missing)|implement|support", action)
    if _ADDS.match(action):
        return bool(re.match(r"(?i)add\w* (?:a )?missing|make sure", action)) and not _IMPROVES.search(subject)
    if _SYMPTOM.search(subject):
        return True
    return bool(_MENDS.match(action) or _CLOSES.search(body)) and not _IMPROVES.search(subject)


@dataclass(frozen=True)
class FixRule:
    pattern: re.Pattern[str] | None
    keys: Set[str] | None = None
    """The keys of a tracker's defects, in upper case. If given, they are used instead of the pattern."""

    @classmethod
    def of(cls, pattern: str = "", keys: Set[str] | None = None) -> "FixRule":
        compiled = re.compile(pattern, re.IGNORECASE | re.MULTILINE) if pattern else None
        return cls(compiled, None if keys is None else {key.upper() for key in keys})

    def defects(self, commit: str, message: str) -> set[str]:
        """Return the ids of the defects that a commit fixes.

        A tracker's defect counts once, however many commits name it. Without a tracker, each fix is one defect.
        """
        if self.keys is None:
            return {commit} if (self.pattern.search if self.pattern else reads_as_a_fix)(message) else set()
        named = {(key or number).upper() for key, number in _KEY.findall(message)}
        named |= {key.removeprefix("GH-").removeprefix("BUG-").removeprefix("ISSUE-") for key in named}
        return {key for key in named if key in self.keys}
