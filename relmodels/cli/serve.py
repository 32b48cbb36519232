"""Keep the series of relmodels.toml forecast, nightly and on new data."""

import argparse
from contextlib import suppress
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--settings", type=Path, default=Path("relmodels.toml"), metavar="FILE", help="default: %(default)s"
    )
    parser.add_argument("--port", type=int, help="port of the Prefect server that it starts (default: 4200 if free)")
    parser.add_argument("--verbose", action="store_true", help="show Prefect's log")


def execute(args: argparse.Namespace) -> int:
    from relmodels.runs.settings import load_settings
    from relmodels.service.serving import serve
    from relmodels.store.folders import check_writable

    settings = load_settings(args.settings)
    check_writable(settings.out)
    with suppress(KeyboardInterrupt):
        serve(settings, args.port, args.verbose, lambda line: print(line, flush=True))
    print("Stopped.")
    return 0
