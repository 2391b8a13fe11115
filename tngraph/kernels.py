"""Compiled loops: how they are declared, and how they are spread over the cores."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable)
Returned = TypeVar("Returned")


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. The caller provides every array.

    Kernels release the GIL and are threaded by `in_parallel`. Numba's own `parallel=True`
    compiles several times more slowly, and cannot be interrupted.
    """
    return _compiled(function)


def subroutine(function: Function) -> Function:
    """A kernel that only other kernels call. Without a wrapper it compiles in half the time."""
    return _compiled(function, no_cpython_wrapper=True)


def _compiled(function: Function, **options: bool) -> Function:
    # With no allocation there is no need to count references, which is slow to compile and run.
    compiled = numba.njit(
        cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options
    )(function)
    typed = compiled.get_call_template

    def typed_plainly(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """Numba would compile a callee anew for each constant that it is passed."""
        return typed(tuple(map(numba.types.unliteral, arguments)), keywords)

    compiled.get_call_template = typed_plainly
    return cast(Function, compiled)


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


def in_parallel(work: Callable[[int, int], Returned], starts: range) -> Iterator[Returned]:
    """`work(start, stop)` for each step of a range, in order. Few results wait at any time."""
    spans = ((start, min(start + starts.step, starts.stop)) for start in starts)
    if starts.stop - starts.start <= starts.step or core_count() == 1:
        yield from itertools.starmap(work, spans)
        return
    pool = ThreadPoolExecutor(core_count())
    running: deque[Future[Returned]] = deque()
    try:
        for span in spans:
            running.append(pool.submit(work, *span))
            if len(running) > 2 * core_count():
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
