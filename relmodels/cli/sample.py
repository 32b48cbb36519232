"""Print a synthetic tracker export that ends last Wednesday, to try things on."""

import argparse
import sys

from relmodels.reading.sample import sample_export

EXAMPLES = ("relmodels sample > bugs.csv", "relmodels sample --weeks-ago 6 > older.csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--weeks-ago",
        type=int,
        choices=range(61),
        default=0,
        metavar="N",
        help="the same export, saved N weeks earlier",
    )


def execute(args: argparse.Namespace) -> int:
    sys.stdout.write(sample_export(args.weeks_ago))
    return 0
