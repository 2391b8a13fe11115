"""Columns of a vector file that say which row is which, and give no input: tick, shot and clock."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise

from tngraph.errors import InputError, Location, warn
from tngraph.files.spreadsheet import read_bit
from tngraph.netlist.model import Netlist

_COUNT = re.compile(r"(?i)(tick|cycle|step|pattern)s?(_\d+)?")
_TIME = re.compile(r"(?i)t|time")
_SHOT = re.compile(r"shot(_\d+)?")
_CLOCK = re.compile(r"(?i)(\w+_|[a-z]|sys)?cl(oc)?k(_?(i|in|[0-9]\w*))?|ck")
_NUMBER = re.compile(r"[-+]?[0-9]{1,30}([.,][0-9]{0,30})?")


@dataclass
class RowLabels:
    """`cells` gives a column as text, and `locate` a cell's place; the header is row −1."""

    netlist: Netlist
    cells: Callable[[str], Sequence[str]]
    locate: Callable[[int, str], Location | None]
    titles: set[str] = field(default_factory=set)

    def rows_to_run(self, titles: Sequence[str], is_result: bool) -> list[int] | None:
        """Take the labels among `titles`, which are no ports. None stands for every row.

        With memory each row is the next tick, so labels that say otherwise are refused.
        """
        shots = [title for title in titles if _SHOT.fullmatch(title)]
        counts = [title for title in titles if _COUNT.fullmatch(title)]
        times = [title for title in titles if _TIME.fullmatch(title) and not is_result]
        if not self.netlist.has_memory:  # a `t` is more likely a slip for some port
            self.titles = {*shots, *counts}
            return None
        clocks = [title for title in titles if _CLOCK.fullmatch(title)]
        self.titles = {*shots, *counts, *times, *clocks}
        rows = None
        if shots and (cells := self.cells(shots[0])):
            rows = [row for row, cell in enumerate(cells) if cell == cells[0]]
        for title in (*counts, *times):
            if any(map(_NUMBER.fullmatch, self.cells(title))):  # else it holds remarks
                self._check_steps(title, rows, Decimal(1) if title in counts else None)
        for title in clocks:
            if {0, 1} <= set(map(read_bit, set(self.cells(title)))):
                message = f"each row is one whole tick, whether `{title}` is 0 or 1 in it"
                warn(message, self.locate(-1, title))
        return rows

    def _check_steps(self, title: str, rows: Sequence[int] | None, step: Decimal | None) -> None:
        cells, numbers = self.cells(title), {}
        for row in range(len(cells)) if rows is None else rows:
            if not _NUMBER.fullmatch(cells[row]):
                message = f"`{title}` needs a number in every row, and not `{cells[row][:40]}`"
                raise InputError(message, self.locate(row, title))
            numbers[row] = Decimal(cells[row].replace(",", "."))
        for before, row in pairwise(numbers):
            rise = numbers[row] - numbers[before]
            step = step or rise
            if rise <= 0 or abs(rise - step) > step / 1000:
                message = f"`{title}` goes from {cells[before]} to {cells[row]}"
                hint = "each row is the next tick: list every one, in order"
                raise InputError(message, self.locate(row, title), hint)
