"""Child processes that can't outlive their parent, even one that is killed outright."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO

_GRACE_SECONDS = 10.0


class Child:
    """One of our modules, run in a process group of its own. The module calls `tether` first."""

    def __init__(
        self,
        module: str,
        *arguments: str,
        environment: Mapping[str, str],
        log: IO[bytes] | None,
        folder: Path | None = None,
    ) -> None:
        self._command = [sys.executable, "-P", "-m", module, *arguments]
        self._environment, self._log, self._folder = environment, log, folder
        self.start()

    def start(self) -> None:
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            cwd=self._folder,
            stdin=subprocess.PIPE,
            stdout=self._log or sys.stderr,
            stderr=self._log,
            start_new_session=True,
        )

    def restart(self) -> None:
        """Kill the process and its children, and start it again.

        The pause keeps a process that can't start from using a whole core.
        """
        self.stop(0)
        time.sleep(2)
        self.start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def stop(self, grace: float = _GRACE_SECONDS) -> None:
        if self._process.stdin is None or self._process.stdin.closed:  # It has been stopped already.
            return
        _signal_group(self._process.pid, signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace)
        _signal_group(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self._process.communicate()


def tether() -> None:
    """End this process group once the parent's end of standard input closes."""
    line = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait() -> None:
        os.read(line, 1)
        _signal_group(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE_SECONDS)
        _signal_group(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    threading.Thread(target=wait, daemon=True).start()


def _signal_group(leader: int, number: int) -> None:
    with suppress(OSError):
        getattr(os, "killpg", os.kill)(leader, number)
