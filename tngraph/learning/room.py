"""Refusing, before the work, a table that memory would not hold."""

import psutil

from tngraph.learning.cells import DataError

_BYTES_A_CELL = 8 * 5  # a double, in as many copies as the work holds at once


def check_memory(what: str, cells: int, hint: str = "") -> None:
    if (needed := _BYTES_A_CELL * cells) < 2**27:
        return
    if needed > (free := _free_bytes()):
        message = f"{what} need about {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free"
        raise DataError(message, hint=hint)


def _free_bytes() -> int:
    free, process = psutil.virtual_memory().available, psutil.Process()
    if hasattr(process, "rlimit") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, cap - process.memory_info().vms)
    return max(int(free), 0)
