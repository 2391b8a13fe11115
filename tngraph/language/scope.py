"""The names that are visible at one place in a circuit."""

from dataclasses import dataclass, field

from tngraph import limits
from tngraph.circuit.builder import declared_twice
from tngraph.errors import InputError, Location, did_you_mean
from tngraph.language.syntax import Expression
from tngraph.language.values import Bits


@dataclass(frozen=True, slots=True)
class Signal:
    """A declared bit or bus."""

    stem: str
    width: int | None  # None for a plain bit

    def bits(self, start: int = 0, stop: int | None = None) -> Bits:
        if self.width is None:
            return [self.stem]
        return [f"{self.stem}[{i}]" for i in range(start, self.width if stop is None else stop)]


@dataclass(slots=True)
class Scope:
    """A circuit's body, or one iteration of a loop inside it."""

    entries: dict[str, tuple[int | Signal, Location]] = field(default_factory=dict)
    suffix: str = ""  # tells the wires of one iteration from those of the next

    def iteration(self, variable: str, value: int, location: Location) -> "Scope":
        inner = Scope(dict(self.entries), f"{self.suffix}@{value}")
        inner.define(variable, value, location)
        return inner

    def define(self, name: str, meaning: int | Signal, location: Location) -> None:
        if name in self.entries:
            raise declared_twice(f"`{name}`", location, self.entries[name][1])
        self.entries[name] = meaning, location

    def declare(self, name: str, width: int | None, location: Location) -> Signal:
        if width is not None:
            limits.check_limit("bits in a bus", width, limits.BUS_WIDTH, location)
            if width < 1:
                raise InputError(f"`{name}` has width {width}, but needs at least 1", location)
        # A column keeps apart the wires of two loops that use the same names.
        place = f"{self.suffix}.{location.line}.{location.column}" if self.suffix else ""
        signal = Signal(name + place, width)
        self.define(name, signal, location)
        return signal

    def find(self, name: str) -> int | Signal | None:
        entry = self.entries.get(name)
        return entry[0] if entry else None

    def select(self, reference: Expression, ends: list[int]) -> Bits:
        """The bits that an index or a slice picks."""
        name, where = reference.name, reference.location
        signal = self.find(name)
        if signal is None:
            hint = did_you_mean(name, self.entries) or f"declare it with `wire {name}[width]`"
            raise InputError(f"there is no bus `{name}`", where, hint)
        if isinstance(signal, int) or signal.width is None:
            what = "a number" if isinstance(signal, int) else "a single bit"
            raise InputError(f"`{name}` is {what}, and cannot be indexed", where)
        if reference.kind == "index":
            start, stop, shown = ends[0], ends[0] + 1, str(ends[0])
        else:
            stated = dict(zip(reference.labels, ends, strict=True))
            start, stop = stated.get("start", 0), stated.get("stop", signal.width)
            shown = f"{start}..{stop}"
            if start >= stop:
                hint = "a slice runs upwards and excludes its end, as in `a[0..4]`"
                raise InputError(f"the slice `{name}[{shown}]` is empty", where, hint)
        if start < 0 or stop > signal.width:
            hint = f"`{name}` has the bits 0 to {signal.width - 1}"
            raise InputError(f"`{name}[{shown}]` is out of range", where, hint)
        return signal.bits(start, stop)
