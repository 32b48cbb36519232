"""A cached property that threads can share."""

import functools
from threading import RLock
from typing import TYPE_CHECKING, Any, TypeVar

from relmodels.core.progress import still_working

Value = TypeVar("Value")
_LOOK_SECONDS = 0.2


class _SharedProperty(functools.cached_property[Value]):
    """A property that is computed once for each instance, while other threads that need the same value wait for it.

    That of Python 3.11 has one lock for all instances, so unrelated work would wait too. Later ones have no lock.
    """

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return self
        values = vars(instance)
        name = str(self.attrname)
        lock = values.setdefault(f"the lock of {name}", RLock())
        while not lock.acquire(timeout=_LOOK_SECONDS):
            still_working()
        try:
            return values[name] if name in values else values.setdefault(name, self.func(instance))
        finally:
            values.pop(f"the lock of {name}", None)  # A lock can't be pickled.
            lock.release()


if TYPE_CHECKING:  # Type checkers know the standard one, which is used in the same way.
    from functools import cached_property as cached_property
else:
    cached_property = _SharedProperty
