"""Open the review and the workbench in a browser, with what-ifs that answer at once."""

import argparse
import os
import socket
import threading
import webbrowser
from contextlib import suppress

from relmodels.cli.options import add_flags
from relmodels.core.errors import InputError
from relmodels.core.locations import locate
from relmodels.reading.options import TrackerAccess
from relmodels.settings.jobs import OPTIONS, SeriesJob

EXAMPLES = (
    "relmodels app",
    "relmodels app --sample",
    "relmodels app bugs.csv --target open=60 --deadline 12",
    "relmodels app --out relmodels-out",
)
_USUAL_PORT = 8420
_NOT_TAKEN = ("name", "model_settings", "pin", "by", "token_secret", "require_gate")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source", nargs="?", metavar="SOURCE", help="a file, a glob in quotes or a URL to open (default: add one there)"
    )
    add("--sample", action="store_true", help="open the review of a synthetic tracker")
    add("--out", metavar="DIR", help="also show the series that are stored in this folder or bucket")
    add("--port", type=int, metavar="N", help=f"default: {_USUAL_PORT} if free")
    add(
        "--host", default="127.0.0.1", metavar="ADDRESS", help="any but loopback needs RELMODELS_APP_PASSWORD to be set"
    )
    add("--allow-host", action="append", metavar="NAME", help="a name by which others reach the app; may be repeated")
    add("--no-browser", action="store_true", help="only print the address")
    add_flags(parser, {name: each for name, each in OPTIONS.items() if name not in _NOT_TAKEN}, "the first question")


def execute(args: argparse.Namespace) -> int:
    from relmodels.app.desk import Desk
    from relmodels.app.guards import PASSWORD_VARIABLE, Guard, is_loopback
    from relmodels.app.server import serve
    from relmodels.app.sources import Sources
    from relmodels.store.access import exists

    password = os.environ.get(PASSWORD_VARIABLE)
    if not password and (args.allow_host or not is_loopback(args.host)):
        raise InputError(
            f"Others could reach the app and read your data. Set a password in {PASSWORD_VARIABLE}, or leave out "
            "--host and --allow-host."
        )
    out = None if args.out is None else locate(args.out)
    if out is not None and not exists(out):
        raise InputError(f"--out {args.out} is no folder. Name the one that `relmodels run` or `serve` has written to.")
    job = _first_job(args)
    names = () if is_loopback(args.host) else (args.host, socket.gethostname())
    guard = Guard(password, (*names, *(args.allow_host or ())))

    with _listener(args.host, args.port) as listener:
        host = socket.gethostname() if args.host in ("0.0.0.0", "::") else args.host
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        sources = Sources(job)
        if args.sample:
            url += sources.samples[0].first_page.removeprefix("/")
        serve(Desk(sources, out), guard, listener, lambda: _show(url, args.no_browser))
    return 0


def _first_job(args: argparse.Namespace) -> SeriesJob | None:
    from relmodels.app.question import check_model
    from relmodels.reading.sources import source_at

    check_model("model", args.model)
    job = SeriesJob.of(args.source or "", vars(args))
    if args.source is None:
        if job.every_given():
            raise InputError("A question needs a source. Name one, as in: relmodels app bugs.csv --target open=60")
        return None
    source = source_at(job.source)
    if source.is_pipe:
        raise InputError(
            "The app reads its source anew for each change of an option. Save it to a file, and name that."
        )
    if source.fingerprint() == "":  # Reading it says what is wrong with its name.
        source.read(job.reading, TrackerAccess())
    return job


def _listener(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, _USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"The app can't listen on {host}, port {port or 0}: {error}. Check --host and --port."
        ) from None


def _show(url: str, no_browser: bool) -> None:
    print(f"relmodels app: {url}\nCtrl-C stops it, and deletes the uploads.", flush=True)
    if not no_browser:
        # A browser in the terminal would hold the server back.
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
