"""Reading a git repository's objects. Nothing here writes to it or fetches into it."""

import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from relmodels.core.errors import InputError

# Set inside git's hooks, these would point at another repository than the one that was named.
_OTHER_REPOSITORY = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY")
_OTHER_OUTPUT = ("GIT_DIFF_OPTS", "GIT_LITERAL_PATHSPECS", "GIT_GLOB_PATHSPECS", "GIT_NOGLOB_PATHSPECS")
_SETTINGS = ("protocol.allow=never", "core.fsmonitor=false", "core.splitIndex=false", f"core.hooksPath={os.devnull}")
# Every choice is spelled out, so that the user's git settings can't change the output.
_LOG = (
    *("log", "-z", "--topo-order", "--reverse", "--no-color", "--no-show-signature", "--no-notes", "--encoding=UTF-8"),
    "--format=%H%x00%P%x00%ct%x00%at%x00%aE%x00%B",
)


class Commit(NamedTuple):
    id: str
    parents: tuple[str, ...]
    time: int
    written: int
    """The author date, which stays the same when the commit is cherry-picked to another branch."""
    author: str
    message: str


@dataclass(frozen=True)
class Repository:
    folder: Path

    def ask(self, *arguments: str, given: bytes = b"", index: Path | None = None) -> str:
        return self.output(*arguments, given=given, index=index).decode(errors="surrogateescape").removesuffix("\n")

    def output(self, *arguments: str, given: bytes = b"", index: Path | None = None) -> bytes:
        with self._running(arguments, given, index) as output:
            return output.read()

    def commit_of(self, revision: str) -> str | None:
        answer = self.ask("cat-file", "--batch-check", given=os.fsencode(f"{revision}^{{commit}}\n")).split()
        return answer[0] if len(answer) == 3 and answer[1] == "commit" else None

    def main_line(self, head: str) -> list[tuple[str, int]]:
        """Return the first-parent commits of `head` with their times, oldest first."""
        lines = self.ask("rev-list", "--first-parent", "--reverse", "--timestamp", head, "--").splitlines()
        return [(commit, int(time)) for time, commit in map(str.split, lines)]

    def files(self, commit: str) -> dict[str, str]:
        """Return the blob id of each regular file, by its path from the root. Links and submodules are left out."""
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

    def commits(self, after: str | None, until: str) -> list[Commit]:
        """Return the commits that are reachable from `until` but not from `after`, parents first."""
        fields = iter(self.ask(*_LOG, until, *([f"^{after}"] if after else []), "--").split("\0"))
        return [
            Commit(commit, tuple(parents.split()), int(time or 0), int(written or 0), author, message)
            for commit, parents, time, written, author, message in zip(*[fields] * 6, strict=False)
        ]

    @contextmanager
    def _running(self, arguments: Iterable[str], given: bytes = b"", index: Path | None = None) -> Iterator[IO[bytes]]:
        unwanted = _OTHER_REPOSITORY + _OTHER_OUTPUT
        environment = {name: value for name, value in os.environ.items() if name not in unwanted}
        environment |= {"GIT_OPTIONAL_LOCKS": "0", "GIT_NO_LAZY_FETCH": "1"}
        if index:
            environment["GIT_INDEX_FILE"] = str(index)
        command = ["git", "-C", str(self.folder), *(part for item in _SETTINGS for part in ("-c", item)), *arguments]
        # Standard input and error are files, since three pipes could deadlock.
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
                raise self._failure(" ".join(errors.read().decode(errors="replace").split()))

    def _failure(self, problem: str) -> InputError:
        if "safe.directory" in problem:  # Git translates its message, but not the name of this setting.
            return InputError(
                f"git won't read {self.folder}, since another user owns it. If you trust it, run: "
                f"git config --global --add safe.directory {problem.rpartition('safe.directory ')[2]}"
            )
        return InputError(
            f"git can't read {self.folder}: {problem.removeprefix('fatal: ')[:400].rstrip('.')}. "
            "Name the folder of a full clone, made without --filter."
        )
