"""What each commit did to each source file."""

import os
import re
from array import array
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import NamedTuple
from zlib import crc32

from relmodels.ranking.git import source_files
from relmodels.ranking.git.cache import Cache
from relmodels.ranking.git.code_text import MOST_SOURCE_BYTES, same_code, surely_changes_code
from relmodels.ranking.git.repository import Commit, Repository

# This command heeds none of the user's settings for diffs, and --text overrules a -diff attribute.
_DIFF = (
    *("diff-tree", "--stdin", "--always", "--root", "-r", "-z", "--raw", "--patch", "--unified=0", "--full-index"),
    *("--text", "--find-renames", "-l5000", "--diff-algorithm=myers", "--no-ext-diff", "--no-textconv"),
)
_NAMES = ("diff-tree", "--stdin", "--root", "-r", "-z", "--name-only", "--no-renames", "--no-commit-id")
_ENTRY = re.compile(rb":\d+ \d+ (\w+) (\w+) (?:R\d+\0([^\0]*)|([A-Z]))\0([^\0]*)\0")
_BLOBS = re.compile(rb"\nindex (\w+)\.\.(\w+)")
_COMMITS_A_CALL, _MOST_CALLS = 200, 8
_SHORTEST_DISTINCTIVE_LINE = 5


class FileChange(NamedTuple):
    before: str | None
    """The path before the commit; None for a new file."""
    path: str
    added: int
    removed: int
    unsure: str
    """The blob ids before and after, if they must be compared to know whether more than comments or layout changed."""
    written: str
    """The checksums of the added lines of code, packed as base64."""

    @property
    def checksums(self) -> Sequence[int]:
        return array("I", b64decode(self.written))


class Patches:
    def __init__(self, repository: Repository, cache: Cache, all_files: bool) -> None:
        self._repository, self._cache, self._all_files = repository, cache, all_files
        self._left_out = [] if all_files else [f":(top,exclude){folder}/" for folder in source_files.LARGEST_VENDORED]

    def of(self, commits: Sequence[Commit], progress: Callable[[str], None]) -> list[list[FileChange]]:
        """Return the changes of each commit, oldest first. A merge is compared with its first parent."""

        def work_out(keys: list[str]) -> Iterator[list[FileChange]]:
            calls = [keys[start : start + _COMMITS_A_CALL] for start in range(0, len(keys), _COMMITS_A_CALL)]
            with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_CALLS)) as pool:
                for done, changes in enumerate(pool.map(self._read, calls)):
                    progress(f"Reading commits: {done * _COMMITS_A_CALL:,} of {len(keys):,}")
                    yield from changes

        keys = [" ".join([commit.id, *commit.parents[:1]]) for commit in commits]
        found = self._cache.values("all changes" if self._all_files else "changes", keys, work_out)
        return [[FileChange(*change) for change in changes] for changes in found]

    def cosmetic(self, changes: Sequence[FileChange]) -> set[str]:
        """Return the `unsure` blob pairs of the changes that touch only comments or layout."""
        paths = {change.unsure: change.path for change in changes if change.unsure}

        def work_out(pairs: list[str]) -> Iterator[bool]:
            contents = self._repository.contents(list(chain.from_iterable(map(str.split, pairs))))
            return (same_code(paths[pair], *both) for pair, *both in zip(pairs, contents, contents, strict=True))

        alike = self._cache.values("same code", list(paths), work_out)
        return {pair for pair, same in zip(paths, alike, strict=True) if same}

    def _read(self, keys: list[str]) -> list[list[FileChange]]:
        given = "\n".join([*keys, ""]).encode()
        # git tries each pattern on each file of each tree, so it pays to ask first which extensions occur.
        names = self._repository.ask(*_NAMES, given=given).split("\0")
        extensions = source_files.extensions().intersection(map(source_files.extension_of, set(names)))
        if not extensions:
            return [[] for _ in keys]
        patterns = [f":(top,icase)*.{extension}" for extension in sorted(extensions)]
        output = self._repository.output(*_DIFF, "--", *patterns, *self._left_out, given=given)
        # No commit can hold the id of a later one, so each id marks where its own part starts.
        starts = [0]
        for key in keys[1:]:
            starts.append(output.index(f"{key.split()[0]}\0".encode(), starts[-1] + 1))
        parts = (output[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True))
        return [list(_changes(part)) for part in parts]


def _changes(part: bytes) -> Iterator[FileChange]:
    """Parse the output of `git diff-tree` for one commit.

    It holds the commit's id, an entry for each file, and then a patch for each file whose content changed.
    """
    entries, at = [], part.index(b"\0") + 1
    while entry := _ENTRY.match(part, at):
        entries.append(entry.groups())
        at = entry.end()
    patches = {
        blobs.groups(): patch.partition(b"\n@@")[2]
        for patch in part[at:].split(b"\ndiff --git ")
        if (blobs := _BLOBS.search(patch))
    }
    for old, new, moved_from, status, name in entries:
        if status == b"D":
            continue
        path, before = (each.decode(errors="surrogateescape") for each in (name, moved_from or name))
        patch = patches.get((old, new), b"")
        lines = patch.split(b"\n")
        added, removed = ([line[1:] for line in lines if line[:1] == sign] for sign in (b"+", b"-"))
        if len(patch) > MOST_SOURCE_BYTES:
            yield FileChange(None if status == b"A" else before, path, len(added), len(removed), "", "")
            continue
        sure = status == b"A" or not patch or surely_changes_code(b"\n".join(removed), b"\n".join(added))
        unsure = "" if sure else f"{old.decode()} {new.decode()}"
        yield FileChange(None if status == b"A" else before, path, len(added), len(removed), unsure, _packed(added))


def _packed(lines: list[bytes]) -> str:
    """Pack the checksums of the distinctive lines as base64.

    Comments are left out, or a licence header would make every file a copy of another.
    """
    telling = {
        line for line in map(bytes.strip, lines) if len(line) >= _SHORTEST_DISTINCTIVE_LINE and line[0] not in b"/*#"
    }
    return b64encode(array("I", sorted(map(crc32, telling)))).decode()
