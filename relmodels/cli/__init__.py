"""The command line. A command's module imports nothing heavy until it executes, so help is instant."""

import argparse
import atexit
import gc
import io
import os
import sys
import textwrap
from collections.abc import Sequence
from importlib import import_module

import relmodels
from relmodels.core.errors import InputError, ModelError
from relmodels.reading.sources import without_password

# Each module has a one-line docstring, EXAMPLES, add_arguments(parser) and execute(args) -> exit status.
COMMANDS = (
    "app",
    "forecast",
    "run",
    "backfill",
    "inspect",
    "fit",
    "decompose",
    "compare",
    "models",
    "modules",
    "reproduce",
    "init",
    "serve",
    "notify",
    "ui",
    "sample",
    "compile",
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="relmodels",
        description=textwrap.fill(relmodels.__doc__ or ""),
        epilog=_examples(["relmodels sample > bugs.csv", "relmodels forecast bugs.csv"]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"relmodels {relmodels.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"relmodels.cli.{name}")
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            epilog=_examples(module.EXAMPLES),
            formatter_class=parser.formatter_class,
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def _examples(commands: Sequence[str]) -> str:
    return "\n  ".join(["examples:", *commands])


def _parsed(argv: Sequence[str]) -> argparse.Namespace:
    """Parse the arguments. A password is taken out first, since even a message on usage repeats what was typed."""
    parser = build_parser()
    args, unknown = parser.parse_known_args([without_password(each) for each in argv])
    if unknown and isinstance(vars(args).get("source"), str) and all(map(os.path.isfile, unknown)):
        parser.error("give one source. To read several files as one, put their glob in quotes, like 'exports/*.csv'")
    if unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    return args


def main(argv: Sequence[str] | None = None) -> int:
    args = _parsed(sys.argv[1:] if argv is None else argv)
    gc.set_threshold(50_000)  # At the usual 700, collections take a good part of the time spent importing.
    atexit.register(gc.freeze)  # This skips the garbage collections at exit.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Our matrices are small, and idle threads spin.
    if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe on Windows can't encode every name, such as Chinese ones.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return int(args.execute(args))
    except BrokenPipeError:  # As in `relmodels inspect FILE | head`. Python would flush again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, ModelError, OSError) as error:
        print(f"relmodels: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("relmodels: interrupted", file=sys.stderr)
        return 1
