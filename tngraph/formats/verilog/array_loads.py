"""`$readmemh` and `$readmemb` as plain assignments.

Yosys misreads their files, and loads them before all else. So a first run only records each call's
*key*, the values of its arguments, and the next finds assignments in front of the call that take
its place for that key.
"""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from tngraph.errors import InputError, Location, warn
from tngraph.files import read_text
from tngraph.formats.verilog.array_uses import Load
from tngraph.formats.verilog.memory_files import Target, read_words
from tngraph.formats.verilog.source import Part, files_named, folders_for

_FIELD_BITS = 64
_RECORDED = re.compile(r"(?m)^ +assign \S*tngraph_load_(\d+)\.key\S* \d+'([01]+)$")


@dataclass(frozen=True)
class Call:
    """A load, and its place. No other call in the design has its number."""

    load: Load
    number: int
    where: Location

    @property
    def array(self) -> str:
        return self.load.arguments[1].strip()

    def recording(self) -> str:
        key = self._key()
        block = f"tngraph_load_{self.number} reg [$bits({key}) - 1:0] key; key = {key};"
        return f"if (1) begin : {block} end else "

    def assignments(self, key: str, parts: Mapping[str, Part]) -> str:
        _, (bits, *numbers) = self._decoded(key)
        count = 2 * self.load.dimensions
        ends = zip(numbers[:count:2], numbers[1:count:2], strict=True)
        ranges = [range(low, high + 1) for low, high in ends]
        indices = ["".join(f"[{k}]" for k in each) for each in itertools.product(*ranges)]
        first = ranges[0].start if len(ranges) == 1 else 0
        addresses = self._addresses(range(first, first + len(indices)), numbers[count:])
        width = bits // math.prod(map(len, ranges))
        target = Target(self.array, addresses, width, takes_addresses=len(ranges) == 1)
        file = self.file(key, parts)
        words = read_words(read_text(file), str(file), self.load.digit_bits, target)
        body = " ".join(
            f"{self.array} {indices[address - first]} = {width}'b{word};"
            for address, word in words.items()
        )
        return f"if ({self._key()} == {len(key)}'b{key}) begin {body} end else "

    def file(self, key: str, parts: Mapping[str, Part]) -> Path:
        name = self._decoded(key)[0]
        folders = folders_for(self.where.file, [p.file for p in parts.values() if p.given])
        if not (files := files_named(name, folders)):
            hint = "it is sought beside the Verilog files, and then in the working folder"
            if not name:
                hint = "give the parameter a file's name, or test it with `if`"
            raise InputError(f"there is no file `{name}` for `{self.array}`", self.where, hint)
        if other := next((f for f in files[1:] if read_text(f) != read_text(files[0])), None):
            warn(f"`{files[0]}` is read, and not `{other}`, which differs", self.where)
        return files[0]

    def _fields(self) -> list[str]:
        dimensions = range(1, self.load.dimensions + 1)
        ends = [f"${end}({self.array} , {k})" for k in dimensions for end in ("low", "high")]
        return [f"$bits({self.array} )", *ends, *self.load.arguments[2:]]

    def _key(self) -> str:
        fields = (f"({each}) + {_FIELD_BITS}'sd0" for each in self._fields())
        return f"{{{self.load.arguments[0]}, {', '.join(fields)}}}"

    def _decoded(self, key: str) -> tuple[str, list[int]]:
        """The file's name, and the fields."""
        length = len(key) - _FIELD_BITS * len(self._fields())
        data = int(key, 2).to_bytes((len(key) + 7) // 8)
        name, size = data[: (length + 7) // 8], _FIELD_BITS // 8
        fields = (data[k : k + size] for k in range(len(name), len(data), size))
        numbers = [int.from_bytes(each, signed=True) for each in fields]
        return name.replace(b"\0", b"").decode("utf-8", "replace"), numbers

    def _addresses(self, words: range, given: Sequence[int]) -> range:
        if self.load.overwritten:
            message = f"an earlier `<=` to `{self.array}` takes effect after this file is loaded"
            raise InputError(message, self.where, "assign with `=` in an `initial` block")
        if given and self.load.dimensions > 1:
            message = (
                f"`{self.array}` has several dimensions, and simulators differ on its addresses"
            )
            raise InputError(message, self.where, "load the whole array")
        for address in given:
            if address not in words:
                ends = f"{words[0]} to {words[-1]}"
                message = f"the address {address} is outside the words {ends} of `{self.array}`"
                raise InputError(message, self.where)
        start, finish = (*given, *(words[0], words[-1])[len(given) :])
        return range(start, finish + 1) if start <= finish else range(start, finish - 1, -1)


def recorded_keys(rtlil: str) -> list[tuple[int, str]]:
    """The number and the key of each call that the design makes."""
    return list(dict.fromkeys((int(number), key) for number, key in _RECORDED.findall(rtlil)))
