"""What to rank and how, as the command line or a [[modules]] table of relmodels.toml gives it."""

import re
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path

from relmodels.core.arguments import checked_seed
from relmodels.core.errors import InputError, require_extra

MODELS = ("auto", "bp-network", "bp-network-pca", "pca-inw")
_FOR_REPOSITORIES = ("cuts", "fix_pattern", "fix_keys", "exclude", "all_files", "changed_since")


def check_model(model: str, seed: int) -> None:
    if model not in MODELS:
        raise InputError(f"There is no ranking model {model!r}. Choose from {', '.join(MODELS)}.")
    if model.startswith("bp-network"):
        require_extra("torch", "torch", model)
    checked_seed(seed)


@dataclass(frozen=True)
class ModulesJob:
    name: str = ""
    """The name of the job's run folder. If empty, it is derived from the repository or the newest table."""
    history: tuple[str, ...] = ()
    """Tables of releases with known defects, oldest first."""
    current: str = ""
    repo: str = ""
    cuts: tuple[str, ...] = ()
    """Tags or dates at which to measure the repository."""
    fix_pattern: str = ""
    fix_keys: str = ""
    """A tracker export. A commit that names one of its defects is a fix."""
    exclude: tuple[str, ...] = ()
    all_files: bool = False
    model: str = "auto"
    seed: int = 0
    changed_since: str = ""
    """A branch, tag, commit or date. Only the files that have changed since are listed."""

    def __post_init__(self) -> None:
        for field in ("name", "current", "repo", "fix_pattern", "fix_keys", "changed_since"):
            object.__setattr__(self, field, _text(field, getattr(self, field)))
        for field in ("history", "cuts", "exclude"):
            given = getattr(self, field)
            items = given if isinstance(given, list | tuple) else [given]
            object.__setattr__(self, field, tuple(_text(field, item) for item in items))
        if not isinstance(self.all_files, bool):
            raise InputError(f"all_files must be true or false, not {self.all_files!r}.")
        check_model(self.model, self.seed)
        self._check_sources()
        if not self.name:
            source = Path(self.repo).resolve().name if self.repo else Path(self.current or self.history[-1]).stem
            object.__setattr__(self, "name", f"{source}-modules")

    def _check_sources(self) -> None:
        if self.repo and (self.history or self.current):
            raise InputError("Give tables of modules or a repository, not both.")
        if not self.repo and not self.history:
            raise InputError("Give a table of modules with known defects (history), or a git repository (repo).")
        for field in _FOR_REPOSITORIES:
            if getattr(self, field) and not self.repo:
                raise InputError(f"The setting {field.replace('_', '-')} is for a repository. Leave it out for tables.")
        if self.fix_pattern and self.fix_keys:
            raise InputError("Give a pattern for fixes or a tracker export with their keys, not both.")
        try:
            re.compile(self.fix_pattern)
        except re.error as error:
            raise InputError(f"The fix pattern {self.fix_pattern!r} is not a regular expression: {error}.") from None

    def relative_to(self, folder: Path) -> "ModulesJob":
        """Return a copy of the job with its relative paths resolved against `folder`."""

        def resolved(path: str) -> str:
            return path and str((folder / Path(path).expanduser()).absolute())

        return replace(
            self,
            history=tuple(map(resolved, self.history)),
            current=resolved(self.current),
            repo=resolved(self.repo),
            fix_keys=resolved(self.fix_keys),
        )


def _text(field: str, value: object) -> str:
    if isinstance(value, date):  # TOML reads an unquoted date as one.
        return value.isoformat()
    if not isinstance(value, str | PathLike) or "\0" in str(value):
        raise InputError(f"{field} takes text in quotes, not {value!r}.")
    return str(value)
