"""Compiled loops: how they are declared, and how they are spread over the cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable)
Returned = TypeVar("Returned")


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk.

    Kernels release the GIL and are threaded by `in_parallel`. Numba's own `parallel=True`
    compiles several times more slowly, and cannot be interrupted.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def _count_ones(context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.int64), emit


count_ones: Callable[[int], int] = intrinsic(_count_ones)
"""The set bits of a 64-bit word, in one instruction. For kernels only."""


def core_count() -> int:
    """The cores that this process may use, at most `NUMBA_NUM_THREADS`."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(allowed or 1, numba.config.NUMBA_NUM_THREADS))


def in_parallel(work: Callable[[int, int], Returned], count: int, chunk: int) -> list[Returned]:
    """Call `work(start, stop)` on every chunk of `range(count)`; results come in order."""
    spans = [(start, min(start + chunk, count)) for start in range(0, count, chunk)]
    if len(spans) < 2 or core_count() == 1:
        return [work(*span) for span in spans]
    pool = ThreadPoolExecutor(core_count())
    try:
        return list(pool.map(lambda span: work(*span), spans))
    finally:
        pool.shutdown(cancel_futures=True)
