"""A netlist is frozen, so what follows from it is worked out once, and kept with it."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from tngraph.netlist.model import Netlist

Found = TypeVar("Found")


class _Memo(dict[Callable, Any]):
    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A worker is sent the netlist alone."""
        return _Memo, ()


def once_a_netlist(function: Callable[[Netlist], Found]) -> Callable[[Netlist], Found]:
    """Its callers share the result, and so must not change it."""

    @functools.wraps(function)
    def remembered(netlist: Netlist) -> Found:
        memo = vars(netlist).setdefault("_memo", _Memo())
        if function not in memo:
            memo[function] = function(netlist)
        return memo[function]

    return remembered
