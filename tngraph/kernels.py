"""Compiled loops: how they are declared, and how they are spread over the cores."""

import functools
import hashlib
import itertools
import os
import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable)
Returned = TypeVar("Returned")

_IMPORT = re.compile(rb"^from (tngraph[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. The caller provides every array.

    Kernels release the GIL and are threaded by `in_parallel`. Numba's own `parallel=True`
    compiles several times more slowly, and cannot be interrupted.
    """
    return _compiled(function)


def subroutine(function: Function) -> Function:
    """A kernel that only other kernels call. Without a wrapper it compiles in half the time."""
    return _compiled(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A subroutine for which a call, with its many arrays, would cost more than its work."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)


def expanded(function: Function) -> Function:
    """One that is written out in its caller, since Numba returns no records or views."""
    return _compiled(function, no_cpython_wrapper=True, inline="always")


def inlined_kernel(function: Function) -> Function:
    """The same, for one that Python calls too."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, **options: bool | str) -> Function:
    if numba.config.DISABLE_JIT:  # compiled code overflows and divides by 0 without a word
        return np.errstate(all="ignore")(function)
    # With no allocation there is no need to count references, which is slow to compile and run.
    compiled = numba.njit(
        nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options
    )(function)
    with suppress(RuntimeError, OSError):  # with no folder to write to, each process compiles
        compiled._cache = _PackageCache(function)
    typed = compiled.get_call_template

    def typed_plainly(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """Numba would compile a callee anew for each constant that it is passed."""
        return typed(tuple(map(numba.types.unliteral, arguments)), keywords)

    compiled.get_call_template = typed_plainly
    return cast(Function, compiled)


class _PackageCache(FunctionCache):
    """Numba watches only a kernel's own file, and so would keep a stale copy of what it calls."""

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        digest = _source_digest(function.__module__)
        self._cache_file._source_stamp = self._cache_file._source_stamp, digest

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (AttributeError, ImportError, TypeError):  # it names a type of an earlier version
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, AttributeError, ImportError, TypeError):
            super().save_overload(signature, compiled)


@functools.cache
def _source_digest(module: str) -> str:
    """Of a module and all of ours that it imports, directly or not."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name], imported = _source_and_imports(name)
            waiting += imported
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()


@functools.cache
def _source_and_imports(module: str) -> tuple[bytes, list[str]]:
    path = Path(__file__).parents[1].joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    imported = []
    for home, names in _IMPORT.findall(source):
        imported.append(home.decode())
        folder = Path(__file__).parents[1].joinpath(*home.decode().split("."))
        if folder.is_dir():  # a package's names may be modules
            members = re.findall(r"\w+", names.decode())
            imported += [f"{home.decode()}.{m}" for m in members if (folder / f"{m}.py").exists()]
    return source, imported


def is_cached(compiled: Any) -> bool:
    """Whether this kernel, once compiled, is kept for the next process."""
    return isinstance(compiled._cache, _PackageCache)


def record_type(*names: str) -> np.dtype:
    """Numbers by name. Kernels and Python both read an element's fields as attributes."""
    return np.dtype((np.record, [(name, float) for name in names]))


def _emit_count_ones(context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.int64), emit


def _count_ones_in_python(word: int) -> int:
    return (int(word) % 2**64).bit_count()


count_ones: Callable[[int], int] = (
    _count_ones_in_python if numba.config.DISABLE_JIT else intrinsic(_emit_count_ones)
)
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
