"""New signal names that clash with none in use."""

from collections.abc import Iterable


class Names:
    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)
        self._last_suffix: dict[str, int] = {}

    def fresh(self, wanted: str, separator: str = ".") -> str:
        """`wanted` if it is free, or else `wanted` with a number."""
        name = wanted
        while name in self._taken:
            suffix = self._last_suffix[wanted] = self._last_suffix.get(wanted, 0) + 1
            name = f"{wanted}{separator}{suffix}"
        self._taken.add(name)
        return name
