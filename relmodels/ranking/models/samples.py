"""Making releases comparable: the same metrics on one scale, gaps filled, and moved modules linked to their past."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from relmodels.core.errors import InputError
from relmodels.core.spelling import fold
from relmodels.core.wording import counted, listed
from relmodels.ranking.releases import LINES, Release

# Dong et al., table I: the maturity levels 1 to 5 as an input.
_MATURITY = (0.0, 0.4, 0.8, 0.9, 1.0)
_MATURITY_NAME = re.compile(r"cmmi?(level)?|.*maturity(level)?")


@dataclass(frozen=True, eq=False)
class Sample:
    identities: pd.Index
    folders: pd.Index
    given: pd.DataFrame
    """The metrics in use, as the user gave them."""
    scores: np.ndarray
    """The logarithms of the metrics, standardised on the history and clipped to its range.

    A missing value is replaced by the history's median.
    """
    lines: np.ndarray
    """The lines of code of each module. All are zero unless both the history and the current release have them."""
    defects: np.ndarray
    """The defects of each module. All are NaN for the current release, so that no model can see them."""


@dataclass(frozen=True, eq=False)
class Estimate:
    expected: np.ndarray
    pushes: np.ndarray
    """The contribution of each fact to the logarithm of the expected defects.

    There is a row for each module and a column for each fact, with the metrics first.
    """
    other_facts: tuple[np.ndarray, ...] = ()
    """The wording of each fact that is not a metric, for each module."""
    notes: tuple[str, ...] = ()


def comparable(history: Sequence[Release], current: Release) -> tuple[list[Sample], Sample, list[str]]:
    notes: list[str] = []
    history = [release.rows(release.known) for release in history]
    spelling = {fold(column): column for column in current.metrics}
    frames = [_respelled(release.metrics, spelling) for release in history]
    past = pd.concat(frames)
    defects = np.concatenate([release.defects for release in history])
    columns = _usable_columns(past, defects, current, notes)

    logs = _logarithms(past[columns])
    medians = logs.median()
    filled = logs.fillna(medians).to_numpy()
    centre = filled.mean(axis=0)
    spread = np.maximum(filled.std(axis=0), 1e-12)
    sized = all(LINES in frame and frame[LINES].notna().any() for frame in (past, current.metrics))

    def sample(release: Release, metrics: pd.DataFrame, identities: pd.Index, counts: np.ndarray) -> Sample:
        given = metrics.reindex(columns=columns)
        if gaps := int(given.isna().to_numpy().sum()):
            names = listed(given.columns[given.isna().any()])
            notes.append(f"{release.label} lacks {counted(gaps, 'value')} of {names}. The median stands in.")
        values = np.clip(_logarithms(given).fillna(medians).to_numpy(), filled.min(axis=0), filled.max(axis=0))
        lines = np.zeros(len(given))
        if sized:
            lines = metrics.reindex(columns=[LINES])[LINES].fillna(past[LINES].median()).to_numpy()
        folders = pd.Index([_split(name)[0] for name in release.modules], dtype=object)
        return Sample(identities, folders, given, (values - centre) / spread, lines, counts)

    now = pd.Index(current.identities, dtype=object)
    earlier = [
        sample(release, frame, _followed(release.identities, now), release.defects)
        for release, frame in zip(history, frames, strict=True)
    ]
    return earlier, sample(current, current.metrics, now, np.full(len(now), np.nan)), notes


def _respelled(metrics: pd.DataFrame, spelling: dict[str, str]) -> pd.DataFrame:
    kept = set(spelling.values())
    renamed = metrics.rename(columns=lambda name: name if name in kept else spelling.get(fold(name), name))
    return renamed.loc[:, ~renamed.columns.duplicated()]


def _usable_columns(past: pd.DataFrame, defects: np.ndarray, current: Release, notes: list[str]) -> list[str]:
    shared = [column for column in current.metrics if column in past and current.metrics[column].notna().any()]
    if not shared:
        raise InputError(
            f"{current.label} shares no metric with the earlier releases. It has {listed(current.metrics)}; "
            f"they have {listed(past)}. Give the columns the same names."
        )
    left_out = {
        "they are missing from the current release or from all earlier ones": [
            column for column in dict.fromkeys([*past, *current.metrics]) if column not in shared
        ],
        "they never vary": [column for column in shared if past[column].nunique() < 2],
        "they are zero wherever there is no defect, like a part of the count": [
            column for column in shared if column != LINES and _gives_away(past[column].to_numpy(), defects)
        ],
    }
    notes.extend(f"Not used, since {why}: {listed(names)}." for why, names in left_out.items() if names)
    return [column for column in shared if not any(column in names for names in left_out.values())]


def _gives_away(values: np.ndarray, defects: np.ndarray) -> bool:
    """Whether a column leaks the target, as a count of defects by severity does.

    Such a column is non-zero only in defective modules, and in too many of them for chance.
    """
    marked = np.nan_to_num(values) != 0
    return bool((defects[marked] > 0).all() and np.mean(defects > 0) ** marked.sum() < 1e-4)


def _logarithms(metrics: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(np.sign(metrics) * np.log1p(metrics.abs())).assign(**maturities(metrics))


def maturities(metrics: pd.DataFrame) -> dict[str, np.ndarray]:
    """The columns that hold a level of maturity, each with the values that Dong et al. give those levels."""
    found = {}
    for column in metrics:
        if _MATURITY_NAME.fullmatch(fold(column)):
            levels = metrics[column]
            mapped = levels.between(0, 1).any() and not levels.dropna().isin(range(1, 6)).all()
            found[column] = levels.to_numpy() if mapped else np.interp(levels, range(1, 6), _MATURITY)
    return found


def _split(module: str) -> tuple[str, str]:
    """Split a module's name into its folder, package or namespace, and the name within that."""
    for separator in ("/", "\\", "::", "."):
        if separator in module:
            folder, _, name = module.rpartition(separator)
            return folder, name
    return "", module


def _followed(identities: np.ndarray, now: pd.Index) -> pd.Index:
    """Return earlier identities, with each module that has moved given its current identity.

    A module has moved if exactly one removed module and one added module have its name, ignoring the folder.
    """
    then = pd.Index(identities, dtype=object)

    def by_name(modules: pd.Index) -> pd.Series:
        named = pd.Series(modules, index=[_split(module)[1] for module in modules])
        return named[~named.index.duplicated(keep=False)]

    went = by_name(then[~then.isin(now)])
    came = by_name(now[~now.isin(then)])
    both = went.index.intersection(came.index)
    moves = dict(zip(went[both], came[both], strict=True))
    return pd.Index([moves.get(identity, identity) for identity in then], dtype=object)
