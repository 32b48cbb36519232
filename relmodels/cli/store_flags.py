"""The flags that say where a command stores its runs, and the checks of that place before anything runs."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from relmodels.core.locations import Location, locate
from relmodels.settings import DEFAULT_OUT
from relmodels.settings.credentials import block_names
from relmodels.store.access import check_writable, exists

if TYPE_CHECKING:
    from relmodels.service.session import Say, Session


def add_store_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        default=DEFAULT_OUT,
        metavar="DIR",
        help="where runs are kept: a folder, or one in a bucket like s3://quality/out (default: %(default)s)",
    )
    parser.add_argument(
        "--credentials",
        action="append",
        metavar="BLOCK",
        help="Prefect block for the buckets, like aws-credentials/quality (default: the service's usual credentials)",
    )


def open_store(args: argparse.Namespace, session: Session, say: Say) -> Location:
    """Return OUT, once it is known that it can be written. This waits for Prefect only if a block is named."""
    out = locate(args.out)
    if blocks := block_names(args.credentials):
        session.connect(say)
        from relmodels.tasks.secret_blocks import sign_in

        sign_in(blocks)
    check_writable(out)
    return out


@contextmanager
def refreshing_index(out: Location) -> Iterator[None]:
    """Bring the index and the long tables up to date after the block, however it ends."""
    from relmodels.tasks.publishing import index_kept_current, refresh_index

    try:
        with index_kept_current(out):
            yield
    except BaseException:
        with suppress(OSError):  # The first error is the one to tell.
            if exists(out):
                refresh_index(out)
        raise
    try:
        refresh_index(out)
    except OSError as error:
        print(
            f"relmodels: the index and the long tables stay as they were until the next run. {error}", file=sys.stderr
        )
