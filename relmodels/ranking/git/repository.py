"""Reading a git repository's objects. Nothing here writes to it or fetches into it."""

import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from relmodels.core.errors import InputError

# Set inside git's hooks, these would point at another repository than the one that was named.
_OTHER_REPOSITORY = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY")
_SETTINGS = ("protocol.allow=never", "core.fsmonitor=false", "core.splitIndex=false", f"core.hooksPath={os.devnull}")
# Every choice is spelled out, so that the user's git settings can't change the output.
_LOG = (
    *("log", "-z", "--root", "--topo-order", "--reverse", "--raw", "--numstat", "--find-renames", "-l5000"),
    *("--diff-algorithm=myers", "--no-ext-diff", "--no-textconv", "--no-relative", "--no-color", "--no-show-signature"),
    *("--no-notes", "--encoding=UTF-8", "--format=%x01%H%x00%P%x00%ct%x00%aE%x00%B"),
)


@dataclass(frozen=True)
class Change:
    before: str | None
    """The path before the commit; None for a new file."""
    path: str
    lines: int
    """Added and removed."""


@dataclass(frozen=True)
class Commit:
    id: str
    is_merge: bool
    time: int
    author: str
    message: str
    changes: tuple[Change, ...]


@dataclass(frozen=True)
class Repository:
    folder: Path

    def ask(self, *arguments: str, given: bytes = b"", index: Path | None = None) -> str:
        with self._running(arguments, given, index) as output:
            return _text(output.read()).removesuffix("\n")

    def commit_of(self, revision: str) -> str | None:
        answer = self.ask("cat-file", "--batch-check", given=os.fsencode(f"{revision}^{{commit}}\n")).split()
        return answer[0] if len(answer) == 3 and answer[1] == "commit" else None

    def main_line(self, head: str) -> list[tuple[str, int]]:
        """The states that the branch has been in, oldest first, with their times."""
        lines = self.ask("rev-list", "--first-parent", "--reverse", "--timestamp", head, "--").splitlines()
        return [(commit, int(time)) for time, commit in map(str.split, lines)]

    def files(self, commit: str) -> dict[str, str]:
        """The blob of each regular file, by its path from the top. Links and submodules are not files."""
        entries = (entry.split("\t", 1) for entry in self.ask("ls-tree", "-rz", "--full-tree", commit).split("\0")[:-1])
        return {path: about.split()[2] for about, path in entries if about.startswith("100")}

    def marked(self, commit: str, paths: Iterable[str], attributes: Iterable[str]) -> set[str]:
        """The paths for which the commit's .gitattributes set any of these attributes."""
        up = self.ask("rev-parse", "--show-cdup")
        with tempfile.TemporaryDirectory() as scratch:
            index, given = Path(scratch, "index"), b"".join(os.fsencode(f"{up}{path}\0") for path in paths)
            self.ask("read-tree", commit, index=index)
            fields = self.ask("check-attr", "--cached", "--stdin", "-z", *attributes, given=given, index=index)
        names, values = fields.split("\0")[:-1:3], fields.split("\0")[2::3]
        return {name.removeprefix(up) for name, value in zip(names, values, strict=True) if value in ("set", "true")}

    def contents(self, blobs: list[str]) -> Iterator[bytes]:
        with self._running(("cat-file", "--batch"), "".join(f"{blob}\n" for blob in blobs).encode()) as output:
            for blob in blobs:
                header = output.readline().split()
                if len(header) != 3:
                    raise self._failure(f"the object {blob} is missing")
                yield output.read(int(header[2]) + 1)[:-1]

    def commits(self, after: str | None, until: str, *, merges: bool) -> Iterator[Commit]:
        """What `until` holds and `after` doesn't, parents first. A merge's changes are those to its first parent."""
        options = ["--diff-merges=first-parent" if merges else "--no-merges", until, *([f"^{after}"] if after else [])]
        with self._running((*_LOG, *options, "--")) as output:
            yield from _parse_log(_fields(output))

    @contextmanager
    def _running(self, arguments: Iterable[str], given: bytes = b"", index: Path | None = None) -> Iterator[IO[bytes]]:
        environment = {name: value for name, value in os.environ.items() if name not in _OTHER_REPOSITORY}
        environment |= {"GIT_OPTIONAL_LOCKS": "0", "GIT_NO_LAZY_FETCH": "1"}
        if index:
            environment["GIT_INDEX_FILE"] = str(index)
        command = ["git", "-C", str(self.folder), *(part for item in _SETTINGS for part in ("-c", item)), *arguments]
        # Files, since with three pipes each side could wait for the other.
        with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as errors:
            request.write(given)
            request.seek(0)
            try:
                process = subprocess.Popen(
                    command, stdin=request, stdout=subprocess.PIPE, stderr=errors, env=environment
                )
            except FileNotFoundError:
                raise InputError("Measuring a repository needs git. Install it, and put it on the PATH.") from None
            with process:
                assert process.stdout is not None
                yield process.stdout
            if process.returncode:
                errors.seek(0)
                raise self._failure(" ".join(errors.read().decode(errors="replace").split())[:400])

    def _failure(self, problem: str) -> InputError:
        return InputError(
            f"git can't read {self.folder}: {problem.removeprefix('fatal: ').rstrip('.')}. "
            "Name the folder of a full clone, made without --filter."
        )


def _text(raw: bytes) -> str:
    return raw.decode(errors="surrogateescape")


def _fields(output: IO[bytes]) -> Iterator[str]:
    rest = b""
    while chunk := output.read(1 << 16):
        *fields, rest = (rest + chunk).split(b"\0")
        yield from map(_text, fields)


def _parse_log(fields: Iterator[str]) -> Iterator[Commit]:
    """A commit is five fields, then a raw entry for each file, then a count of lines for each in the same order."""
    field = next(fields, "")
    while field:
        commit, (parents, time, author, message) = field[1:], (next(fields, "") for _ in range(4))
        entries: list[tuple[str, str, str]] = []
        field = next(fields, "").lstrip("\n")
        while field.startswith(":"):
            status, before = field.split()[-1][0], next(fields, "")
            entries.append((status, before, next(fields, "") if status == "R" else before))
            field = next(fields, "")
        changes = []
        for status, before, path in entries:
            lines = sum(int(count) for count in field.split("\t")[:2] if count.isdecimal())
            for _ in range(3 if status == "R" else 1):
                field = next(fields, "")
            if status != "D":
                changes.append(Change(None if status == "A" else before, path, lines))
        yield Commit(commit, " " in parents, int(time or 0), author, message, tuple(changes))
