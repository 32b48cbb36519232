"""The ranking of modules by their expected defects, from tables of metrics or from a repository."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from relmodels.core.display import Displayable
from relmodels.core.errors import InputError
from relmodels.core.wording import counted
from relmodels.ranking.folders import by_folder
from relmodels.ranking.job import ModulesJob, check_model
from relmodels.ranking.models import auto, papers, repository
from relmodels.ranking.models.counts import ranges
from relmodels.ranking.models.samples import Estimate, Sample, comparable
from relmodels.ranking.order import by_defects, in_rounds
from relmodels.ranking.reasons import reasons, reasons_from_history
from relmodels.ranking.releases import LINES, Release, ReleaseHistory
from relmodels.ranking.tables.projects import read_project

_MODELS: dict[str, Callable[[Sequence[Sample], Sample, int], Estimate]] = {
    "auto": auto.estimate,
    "bp-network": papers.bp_network,
    "bp-network-pca": partial(papers.bp_network, pca=True),
    "pca-inw": papers.kernel,
}
_COLUMNS = ["module", "expected_defects", "q05", "q95", LINES, "priority", "reasons"]
_FOLDS = 5
_FEW_DEFECTS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Displayable):
    table: pd.DataFrame
    """The modules in the order of work: module, expected_defects, q05, q95, loc, priority, reasons and round."""
    notes: tuple[str, ...]
    """Sentences that say what was left out, filled in or assumed."""
    folders: pd.DataFrame | None = None
    """A repository's folders by falling expected defects: folder, files, loc, expected_defects, share and first."""


def rank_modules(history: Any, current: Any = None, model: str = "auto", seed: int = 0) -> Ranking:
    """Rank modules from tables of their metrics. A module's rank never depends on its own defects in that release.

    Parameters
    ----------
    history : a path or DataFrame, or a list of them, oldest first
        Modules with their metrics and defects.
    current : a path or DataFrame, optional
        The modules to rank. Without it, the last of several tables is ranked from the others, and a single table by
        cross-validation.
    model : "auto", "bp-network", "bp-network-pca" or "pca-inw"
    seed : int

    Returns
    -------
    Ranking
        With a `table` in the order of work, and `notes`.

    Examples
    --------
    >>> import pandas as pd
    >>> import relmodels
    >>> lines = pd.Series(range(20, 820, 20))
    >>> release = pd.DataFrame({"module": "m" + lines.astype(str), "loc": lines, "defects": lines // 200})
    >>> len(relmodels.rank_modules(release, release.drop(columns="defects")).table)
    40
    """
    check_model(model, seed)
    return rank_project(read_project(history, current), model, seed)


def rank_repository(
    path: str | PathLike[str],
    *,
    changed_since: str | None = None,
    exclude: Sequence[str] = (),
    all_files: bool = False,
    fix_pattern: str | None = None,
    fix_keys: str | PathLike[str] | None = None,
    cuts: Sequence[str] = (),
    model: str = "auto",
    seed: int = 0,
) -> Ranking:
    """Rank the files at HEAD of a git clone by the fixes to expect in the next 12 months. Nothing is stored.

    Parameters
    ----------
    path : path
        The clone, or a folder in it.
    changed_since : str, optional
        List only the files that have changed since this branch, tag, commit or date.
    exclude : list of str
        Globs of files or folders to leave out.
    all_files : bool
        Whether to rank tests, examples and vendored files too.
    fix_pattern : str, optional
        A regular expression that marks a commit's message as a fix, in place of the usual signs.
    fix_keys : path, optional
        A tracker's export. The commits that name its defects are then the fixes.
    cuts : list of str
        The tags or dates to learn from. By default, one and two years ago.
    model : "auto", "bp-network", "bp-network-pca" or "pca-inw"
    seed : int

    Returns
    -------
    Ranking
        With a `table` in the order of work, the same by `folders`, and `notes`.

    Examples
    --------
    >>> import pathlib, subprocess, tempfile
    >>> import relmodels
    >>> with tempfile.TemporaryDirectory() as clone:
    ...     _ = pathlib.Path(clone, "app.py").write_text("def half(x):\\n    return x / 2\\n")
    ...     git = ["git", "-C", clone, "-c", "user.name=Example", "-c", "user.email=example@example.com"]
    ...     for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Start"]):
    ...         _ = subprocess.run([*git, *step], check=True)
    ...     relmodels.rank_repository(clone).table["module"].tolist()
    ['app.py']
    """
    from relmodels.ranking.git.mining import mine

    settings: dict[str, Any] = {"changed_since": changed_since, "fix_pattern": fix_pattern, "fix_keys": fix_keys}
    settings = {name: value for name, value in settings.items() if value is not None}
    settings |= {"repo": path, "cuts": cuts, "exclude": exclude}
    job = ModulesJob(all_files=all_files, model=model, seed=seed, **settings)
    return rank_project(mine(job, lambda step: None), model, seed)


