"""Which files of a repository are its own product code."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import cache

from lizard_languages import languages

_VENDORED = re.compile(
    r"(^|/)(vendor|vendored|_vendor|third[-_]?party|3rd[-_]?party|node_modules|bower_components|site-packages"
    r"|\.?venv|pods|carthage|\.yarn)/|^(extern|externals?|deps)/",
    re.IGNORECASE,
)
_GENERATED = re.compile(
    r"(^|/)(generated|__generated__|generated-sources)/|^(dist|gen)/"
    r"|(\.min|[._]generated|\.designer|\.pb(\.gw)?|_pb2(_grpc)?|\.g|\.freezed)\.\w+$",
    re.IGNORECASE,
)
_TEST = re.compile(
    r"(?i:(^|/)(tests?|testdata|testsuite|spec|__tests__|__mocks__|e2e|(unit|integration|android)[-_]?tests?"
    r"|[^/]+[._-]tests)/|(^|/)(test_[^/]*|tests?|conftest|[^/]+[._-](tests?|spec|unittest))\.\w+$)"
    r"|[a-z\d]Tests/|(\w(Tests?|TestCase)|[a-z]IT|(^|/)Test[A-Z]\w*)\.\w+$"
)
_GENERATED_MARK = re.compile(
    r"^\W*(@generated|(this \w+ (is|was|has been) |code )?(auto-?|automatically )?generated (by|from)\b"
    r"|(this \w+ (is|was) )?(auto-?|automatically )generated)|generated.*do not (edit|modify)",
    re.IGNORECASE | re.MULTILINE,
)
ATTRIBUTES = ("linguist-vendored", "linguist-generated")


@cache
def _extensions() -> frozenset[str]:
    # lizard also reads test scenarios and build scripts.
    return frozenset(extension.lower() for reader in languages() for extension in reader.ext) - {"feature", "gradle"}


def is_source(path: str) -> bool:
    _, dot, extension = path.rpartition(".")
    return bool(dot) and extension.lower() in _extensions()


def is_set_aside(path: str) -> bool:
    """Whether the path is that of a vendored, generated or test file."""
    return any(pattern.search(path) for pattern in (_VENDORED, _GENERATED, _TEST))


def is_excluded(path: str, patterns: Iterable[str]) -> bool:
    """A pattern may match the path, the file's name or a folder on the way."""
    patterns = (pattern.removeprefix("./").strip("/") for pattern in patterns)
    return any(fnmatchcase(f"/{path}/", f"*/{pattern}/*") for pattern in patterns)


def looks_generated(text: str) -> bool:
    minified = len(text) > 2000 and len(text) > 300 * (text.count("\n") + 1)
    return minified or bool(_GENERATED_MARK.search(text[:600]))
