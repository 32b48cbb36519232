"""Complexity, fan-in and fan-out, from lizard's parsers. The papers' models use them, and they are slow to compute."""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import lizard
import pandas as pd
from joblib import Parallel, cpu_count, delayed

from relmodels.ranking.git.cache import Cache
from relmodels.ranking.git.code_text import decoded
from relmodels.ranking.git.repository import Repository

_FEWEST_FILES_TO_SHARE, _MOST_WORKERS = 100, 8
_IMPORT = re.compile(
    r"^[ \t]*(?:#[ \t]*)?(?:import|from|include|using|(?:pub )?(?:use|mod)|(?:require|include)\w*)\b"
    r"(\s*\([^)]{0,2000}|.*)"
    r"|\b(?:from|require\(|import\() ?['\"](.*?)['\"]",
    re.MULTILINE,
)
_WORD = re.compile(r"[\w-]+")
_STANDS_FOR_ITS_FOLDER = ("__init__", "index", "mod")


class Source(NamedTuple):
    complexities: list[int]
    defines: list[str]
    calls: list[str]
    imported: list[str]
    """The words in the file's import and include statements."""
    types: list[str]
    """The file's capitalised names, since languages like Java use a class of the same package without an import."""


def structure_of(repository: Repository, versions: Mapping[str, str], cache: Cache) -> pd.DataFrame:
    """Return the complexity, fan-in and fan-out of each file. `versions` maps each path to "BLOB.EXTENSION"."""

    def work_out(fresh: list[str]) -> list[Source]:
        contents = repository.contents([version.partition(".")[0] for version in fresh])
        workers = min(cpu_count(), _MOST_WORKERS) if len(fresh) >= _FEWEST_FILES_TO_SHARE else 1
        return list(Parallel(workers)(delayed(parse)(*each) for each in zip(fresh, contents, strict=True)))

    found = cache.values("structure", list(versions.values()), work_out)
    sources = {path: Source(*source) for path, source in zip(versions, found, strict=True)}
    fan_in, fan_out = fan_in_and_out(sources)
    rows = [
        (sum(source.complexities), max(source.complexities, default=0), fan_in[path], fan_out[path])
        for path, source in sources.items()
    ]
    return pd.DataFrame(rows, pd.Index(sources, object), ["complexity", "max_complexity", "fan_in", "fan_out"], float)


def parse(path: str, content: bytes) -> Source:
    text = decoded(content) or ""
    calls: set[str] = set()
    types: set[str] = set()

    def note_names(tokens: Iterator[str], _reader: Any) -> Iterator[str]:
        earlier = last = ""
        for token in tokens:
            # A method's name says little about the file that it comes from; in Go a dot follows a package.
            if token == "(" and (earlier not in (".", "->") or path.endswith(".go")):
                calls.add(last)
            elif token[:1].isupper():
                types.add(token)
            earlier, last = last, token
            yield token

    try:
        parsed = lizard.FileAnalyzer([*lizard.get_extensions([]), note_names]).analyze_source_code(path, text)
        functions = parsed.function_list
    except Exception:  # lizard's parsers raise what they will on broken code, which any old commit may hold.
        functions = []
    return Source(
        [function.cyclomatic_complexity for function in functions],
        sorted({re.split(r"::|\.", function.name)[-1] for function in functions}),
        sorted(name for name in calls if name.isidentifier()),
        sorted({word for match in _IMPORT.finditer(text) for word in _WORD.findall(match[1] or match[2] or "")}),
        sorted(types),
    )


def fan_in_and_out(sources: Mapping[str, Source]) -> tuple[Counter[str], Counter[str]]:
    """Count, for each file, the files that use it and the files that it uses.

    A file uses another if it imports its name, names it as a class, or calls a function that only the other defines.
    """
    by_name: defaultdict[str, defaultdict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    homes: defaultdict[str, list[str]] = defaultdict(list)
    for path, source in sources.items():
        folder, name = _import_name(path)
        by_name[name][posixpath.basename(folder)].append(path)
        for function in source.defines:
            homes[function].append(path)

    fan_in: Counter[str] = Counter()
    fan_out: Counter[str] = Counter()
    for path, source in sources.items():
        used = {homes[name][0] for name in {*source.calls} - {*source.defines} if len(homes.get(name, ())) == 1}
        for name in {*source.imported, *source.types}:
            if name in by_name:
                used.update(_meant(by_name[name], path, source))
        used.discard(path)
        fan_in.update(used)
        fan_out[path] = len(used)
    return fan_in, fan_out


def _import_name(path: str) -> tuple[str, str]:
    folder, name = posixpath.split(posixpath.splitext(path)[0])
    return posixpath.split(folder) if name in _STANDS_FOR_ITS_FOLDER and folder else (folder, name)


def _meant(by_folder: Mapping[str, list[str]], path: str, source: Source) -> list[str]:
    """Choose which of the files with the same name `source` refers to.

    These are the ones in a folder that its imports name, or else the one in its own folder.
    """
    folders = [folder for folder in source.imported if folder in by_folder]
    folders = folders or list(by_folder if len(by_folder) == 1 else [posixpath.basename(posixpath.dirname(path))])

    def nearness(other: str) -> tuple[int, bool]:
        return len(posixpath.commonprefix([path.split("/"), other.split("/")])), other.endswith((".h", ".hpp"))

    return [max(by_folder[folder], key=nearness) for folder in folders if folder in by_folder]
