"""What Yosys makes of each array, and the refusal of those that it gets wrong or cannot finish.

Yosys keeps an array as a memory, or *splits* it into one wire a word. To learn its bounds, a first
run declares a *twin* beside it.
"""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tngraph import limits
from tngraph.errors import InputError, Location
from tngraph.formats.verilog.array_indices import Insertion
from tngraph.formats.verilog.array_uses import ArrayUses
from tngraph.formats.verilog.source import Part
from tngraph.formats.verilog.yosys import locate

_TWIN = "$twin"
_MEMORY = re.compile(
    r'(?m)^  attribute \\src "(.*)"\n(?:  attribute .*\n)*'
    r"  memory (?:width (\d+) )?(?:size (\d+) )?(?:offset (\S+) )?(\S+)$"
)
_WIRE = re.compile(r"(?m)^  wire (.*?)\\(\S+?)(?:\[(\d+)\])?$")
_SPLIT_ACCESS = re.compile(r"\$mem2reg_(rd|wr)\$\\(\S+?)\$part")
_SPLIT_WRITE = re.compile(
    r"(?m)^ +assign \S*\$mem2reg_wr\$\\(\S+?)\$(part\d+\.v):(\d+)\$\d+_ADDR\S* (.*)$"
)
_NO_DIMENSION = 99
_TOO_LARGE = re.compile(rf"Dimension {_NO_DIMENSION} out of range in `\\(.*?)'")


class Fault(NamedTuple):
    offset: int
    array: str
    message: str
    hint: str


def twins(uses: ArrayUses) -> Iterator[Insertion]:
    """A twin starts at its array's first address, and has a second word if bits ascend.

    Its bound is an error if the array is too large, which Yosys meets before it unrolls a loop.
    """
    for each in uses.declarations:
        name, count = f"{each.name} ", len(each.dimensions)
        words = " * ".join(f"$size({name}, {k + 1})" for k in range(count))
        large = f"64'd1 * {words} > {limits.BUS_WIDTH} || $bits({name}) > {limits.ARRAY_BITS}"
        for bounds in (uses.text(span).split(":") for span in each.dimensions):
            if len(bounds) == 2:  # in 32 bits, `2 ** 32 - 1` would be -1
                large += "".join(f" || ({bound}) + 64'sd0 > {2**31 - 1}" for bound in bounds)
        first = f"$low({name}, {large} ? {_NO_DIMENSION} : 1) * {int(count == 1)}"
        more = "0"
        if any(access.array is each and access.selects for access in uses.accesses):
            more = f"($left({name}, {count + 1}) < $right({name}, {count + 1}) ? 1 : 0)"
        if not each.has_value:
            yield each.dimensions[-1][1] + 1, f", {each.name}{_TWIN} [{first}:{first} + {more}]"


def explained(error: InputError) -> InputError:
    """The error of a first run, in the user's terms if a twin caused it."""
    if not (found := _TOO_LARGE.match(error.message)):
        return error
    name = _own_name(found[1])
    most = f"{limits.ARRAY_BITS:,} bits, in at most {limits.BUS_WIDTH:,} words"
    where = error.location and error.location.narrowed_to(name)
    return InputError(f"the array `{name}` is too large: the limit is {most}", where)


