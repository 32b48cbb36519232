"""Measuring the product code at a commit. Each version of a file is read once."""

from collections.abc import Callable, Iterator
from dataclasses import astuple

import pandas as pd

from relmodels.ranking.git import source_files
from relmodels.ranking.git.cache import Cache
from relmodels.ranking.git.code_text import Size, size_of
from relmodels.ranking.git.cuts import Cut
from relmodels.ranking.git.repository import Repository
from relmodels.ranking.job import ModulesJob
from relmodels.ranking.releases import LINES


class Snapshots:
    def __init__(self, repository: Repository, job: ModulesJob, cache: Cache, progress: Callable[[str], None]) -> None:
        self._repository, self._job, self._cache, self._progress = repository, job, cache, progress
        self._prefix = repository.ask("rev-parse", "--show-prefix")
        self.set_aside = 0
        """The number of source files in the last snapshot that are not product code."""

    def at(self, cut: Cut) -> pd.DataFrame:
        """Return the metrics of each product file at the cut, indexed by path."""
        blobs = self._repository.files(cut.commit)
        paths = [path for path in blobs if path.startswith(self._prefix) and source_files.is_source(path)]
        paths = [path for path in paths if not source_files.is_excluded(self.shown(path), self._job.exclude)]
        count = len(paths)
        paths = [path for path in paths if self.is_product(path)]
        if not self._job.all_files and any(path.endswith(".gitattributes") for path in blobs):
            marked = self._repository.marked(cut.commit, paths, source_files.ATTRIBUTES)
            paths = [path for path in paths if path not in marked]
        self._progress(f"Measuring {len(paths):,} files at {cut.label}")
        versions = {path: f"{blobs[path]}.{source_files.extension_of(path)}" for path in paths}
        found = zip(paths, self._cache.values("size", list(versions.values()), self._sizes), strict=True)
        sizes = {path: Size(*size) for path, size in found if size}
        sizes = {path: size for path, size in sizes.items() if self._job.all_files or not size.generated}
        self.set_aside = count - len(sizes)
        rows = {path: (size.lines, size.branches, size.functions) for path, size in sizes.items() if size.lines}
        table = pd.DataFrame(rows.values(), pd.Index(rows, object), [LINES, "branches", "functions"], float)
        table.loc[list(filter(source_files.only_declares, rows)), ["branches", "functions"]] = 0
        if self._job.model == "auto":
            return table
        from relmodels.ranking.git.structure import structure_of

        return table.join(structure_of(self._repository, {path: versions[path] for path in rows}, self._cache))

    def is_product(self, path: str) -> bool:
        return self._job.all_files or not source_files.is_set_aside(path.removeprefix(self._prefix))

    def shown(self, path: str) -> str:
        return path.removeprefix(self._prefix).encode(errors="surrogateescape").decode(errors="backslashreplace")

    def _sizes(self, versions: list[str]) -> Iterator[tuple[int, ...] | None]:
        contents = self._repository.contents([version.partition(".")[0] for version in versions])
        for version, content in zip(versions, contents, strict=True):
            size = size_of(version, content)
            yield astuple(size) if size else None
