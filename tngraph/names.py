"""New signal names that clash with none in use."""

import re
from collections.abc import Container, Iterable


class Names:
    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)
        self._last_suffix: dict[str, int] = {}

    def reserve(self, names: Iterable[str]) -> None:
        self._taken.update(names)

    def fresh(self, wanted: str, separator: str = ".") -> str:
        """`wanted` if it is free, or else `wanted` with a number."""
        name = wanted
        while name in self._taken:
            suffix = self._last_suffix[wanted] = self._last_suffix.get(wanted, 0) + 1
            name = f"{wanted}{separator}{suffix}"
        self._taken.add(name)
        return name


def next_state_names(registers: Iterable[str], outputs: Iterable[str]) -> list[str]:
    """For each register `q` or `q[0]`, an unused output name such as `q_next` or `q_next[0]`."""
    names = Names(outputs)
    return [names.fresh(re.sub(r"(\[-?\d+\])?$", r"_next\1", each, count=1)) for each in registers]


def as_once_named(output: str, known: Container[str]) -> str:
    """Older netlists have `q[-1]_next` for `q_next[-1]`."""
    former = re.sub(r"_next(\[-\d+\])$", r"\1_next", output)
    return former if former in known and output not in known else output