def rank_project(project: ReleaseHistory, model: str, seed: int) -> Ranking:
    current = project.current
    table, notes = (_of_repository if current.timeline else _of_tables)(project, model, seed)
    table = table.assign(module=current.modules, **{LINES: current.metrics.reindex(columns=[LINES])[LINES]})
    has_lines = bool(table[LINES].sum()) or current.timeline is not None
    if not has_lines:
        notes.append("No column gives lines of code ('loc'), so every module is taken to cost the same effort.")
    every_note = tuple(dict.fromkeys([*project.notes, *notes]))
    if not has_lines:
        return Ranking(by_defects(table)[_COLUMNS].reset_index(drop=True), every_note)
    wanted = np.ones(len(table), bool) if project.wanted is None else project.wanted
    table = in_rounds(table[wanted], current.has_logic[wanted])[[*_COLUMNS, "round"]].reset_index(drop=True)
    return Ranking(table, every_note, by_folder(table) if current.timeline else None)


def _of_repository(project: ReleaseHistory, model: str, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """Estimate each file's fixes, as the model's share of a total that comes from the repository's own rate."""
    current, notes = project.current, list[str]()
    if model == "auto":
        shares = repository.shares(project.history, current)
    else:
        table, notes = _of_tables(project, model, seed)
        shares = (table.expected_defects / table.expected_defects.sum()).to_numpy()
    expected = shares * repository.fixes_next_year(current)
    low, high = repository.ranges(expected)
    columns = {"expected_defects": expected, "q05": low, "q95": high, "reasons": reasons_from_history(current)}
    return pd.DataFrame(columns), notes


def _of_tables(project: ReleaseHistory, model: str, seed: int) -> tuple[pd.DataFrame, list[str]]:
    if project.history:
        table, notes = _predict(project.history, project.current, model, seed)
    else:
        table, notes = _cross_validate(project.current, model, seed)
    for release in project.teachers:
        if unknown := (~release.known).sum():
            notes.append(f"{release.label} has {counted(unknown, 'module')} with no defect count to learn from.")
    if project.defects < _FEW_DEFECTS:
        notes.append(f"With {counted(project.defects, 'known defect')} to learn from, the ranking is a rough one.")
    return table, notes


def _predict(history: Sequence[Release], current: Release, model: str, seed: int) -> tuple[pd.DataFrame, list[str]]:
    earlier, sample, notes = comparable(history, current)
    if sample.given.columns.empty and model != "auto":
        raise InputError(f"No metric varies between the modules, so {model} has no input. Use the model auto.")
    estimate = _MODELS[model](earlier, sample, seed)
    low, high = ranges(estimate.expected, earlier)
    columns = {"expected_defects": estimate.expected, "q05": low, "q95": high, "reasons": reasons(estimate, sample)}
    return pd.DataFrame(columns), [*notes, *estimate.notes]


def _cross_validate(release: Release, model: str, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """Rank one release by cross-validation. The folds ignore the defects, which would otherwise leak through them."""
    fold = np.random.default_rng(seed).permutation(len(release.modules)) % _FOLDS
    parts = []
    for held in (fold == number for number in range(_FOLDS)):
        rest = release.rows(~held)
        if not np.nansum(rest.defects):
            raise InputError(f"{release.label} has too few defects to cross-validate. Add an earlier release.")
        parts.append(_predict([rest], release.rows(held), model, seed)[0].set_index(np.flatnonzero(held)))
    how = (
        f"{release.label} is the only release, so it is ranked by cross-validation: each fifth of its modules "
        "from the defects of the others. Expect a ranking of the next release to do less well."
    )
    return pd.concat(parts).sort_index(), [how, *comparable([release], release)[2]]