class Shapes:
    """From the flat design of a first run, in RTLIL. A name is a path such as `u.mem`."""

    def __init__(self, rtlil: str, parts: Mapping[str, Part]) -> None:
        self._first: dict[str, int] = {}
        self._ascending: set[str] = set()
        self._total = self._stored = 0
        self._places: dict[str, Location | None] = {}
        self._read_memories(rtlil, parts)
        wires = _WIRE.findall(rtlil)
        twinned = {name.removesuffix(_TWIN): at for _, name, at in wires if name.endswith(_TWIN)}
        arrays = {*self._first, *twinned}
        self._words = [(kind, name, int(at)) for kind, name, at in wires if at and name in arrays]
        self._flattened = {_own_name(name) for name, at in twinned.items() if not at}
        self._split_uses = {(use, _own_name(name)) for use, name in _SPLIT_ACCESS.findall(rtlil)}
        self._split_writes = sorted(set(_SPLIT_WRITE.findall(rtlil)))
        for kind, name, _ in self._words:
            if ("wr", _own_name(name)) in self._split_uses:
                width = re.search(r"width (\d+)", kind)
                self._count(int(width[1]) if width else 1, True, self._places.get(name))

    def split_words(self) -> dict[str, bool]:
        """The wires of split arrays, and whether each is declared: Yosys always starts at 0."""
        return {f"{name}[{at}]": at >= self._first.get(name, 0) for _, name, at in self._words}

    def holds(self, array: str) -> bool:
        """Whether the design has an array of that name, and not only a test bench."""
        return array.removeprefix("\\") in map(_own_name, self._first)

    def fault(self, uses: ArrayUses, alias: str) -> Fault | None:
        """The first that Yosys would read wrongly."""
        split = {name for _, name, _ in self._words}
        built = set(map(_own_name, [*split, *self._first]))
        negative = {_own_name(name) for name in split if self._first.get(name, 0) < 0}
        ascending = {_own_name(name) for name in self._ascending - split}
        odd = {_own_name(name) for kind, name, _ in self._words if re.search("upto|offset", kind)}
        for each in uses.declarations:
            if each.name.removeprefix("\\") in self._flattened:
                message = f"Yosys cannot make `{each.name}` an array of this type"
                return Fault(each.start, each.name, message, "use plain vectors as its words")
        for access in uses.accesses:
            name = access.name.removeprefix("\\")
            by_signal = (
                access.varies and ("wr" if access.writes else "rd", name) in self._split_uses
            )
            if by_signal and name in negative:
                message = f"Yosys loses the words of `{name}` that have negative addresses"
                return Fault(access.start, name, message, "number them from 0")
            misplaced = name in ascending if access.writes else by_signal and name in odd
            if access.selects and misplaced:
                message = f"Yosys would select the wrong bits of this word of `{name}`"
                return Fault(access.start, name, message, "declare its words as `[N-1:0]`")
            if access.writes and access.may_dip and name in built:
                message = f"Yosys would drop this write to `{name}` where it reaches below bit 0"
                return Fault(access.start, name, message, "select upwards, as in `[low +: 4]`")
        return self._unguarded_write(uses, alias)

    def _unguarded_write(self, uses: ArrayUses, alias: str) -> Fault | None:
        """One by a signal into a split array, which only Yosys has found."""
        for path, part, line, address in self._split_writes:
            name, (start, stop) = _own_name(path), uses.statement_at(int(line))
            own = (each for each in uses.accesses if each.name.removeprefix("\\") == name)
            if part != alias or any(each.writes and start <= each.start < stop for each in own):
                continue
            if _may_be_cut(address, uses.text((start, stop))):
                message = f"Yosys may cut the index of this write to `{name}`, and hit another word"
                hint = "give the index a wire of its own, no wider than the array needs"
                return Fault(uses.line_start(int(line)), name, message, hint)
        return None

    def _read_memories(self, rtlil: str, parts: Mapping[str, Part]) -> None:
        written = set(re.findall(r"(?m)^ +memwr (\S+)", rtlil))
        for source, width, size, offset, name in _MEMORY.findall(rtlil):
            array, where = name.removeprefix("\\").removesuffix(_TWIN), locate(source, parts)
            self._places[array] = where = where and where.narrowed_to(_own_name(array))
            if name.endswith(_TWIN):
                self._first[array] = int(offset or 0)
                self._ascending.update([array] * (size == "2"))
            else:
                self._count(int(width or 1) * int(size or 0), name in written, where)

    def _count(self, bits: int, written: bool, where: Location | None) -> None:
        self._total += bits
        self._stored += bits * written
        limits.check_limit("bits in arrays", self._total, limits.ARRAY_BITS, where)
        limits.check_limit("bits in arrays that are written", self._stored, limits.RAM_BITS, where)


def _may_be_cut(address: str, statement: str) -> bool:
    """Whether Yosys's address has a slice that the user did not write, or may have lost a part."""
    written = "".join(statement.split())
    slices = re.findall(r"(\S+) (\[[\d:]+\])", address)
    return "[{" in written or any(_own_name(name) + bits not in written for name, bits in slices)


def _own_name(path: str) -> str:
    return path.removeprefix("\\").rpartition(".")[2]
