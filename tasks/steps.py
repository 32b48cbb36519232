"""Plain functions as Prefect tasks that keep their types.

Prefect searches every argument for futures, which is slow on a plan of fits, and it draws an edge for each object
that two tasks merely share. So arguments and results travel sealed, and a step names the
steps whose results it takes.
"""

import inspect
import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, ParamSpec, TypeVar
from uuid import UUID
from weakref import WeakKeyDictionary

from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture

from relmodels.core.workers import in_worker

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_MAKERS: WeakKeyDictionary[Any, State[Any]] = WeakKeyDictionary()
"""The final state of the task that made each value that is still in use."""
LAST_FINISHED: deque[UUID] = deque(maxlen=1)
"""The task run that ended last. A server that has recorded it has recorded them all."""


# The UI shows each task's state, so a line in the log for each success would only bury the others.
logging.getLogger("prefect.task_runs").addFilter(lambda record: "Finished in state Completed" not in str(record.msg))


class Sealed(Generic[Result]):
    """Not a dataclass, so that Prefect neither looks inside nor copies it into a run's parameters."""

    def __init__(self, value: Result, name: str = "") -> None:
        self.value, self.name = value, name

    def take(self) -> Result:
        """Prefect's records of a task refer to each other, and would hold the value until a full garbage collection."""
        value = self.value
        del self.value
        return value


@dataclass(frozen=True)
class Pending(Generic[Result]):
    _future: PrefectFuture[Sealed[Result]]
    _parts: Callable[[Result], Iterable[object]]

    def result(self) -> Result:
        self._future.wait()
        return _opened(self._future.state, self._parts)


@dataclass(frozen=True)
class Step(Generic[Arguments, Result]):
    """A task that runs in the flow's own process, so it may use the disk and the network."""

    function: Callable[Arguments, Result]
    run_name: str
    """A template over the function's parameters."""
    waits: Sequence[float] = ()
    """After a passing fault, it is tried again after each of these."""
    parts: Callable[[Result], Iterable[object]] = lambda result: ()
    """The parts of the result that later steps take one by one."""
    _task: Any = field(init=False, repr=False)

    def __post_init__(self) -> None:
        retrying: dict[str, Any] = {}
        if self.waits:
            retrying = {
                "retries": len(self.waits),
                "retry_delay_seconds": list(self.waits),
                "retry_condition_fn": _may_pass,
            }
        name = self.function.__name__.lstrip("_")
        made = task(name=name, task_run_name="{call.name}", cache_policy=NO_CACHE, persist_result=False, **retrying)
        object.__setattr__(self, "_task", made(_run))

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        call = self._call(self.function, arguments, keywords)
        return _opened(self._task(call, wait_for=list(_makers(arguments)), return_state=True), self.parts)

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Sealed[Any]:
        given = inspect.signature(self.function).bind(*arguments, **keywords).arguments
        return Sealed(partial(function, *arguments, **keywords), self.run_name.format(**given))


class Computation(Step[Arguments, Result]):
    """A task that only computes, in a worker process or on the Dask cluster."""

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return self.submit(*arguments, **keywords).result()

    def submit(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Pending[Result]:
        call = self._call(partial(in_worker, self.function), arguments, keywords)
        return Pending(self._task.submit(call, wait_for=list(_makers(arguments))), self.parts)


def results(pending: Iterable[Pending[Result]]) -> list[Result]:
    return [each.result() for each in pending]


def step(run_name: str, *waits: float) -> Callable[[Callable[Arguments, Result]], Step[Arguments, Result]]:
    return lambda function: Step(function, run_name, waits)


def _run(call: Sealed[Callable[[], Result]]) -> Sealed[Result]:
    result = call.value()
    call.take()  # Not before, since a retry needs it.
    return Sealed(result)


def _opened(state: State[Any], parts: Callable[[Result], Iterable[object]]) -> Result:
    """The result of a finished task, or else its exception."""
    LAST_FINISHED.extend(filter(None, [state.state_details.task_run_id]))
    result: Result = state.result().take()
    maker = state.model_copy(update={"data": "made"})  # Without the result, which would then never be freed.
    for value in (result, *parts(result)):
        if _has_identity(value):
            _MAKERS[value] = maker
    return result


def _makers(values: Iterable[object]) -> Iterator[State[Any]]:
    for value in values:
        if isinstance(value, list):
            yield from _makers(value)
        elif _has_identity(value) and value in _MAKERS:
            yield _MAKERS[value]


def _has_identity(value: object) -> bool:
    return type(value).__hash__ is object.__hash__ and hasattr(value, "__weakref__")


def _may_pass(_task: Any, _run: Any, state: Any) -> bool:
    """The network and the disk can recover. Bad input and a failing model can't."""
    return isinstance(state.data, OSError)
