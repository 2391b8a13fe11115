"""Times whose differences survive, however short a step is beside the time before it."""

from fractions import Fraction
from typing import Any

import numpy as np


class Moments(np.ndarray):
    """An array of floats that also keeps each time exactly.

    A turn of 1e14 after one of 1e40 is lost in the last digit of their sum. So the difference of
    two such arrays, which is what `np.diff` and `np.trapezoid` take, comes from the exact times.
    """

    _exact: np.ndarray | None

    @classmethod
    def of(cls, times: list[Fraction]) -> "Moments":
        moments = np.array(times, float).view(cls)
        moments._exact = np.array(times, object)
        return moments

    def __array_finalize__(self, source: Any) -> None:
        self._exact = None

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        if isinstance(part, Moments) and self._exact is not None:
            part._exact = self._exact[key]
        return part

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        exact: list[Any] = [getattr(each, "_exact", None) for each in inputs]
        subtracts = ufunc is np.subtract and method == "__call__" and not options
        if subtracts and all(each is not None for each in exact):
            return np.asarray(np.subtract(*exact), float)
        for target in options.get("out", ()):
            if isinstance(target, Moments):
                target._exact = None
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        return getattr(ufunc, method)(*map(_plain, inputs), **options)


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, Moments) else value
