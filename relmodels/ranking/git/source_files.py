"""Which files of a repository are its own product code."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import cache, lru_cache

from lizard_languages import languages

_VENDORED = re.compile(
    r"(^|/)(vendor|vendored|_vendor|bundled|third[-_]?party|3rd[-_]?party|node_modules|bower_components|site-packages"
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
    r"|[^/]+[._-]tests?|tests?[-_]\w+|regress)/|(^|/)(test_[^/]*|tests?|conftest|[^/]+[._-](tests?|spec|unittest))\.\w+$)"
    r"|^t/|[a-z\d]Tests/|(\w(Tests?|TestCase)|[a-z]IT|(^|/)Test[A-Z]\w*)\.\w+$"
)
# A package called com.example or samples is product code, so these count only outside the folders of source.
_AROUND_THE_PRODUCT = re.compile(
    r"^(?:(?!(?:src|lib|com|org)/)[^/]+/)*"
    r"((\w+[-_])?(examples?|samples?|demos?|playground|bench(es|marks?)?|fuzz\w*)|docs?|documentation|tutorials?)/"
    r"|^(scripts?|build|buildsrc|cmake|ci|hack|sandbox|website|support|maint\w*|changelog|release)/|(^|/)\.[^/]+"
    r"|^(packaging|debian|formula|(pkg/)?(home)?brew)/"
    r"|(^|/)__bench\w+/|[._]bench\.\w+$"
    r"|(^|/)(build\.rs|extconf\.rb|noxfile\.py|(grunt|gulp|mage)file\.\w+|[^/]+\.gradle\.kts)$"
    r"|^((packages/)?[^/]+/)?([^/]+\.conf(ig)?(\.\w+)?\.[cm]?[jt]s|package\.swift)$|^(setup|versioneer|tasks)\.py$",
    re.IGNORECASE,
)
_GENERATED_MARK = re.compile(
    r"^\W*(@generated|(this \w+ (is|was|has been) |code )?(auto-?|automatically )?generated (by|from)\b"
    r"|(this \w+ (is|was) )?(auto-?|automatically )generated)|generated.*do not (edit|modify)",
    re.IGNORECASE | re.MULTILINE,
)
ATTRIBUTES = ("linguist-vendored", "linguist-generated", "linguist-documentation")
LARGEST_VENDORED = ("deps", "vendor", "third_party", "node_modules")
"""Top-level folders of vendored code, whose history isn't worth reading."""


@cache
def extensions() -> frozenset[str]:
    # lizard also reads test scenarios and build scripts.
    return frozenset(extension.lower() for reader in languages() for extension in reader.ext) - {"feature", "gradle"}


def extension_of(path: str) -> str:
    _, dot, extension = path.rpartition(".")
    return extension.lower() if dot else ""


def is_source(path: str) -> bool:
    return extension_of(path) in extensions()


@lru_cache(maxsize=2**17)
def is_set_aside(path: str) -> bool:
    """Whether the path is that of a vendored or generated file, a test, an example, docs or a build script."""
    return any(pattern.search(path) for pattern in (_VENDORED, _GENERATED, _TEST, _AROUND_THE_PRODUCT))


def only_declares(path: str) -> bool:
    """Whether this is a TypeScript declaration file, which seems to have functions and branches but runs nothing."""
    return path.endswith((".d.ts", ".d.cts", ".d.mts"))


def is_excluded(path: str, patterns: Iterable[str]) -> bool:
    """Whether any of the glob patterns matches the path, the file's name or one of its folders."""
    patterns = (pattern.removeprefix("./").strip("/") for pattern in patterns)
    return any(fnmatchcase(f"/{path}/", f"*/{pattern}/*") for pattern in patterns)


def looks_generated(text: str) -> bool:
    minified = len(text) > 2000 and len(text) > 300 * (text.count("\n") + 1)
    return minified or bool(_GENERATED_MARK.search(text[:600]))
