"""Sparing Python's collector a search through a large circuit as it grows."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 5_000_000


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Reading and compiling make millions of objects that live on, and hardly any cycles."""
    before = gc.get_threshold()
    if not 0 < before[0] < _OBJECTS_BETWEEN_COLLECTIONS:  # another caller will put it back
        yield
        return
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)
