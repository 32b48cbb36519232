"""How numba compiles our loops: on their first call, once for all processes, and into a cache that lasts.

numba's own cache can't be read from a folder that can't be written to. It also overlooks a change in a module that a
kernel imports from, and its older releases take a new install of the same source for a change.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable

from relmodels.core.kernel_folders import (
    folder_for_new_kernels,
    kernel_folders,
    say_that_compiling_begins,
    turn_to_compile,
)
from relmodels.core.kernel_types import signatures_of

Function = Callable[..., Any]

_EXACT = {"error_model": "numpy", "fastmath": False}
# Reassociation lets loops vectorise. It is fixed at compile time, so results still repeat exactly.
_REORDERED = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp"}}


class Kernel(CPUDispatcher):
    """A compiled function that Python calls. It releases the GIL."""

    def __init__(self, function: Function, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options | {"nopython": True, "nogil": True, "no_cfunc_wrapper": True})
        self._cache = _Cache(function)

    def compile(self, signature: Any) -> Any:
        # numba's lock comes first, as it does when one kernel calls another. Two threads could otherwise deadlock.
        with global_compiler_lock, turn_to_compile(f"{self.py_func.__module__}.{self.py_func.__name__}"):
            return super().compile(signature)

    def compile_ahead(self) -> None:
        """Compile each signature that the annotations give, unless the cache has it."""
        for signature in signatures_of(self.py_func):
            self.compile(signature)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Annotate its arguments with the types of `kernel_types`."""
    return Kernel(function, _EXACT)


def reordered_kernel(function: Function) -> Function:
    """Compile a kernel whose arithmetic may be reordered for speed."""
    return Kernel(function, _REORDERED)


def part(function: Function) -> Function:
    """Let kernels call a function. It is compiled and cached as a part of them, which costs less than a kernel."""
    return register_jitable(**_EXACT)(function)


def inlined_part(function: Function) -> Function:
    """Let kernels use a function in their innermost loops, where a call would cost more than its work."""
    return register_jitable(**_EXACT, forceinline=True)(function)


def reordered_part(function: Function) -> Function:
    """Let kernels call a function whose arithmetic may be reordered for speed."""
    return register_jitable(**_REORDERED)(function)


class _Cache(NullCache):
    """The compiled forms of one kernel, in all the folders that may hold them."""

    def __init__(self, function: Function) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in kernel_folders():
            stored = _cache_in(folder, self._function)
            try:
                if found := stored.load_overload(signature, context):
                    return found
            except (OSError, EOFError, pickle.UnpicklingError):  # A damaged file is compiled again.
                with suppress(OSError):
                    stored.flush()
        say_that_compiling_begins()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if folder := folder_for_new_kernels():
            with suppress(OSError):  # The kernel works all the same, as when the disk is full.
                _cache_in(folder, self._function).save_overload(signature, compiled)


def _cache_in(folder: Path, function: Function) -> Any:
    """numba's cache of a function in this folder, valid for as long as the text of its sources stays the same."""

    class Locator:
        @classmethod
        def from_function(cls, *_: object) -> "Locator":
            return cls()

        def ensure_cache_path(self) -> None:
            folder.mkdir(parents=True, exist_ok=True)

        def get_cache_path(self) -> str:
            return str(folder)

        def get_source_stamp(self) -> str:
            return _stamp(function.__module__)

        def get_disambiguator(self) -> str:
            return function.__module__.split(".")[-2]

    class Implementation(CompileResultCacheImpl):
        _locator_classes = [Locator]  # type: ignore[list-item]  # noqa: RUF012

    class CacheInFolder(FunctionCache):
        _impl_class = Implementation

    return CacheInFolder(function)


@cache
def _stamp(name: str) -> str:
    """A hash of a module's source, and of those modules of its package whose functions and classes it imports."""
    package = name.partition(".")[0]
    members = [each for each in vars(sys.modules[name]).values() if inspect.isfunction(each) or inspect.isclass(each)]
    modules = {name} | {each.__module__ for each in members if each.__module__.startswith(f"{package}.")}
    sources = [Path(inspect.getfile(sys.modules[module])).read_bytes() for module in sorted(modules)]
    return hashlib.sha256(b"".join(sources)).hexdigest()
