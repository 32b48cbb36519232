"""What commands print: the answer on stdout, and progress on stderr."""

import argparse
import io
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from relmodels.core.to_json import to_json


def add_json_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, and all else on stderr")


def add_format_options(parser: argparse.ArgumentParser) -> None:
    formats = parser.add_mutually_exclusive_group()
    add_json_option(formats)
    formats.add_argument("--markdown", action="store_true", help="print a short summary for a pull request or a chat")


def print_json(answer: dict[str, Any]) -> None:
    print(json.dumps(to_json(answer), allow_nan=False, default=str))


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows the current step: as a spinner in a terminal, and as a line of text elsewhere.

    Outside a terminal each step is printed once, without its "N of M" count.
    """
    if not sys.stderr.isatty():
        said = set()

        def say(step: str) -> None:
            if (line := re.sub(r": [\d,]+ of [\d,]+$", "", step)) not in said:
                said.add(line)
                print(f"{line}...\n", end="", file=sys.stderr, flush=True)

        yield say
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Starting") as status:
        yield lambda step: status.update(Text(step))


def print_each(texts: Iterable[str]) -> None:
    """Print one text for each series, with a rule between them."""
    print(f"\n\n{'-' * 40}\n\n".join(texts))


def print_markdown(text: str) -> None:
    """Print Markdown as UTF-8 whatever the locale, since it is mostly piped to a file that a web page shows."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    print(text)
