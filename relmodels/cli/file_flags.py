"""The flags by which a command writes its figures and tables to files."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from relmodels.core.errors import InputError
from relmodels.core.wording import counted

if TYPE_CHECKING:
    import pandas as pd

    from relmodels.report.blocks import Section, TableBlock


def add_figure_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--figures", type=Path, metavar="DIR", help="write each figure to this folder, with its data as CSV")
    add("--format", choices=("svg", "pdf", "png"), default="svg", help="format of the figures (default: svg)")


def add_tables_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--tables", type=Path, metavar="DIR", help="write each table to this folder, as CSV and LaTeX")


def check_folders(args: argparse.Namespace) -> None:
    """Make the folders that --figures and --tables name, so that a wrong one is refused before any output."""
    for flag in ("figures", "tables"):
        if (folder := vars(args).get(flag)) is None:
            continue
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--{flag} {folder} can't be a folder: {error.strerror}. Name another.") from None


def folder_of_group(group: str) -> str:
    """The name of the subfolder for the files of one group of --by. A source that has no groups needs none."""
    from relmodels.store.folders import series_folder

    return series_folder(Path(), group).name if group else ""


def save_figures(args: argparse.Namespace, sections: Sequence[Section], subfolder: str = "") -> None:
    """Write the figures of the sections if --figures asks for that, and say so on stderr."""
    if args.figures is None:
        return
    from relmodels.report.blocks import Figure
    from relmodels.report.files import write_figures

    folder = args.figures / subfolder
    names = [block.name for section in sections for block in section.blocks if isinstance(block, Figure)]
    _spare_the_sources(args, folder, names)
    written = write_figures(sections, folder, args.format)
    print(f"Wrote {counted(len(written), 'figure')} to {folder}, each with its data.", file=sys.stderr)


def save_table(args: argparse.Namespace, name: str, data: pd.DataFrame, shown: TableBlock, subfolder: str = "") -> None:
    """Write a table to the folder of --tables."""
    from relmodels.report.files import write_table

    _spare_the_sources(args, args.tables / subfolder, [name])
    write_table(name, data, shown, args.tables / subfolder)


def _spare_the_sources(args: argparse.Namespace, folder: Path, names: Iterable[str]) -> None:
    given = vars(args).get("source") or vars(args).get("series") or []
    sources = {Path(each).resolve() for each in ([given] if isinstance(given, str) else given)}
    for path in (folder / f"{name}.csv" for name in names):
        if path.resolve() in sources:
            raise InputError(f"{path} is the source, and would be written over. Name another folder for the output.")
