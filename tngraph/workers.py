"""Running tasks in other processes: on this machine, or on a Dask cluster."""

import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import contextmanager
from typing import TypeVar

from tngraph.errors import DesignError, InputError, whole

Task = TypeVar("Task")
Returned = TypeVar("Returned")

_CONNECT_SECONDS = 10


def run_tasks(
    function: Callable[[Task], Returned],
    tasks: Sequence[Task],
    workers: int | None,
    scheduler: str | None,
) -> Generator[tuple[int, Returned], None, None]:
    """Each task's index and result, as they finish. Closing the iterator ends the work."""
    from tngraph.kernels import core_count

    if scheduler is not None and workers is not None:
        raise InputError(
            "--workers is for local processes, and --scheduler for a cluster; give one"
        )
    count = min(core_count() if workers is None else whole("workers", workers, 1), len(tasks))
    if scheduler is not None:
        yield from _on_cluster(function, tasks, scheduler)
    elif count > 1:
        yield from _on_processes(function, tasks, count)
    else:
        yield from enumerate(map(function, tasks))


def _on_processes(
    function: Callable[[Task], Returned], tasks: Sequence[Task], count: int
) -> Iterator[tuple[int, Returned]]:
    # Unlike multiprocessing, loky does not run the user's script again in each worker.
    from loky import ProcessPoolExecutor

    with tempfile.TemporaryDirectory(prefix="tngraph-", ignore_cleanup_errors=True) as scratch:
        setting = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "TMPDIR": scratch}
        pool = ProcessPoolExecutor(
            count, initializer=_end_with, initargs=(os.getpid(),), env=setting
        )
        try:
            with _interrupts_held():
                futures = {pool.submit(function, task): index for index, task in enumerate(tasks)}
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
        except BrokenExecutor:
            raise DesignError(
                "a worker process died", hint="it may have run out of memory"
            ) from None
        finally:
            pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit the mask, so Ctrl-C reaches the parent alone, which then ends them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end its workers, so each watches for that itself."""
    import psutil

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        for child in psutil.Process().children(recursive=True):
            child.kill()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent or os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    function: Callable[[Task], Returned], tasks: Sequence[Task], address: str
) -> Iterator[tuple[int, Returned]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask", hint='pip install "dask[distributed]"') from None
    if not address.strip():
        raise InputError("--scheduler needs an address", hint="as in tcp://127.0.0.1:8786")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at `{address}`: {error}") from None
    with client:
        futures = {
            client.submit(function, task, pure=False): index for index, task in enumerate(tasks)
        }
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except (
            distributed.KilledWorker,
            distributed.CancelledError,
            OSError,
            ImportError,
        ) as error:
            hint = "every worker needs this version of tngraph"
            raise DesignError(f"the cluster could not finish a task: {error}", hint=hint) from None
