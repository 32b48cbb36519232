import os
import signal
import time
from functools import partial

import pytest

from relmodels.core.workers import in_worker, parallel_map, workers


def test_calls_run_in_other_processes_and_come_back_in_order():
    with workers():
        assert in_worker(os.getpid) != os.getpid()
        assert parallel_map(partial(in_worker, abs), range(0, -20, -1)) == list(range(20))
        with pytest.raises(ValueError, match="non-negative"):
            in_worker(time.sleep, -1)


def test_a_killed_worker_fails_its_own_work_alone():
    with workers():
        with pytest.raises(OSError, match="was killed"):
            in_worker(signal.raise_signal, signal.SIGKILL)
        assert in_worker(abs, -3) == 3
