"""Keep the forecasts in relmodels.toml up to date, nightly and on new data."""

import argparse
from contextlib import suppress
from pathlib import Path

EXAMPLES = (
    "relmodels serve",
    "relmodels serve --settings backend/relmodels.toml app/relmodels.toml",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--settings",
        type=Path,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="one file for each project (default: relmodels.toml)",
    )
    parser.add_argument("--port", type=int, help="port of the Prefect server that it starts (default: 4200 if free)")
    parser.add_argument("--verbose", action="store_true", help="show Prefect's log")


def execute(args: argparse.Namespace) -> int:
    from relmodels.service.serving import serve

    with suppress(KeyboardInterrupt):
        serve(args.settings or [Path("relmodels.toml")], args.port, args.verbose, _say)
    _say("Stopped.")
    return 0


def _say(line: str) -> None:
    with suppress(OSError):  # The log may be on a full disk, and that must not stop the service.
        print(f"{line}\n", end="", flush=True)
