"""Compile the numerical kernels now, so that no later command waits for that."""

import argparse
import os
from importlib import import_module

EXAMPLES = ("relmodels compile",)

MODULES_WITH_KERNELS = (
    "decomposition.sifting",
    "forecasting.defects.arrivals",
    "forecasting.defects.futures",
    "forecasting.defects.sampling",
    "forecasting.defects.stretches",
    "forecasting.ending.edits",
    "learners.holt_winters",
    "learners.kernels.arima",
    "learners.kernels.gep",
    "learners.kernels.svr",
    "models.local_rate.filters",
    "models.negative_binomial",
    "release.criteria.late_fixes",
    "release.simulation.extra_fixes",
    "release.simulation.replay",
)

_FOR_THIS_PROCESSOR = (
    "They serve this kind of processor only. For an image that runs on others, set NUMBA_CPU_NAME=generic, "
    "both now and when it runs."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add nothing, since the command takes no arguments."""


def execute(args: argparse.Namespace) -> int:
    from relmodels.core.kernel_folders import folder_for_new_kernels
    from relmodels.core.kernels import Kernel

    folder = folder_for_new_kernels()
    if folder is None:
        raise OSError("No folder can keep the kernels. Set NUMBA_CACHE_DIR to one that you can write to.")
    modules = [import_module(f"relmodels.{name}") for name in MODULES_WITH_KERNELS]
    kernels = dict.fromkeys(each for module in modules for each in vars(module).values() if isinstance(each, Kernel))
    for kernel in kernels:
        kernel.compile_ahead()
    if any(kernel.stats.cache_misses for kernel in kernels):
        print(f"All {len(kernels)} kernels are compiled, and the new ones are kept in {folder}.")
    else:
        print(f"All {len(kernels)} kernels were compiled already.")
    if "NUMBA_CPU_NAME" not in os.environ:
        print(_FOR_THIS_PROCESSOR)
    return 0
