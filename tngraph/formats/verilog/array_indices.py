"""Guards for indices, so that out of range a write does nothing and a read is x.

Yosys cuts an index down to the bits that the array needs, and would reach some other word.
"""

import re
from collections.abc import Iterator

from tngraph.formats.verilog.array_uses import Access, ArrayUses

GUARD = "tngraph_guard"
"""The attribute of the guards' comparisons."""

Insertion = tuple[int, str]


def index_guards(uses: ArrayUses) -> Iterator[Insertion]:
    for access in uses.accesses:
        if not access.varies:
            continue
        indices = [_Index(access, k, uses.text(span)) for k, span in enumerate(access.indices, 1)]
        if access.writes:
            yield access.start, "".join(f"if (!{each.in_range}) ; else " for each in indices)
        for index, (start, stop) in zip(indices, access.indices, strict=True):
            before, after = f"{{{index.sign}, {index.opening}", f"{index.closing}}}"
            if not access.writes:
                before, after = f"{index.in_range} ? {before}", f"{after} : {index.unknown}"
            yield start, before
            yield stop, after


class _Index:
    """Verilog expressions about one index. What is constant in them costs no gate."""

    def __init__(self, access: Access, dimension: int, text: str) -> None:
        low, high = (f"${end}({access.name} , {dimension})" for end in ("low", "high"))
        self.opening = self.closing = ""
        if re.search("[-+*]", text):  # as in Icarus, a sum keeps a carry that the array can use
            address_bits = f"({high} > 1 ? $clog2({high} + 1) : 1)"
            self.opening, self.closing = "(1 ? (", f") : $signed({{{address_bits}{{1'b0}}}}))"
        index = self.opening + text + self.closing
        width, signed = f"$bits({{{index}}})", f"(1 ? -1 : ({text})) < 0"
        value = f"({signed} ? $signed({index}) : $signed({{1'b0, {index}}}))"
        above = f"({signed} || {low} > 0 ? {value} >= (* {GUARD} *) {low} : 1'b1)"
        fits = f"{width} < 31 && 2 ** {width} <= {high} + 1"
        below = f"({fits} ? 1'b1 : {value} <= (* {GUARD} *) {high})"
        self.in_range = f"({above} && {below})"
        self.unknown = f"{{{width}{{1'bx}}}}"
        # Only a negative index needs its sign, which is carried to the width of an integer.
        count = f"({low} < 0 && {width} < 32 ? 32 - {width} : 0)"
        self.sign = f"{{{count}{{{low} < 0 ? {value} < 0 : 1'b0}}}}"
