"""Each file's edits and fixes so far, followed through renames, splits and copies."""

import posixpath
from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from relmodels.ranking.git.patches import FileChange
from relmodels.ranking.git.repository import Commit

MOST_FILES_A_FIX = 30
# A new file descends from another if this many of its lines, and this share of its distinctive ones, come from it.
_FEWEST_SHARED_LINES, _LEAST_SHARE = 5, 0.4


class Edit(NamedTuple):
    time: int
    lines: int
    """The number of lines added and removed."""
    author: str
    defects: int
    """The number of defects that this edit fixed and no earlier edit of the file did."""
    files: int
    """The number of source files that the edit's commit changed."""
    share: float = 1.0
    """The weight of the edit. It is under 1 for an edit inherited from the file that this one was split from."""


@dataclass(eq=False)
class FileHistory:
    identity: str
    path: str
    born: int
    length: int = 0
    edits: list[Edit] = field(default_factory=list)
    defects: set[str] = field(default_factory=set)
    origin: str = ""
    """The path of the file that this one was split or copied from."""
    inherited: int = 0
    """The number of leading `edits` that were inherited from `origin`."""


class Replay:
    def __init__(self) -> None:
        self.fixes = self.sweeping = self.cosmetic = self._births = 0
        # A file keeps its old paths too, since a branch from before a rename still edits those.
        self._files: dict[str, FileHistory] = {}
        # The file that each line was written in, by the line's checksum. None if unrelated files share the line.
        self._homes: dict[int, FileHistory | None] = {}
        self._applied: set[int] = set()

    def apply(self, commit: Commit, changes: Sequence[FileChange], defects: Set[str], cosmetic: Set[str]) -> None:
        """Add a commit's changes to the histories of its files.

        `defects` are the defects that its message names, and `cosmetic` is the result of `Patches.cosmetic`.
        """
        edited = [change for change in changes if change.before and change.added + change.removed]
        mended = [change for change in edited if change.unsure not in cosmetic]
        self.cosmetic += bool(defects and edited and not mended)
        self.sweeping += bool(defects and len(mended) > MOST_FILES_A_FIX)
        # The same change may come twice, cherry-picked from one branch to another.
        mark = hash((commit.written, commit.message.partition("\n")[0], *(change.written for change in changes)))
        repeated = mark in self._applied
        self._applied.add(mark)
        if repeated or not 0 < len(mended) <= MOST_FILES_A_FIX:
            defects = frozenset()
        self.fixes += bool(defects)
        if len(commit.parents) > 1:  # A merge repeats its branch's changes, but may be alone in naming the defect.
            for file in filter(None, (self._files.get(change.path) for change in mended)):
                self._record(file, Edit(commit.time, 0, "", 0, len(changes)), defects)
            return
        # New files go first, so that each inherits from the file it was split from as that was before this commit.
        origins = {change: self._origin(change) for change in changes if change.before is None}
        for change in sorted(changes, key=lambda change: change not in origins):
            file = self._changed_file(change, commit.time, origins.get(change))
            if (lines := change.added + change.removed) and not repeated:
                edit = Edit(commit.time, lines, commit.author.lower(), 0, len(changes))
                self._record(file, edit, defects if change.before and change.unsure not in cosmetic else frozenset())
                file.length = max(0, change.added - change.removed + (file.length if change.before else 0))

    def file(self, path: str, present: Set[str], now: int) -> FileHistory:
        file = self._files.get(path)
        if file is None or (file.path != path and file.path in present):  # A merge made it, or kept both names.
            file = self._create(path, now)
        file.path = path
        return file

    def _changed_file(self, change: FileChange, time: int, origin: tuple[FileHistory, float] | None) -> FileHistory:
        file = self._files.get(change.before or change.path)
        if file is None or (change.before is None and file.path != change.path):
            file = self._create(change.path, time)
            if origin:
                _inherit(file, *origin)
        if change.before != change.path:
            file.path, self._files[change.path] = change.path, file
        homes, parent = self._homes, origin and origin[0]
        for line in change.checksums:
            homes[line] = file if homes.get(line, file) in (file, parent or file) else None
        return file

    def _origin(self, change: FileChange) -> tuple[FileHistory, float] | None:
        """The file that a new one took its lines from, and what share of that file they are."""
        lines = change.checksums
        homes = Counter(self._homes.get(line, False) for line in lines)
        telling = len(lines) - homes.pop(None, 0)
        homes.pop(False, 0)
        source, shared = max(homes.items(), key=lambda item: item[1], default=(None, 0))
        if not isinstance(source, FileHistory) or shared < max(_FEWEST_SHARED_LINES, _LEAST_SHARE * telling):
            return None
        return source, min(1.0, shared / telling * change.added / max(source.length, 1))

    def _create(self, path: str, time: int) -> FileHistory:
        self._births += 1
        self._files[path] = FileHistory(f"{self._births}/{posixpath.basename(path)}", path, time)
        return self._files[path]

    @staticmethod
    def _record(file: FileHistory, edit: Edit, defects: Set[str]) -> None:
        if (new := len(defects - file.defects)) or edit.lines:
            file.edits.append(edit._replace(defects=new) if new else edit)
            file.defects |= defects


def _inherit(file: FileHistory, source: FileHistory, share: float) -> None:
    file.born, file.origin, file.defects = source.born, source.path, set(source.defects)
    file.edits = [edit._replace(share=edit.share * share) for edit in source.edits]
    file.inherited = len(file.edits)
