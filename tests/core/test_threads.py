"""Work in threads: its progress, its cancelling, and the properties that threads share."""

import pickle
import time
from contextvars import copy_context
from threading import Barrier, get_ident

import pytest

from relmodels.core import threads
from relmodels.core.caching import cached_property
from relmodels.core.progress import PROGRESS, Progress, still_working, working_on
from relmodels.core.threads import in_threads


class Cancelled(Exception):
    pass


class Slow:
    calls = 0
    meeting = None

    @cached_property
    def value(self):
        self.calls += 1
        if self.meeting:
            self.meeting.wait(5)
        time.sleep(0.05)
        return 7


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(threads, "CORES", 2)


def test_only_the_waiting_thread_tells_the_progress_and_its_exception_ends_the_others():
    tellers, ended = [], []

    def say(step):
        tellers.append(get_ident())
        if len(tellers) == 3:
            raise Cancelled

    def endless(item):
        try:
            for _ in range(1000):
                still_working()
                time.sleep(0.01)
        except Exception:
            ended.append(item)
            raise

    def work():
        PROGRESS.set(Progress(say))
        with working_on("Counting"):
            in_threads(endless, [1, 2])

    with pytest.raises(Cancelled):
        copy_context().run(work)
    assert set(tellers) == {get_ident()} and sorted(ended) == [1, 2]


def test_a_cached_property_is_computed_once_for_all_threads_and_can_be_pickled():
    slow = Slow()
    assert in_threads(lambda each: each.value, [slow] * 4) == [7] * 4
    assert vars(pickle.loads(pickle.dumps(slow))) == {"calls": 1, "value": 7}


def test_the_property_of_one_instance_does_not_wait_for_that_of_another():
    one, other = Slow(), Slow()
    one.meeting = other.meeting = Barrier(2)
    assert in_threads(lambda each: each.value, [one, other]) == [7, 7]
