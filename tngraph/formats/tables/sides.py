"""Guessing which columns of a truth table are its outputs, where the table does not say."""

import bisect
import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from string import ascii_lowercase

from tngraph.circuit.tables import Row, rows_agree
from tngraph.formats.tables.columns import Column

_INPUT = re.compile(r"(?i)in(put)?([\W\d_].*)?|i\d+|.*_in|[cb]in|en(able)?|sel(ect)?\d*|clk|reset")
_OUTPUT = re.compile(
    r"(?i)(out|result|seg|sum|carry|borrow|diff)(?!.*in$).*|.*_out|[cb]out|c_?o|o\d+"
)
_LETTERS = "fzy"  # usual for outputs, from the most telling, but also seen among inputs
_MOST_TRIALS = 3_000
_BY_PLACE, _BY_LABEL = "since inputs stand on the left", "by the row above"
_BY_KEY = "since the others list every pattern once"

Guess = tuple[list[Column], str]
"""The outputs, and the reason to give. The reason is empty if the layout leaves no doubt."""


def guess_outputs(columns: list[Column]) -> Guess | None:
    """None if several readings are equally good."""
    labels = [each.label for each in columns if each.label]
    if labels[:1] == ["out"] and labels[-1] == "in":
        guess = _Table(_mirrored(columns)).guess()
        return guess and (guess[0][::-1], _BY_LABEL)
    return _Table(columns).guess()


def _mirrored(columns: list[Column]) -> list[Column]:
    pairs = zip(columns, [*(each.before for each in columns[1:]), ""], strict=True)
    return [replace(each, before=after) for each, after in pairs][::-1]


class _Table:
    """A cut k takes the first k columns as the inputs."""

    def __init__(self, columns: list[Column]) -> None:
        self._columns = columns
        self._names = [each.name for each in columns]
        self._named = [each for each in columns if _OUTPUT.fullmatch(each.name)]
        self._gaps = [k for k, each in enumerate(columns) if each.before]
        self._has_labels = any(each.label for each in columns)
        cuts = range(1, len(columns))
        # If some columns determine the rest, so do more.
        first = bisect.bisect(cuts, False, key=lambda k: self._determine_the_rest(columns[:k]))
        self._sound_cuts = cuts[first:]
        self._cuts = [k for k in self._sound_cuts if self._is_allowed(k)]

    def guess(self) -> Guess | None:
        columns, cut = self._columns, self._likeliest_cut()
        if cut and self._gaps == [cut]:
            return columns[cut:], ""
        if enclosed := self._amid_the_inputs(cut):
            return enclosed, _BY_KEY
        if cut and not self._is_belied(cut):
            return columns[cut:], _BY_PLACE
        if self._has_labels:
            return None if self._cuts else (self._labelled_outputs(), _BY_LABEL)
        if self._by_name:
            return self._by_name, "by name"
        if key := self._counter_on_the_right or self._likeliest_key():
            return self._other_than(key), _BY_KEY
        if self._named and self._other_than(self._named):
            return self._named, "by name"
        # The rows contradict each other, which the caller reports.
        if self._gaps and not self._cuts:
            return columns[self._gaps[-1] :], _BY_PLACE
        last = len(columns) - 1
        is_alone = self._cuts == [last] and not any(map(self._names_change, range(1, last)))
        if is_alone or not self._sound_cuts:
            return columns[last:], _BY_PLACE
        return None

    def _amid_the_inputs(self, cut: int | None) -> list[Column]:
        """Columns that break a run of names, as in `a, y, b`, where that run is the inputs."""
        columns = self._columns
        width = len(columns[0].bits).bit_length() - 1
        for start in range(1, width if width < len(columns) and not self._has_labels else 0):
            stop = start + len(columns) - width
            key, between = columns[:start] + columns[stop:], columns[start:stop]
            is_run = all(_are_akin(a.name, b.name) for a, b in itertools.pairwise(key))
            is_likelier = between == self._by_name or _share_listed(columns[:cut]) <= 0.5
            if is_run and is_likelier and _share_listed(key) == 1 and self._names_break(start):
                return between
        return []

    def _names_break(self, cut: int) -> bool:
        return not _are_akin(*self._names[cut - 1 : cut + 1])

    def _is_allowed(self, cut: int) -> bool:
        left, right = self._columns[:cut], self._columns[cut:]
        if any(each.label == "out" for each in left) or any(each.label == "in" for each in right):
            return False
        if all(each in self._named for each in left):
            return False
        if self._gaps:
            return cut in self._gaps
        if _stem(left[-1].name) == _stem(right[0].name):
            return len(set(map(_stem, self._names))) == 1
        if any(_INPUT.fullmatch(each.name) for each in right):
            return False
        return not any(each in self._named for each in left) or _share_listed(left) >= 1

    def _likeliest_cut(self) -> int | None:
        if len(self._cuts) == 1 and (self._gaps or self._has_labels):
            return self._cuts[0]
        one_hot = max((k for k in self._cuts if _is_one_hot(self._columns[:k])), default=None)

        def is_whole(cut: int) -> bool:
            return cut == one_hot or _share_listed(self._columns[:cut]) >= 1

        def is_dense(cut: int) -> bool:
            return cut == one_hot or _share_listed(self._columns[:cut]) > 0.5

        def lists_only_ones(cut: int) -> bool:
            return all("1" in row for row in patterns_of(self._columns[cut:]))

        # From the most telling. Of the cuts that show the same signs, the first wins.
        signs: list[list[Callable[[int], bool]]] = [
            [self._names_change, is_dense],
            [self._names_change, self._opens_outputs],
            [self._names_change, lists_only_ones],
            [is_whole],
            [self._opens_outputs],
            [self._names_change],
            [is_dense],
        ]
        found = (k for tests in signs for k in self._cuts if all(test(k) for test in tests))
        return next(found, None)

    def _names_change(self, cut: int) -> bool:
        """Whether a run of names, such as `a, b, c` or `d1, d0`, ends or begins here."""
        names = self._names
        if not self._names_break(cut):
            return False
        beside = (names[max(cut - 2, 0) : cut], names[cut : cut + 2])
        in_run = any(len(pair) == 2 and _are_akin(*pair) for pair in beside)
        return in_run or bool(_INPUT.fullmatch(names[cut - 1]))

    def _opens_outputs(self, cut: int) -> bool:
        name = self._names[cut]
        is_usual = _OUTPUT.fullmatch(name) or _stem(name).lower() in (*_LETTERS, "q", "o")
        return bool(is_usual) and self._names_break(cut)

    def _is_belied(self, cut: int) -> bool:
        """Whether other inputs fit the names or the order of the rows better."""
        left, named = self._columns[:cut], self._by_name
        if self._has_labels:
            return False
        may_be_inputs = len(named) > 1 and _stem(named[0].name).lower() == "y"  # an encoder's
        may_be_inputs = may_be_inputs and (_share_listed(named) <= 0.5 or _is_sorted(named))
        if named == left and not may_be_inputs:
            return True
        if _is_sorted(left) and self._names_break(cut):
            return False
        if any(each in left for each in named):
            return not may_be_inputs or _is_sorted(self._other_than(named))
        return _share_listed(left) <= 0.5 and bool(self._counter_on_the_right)

    @cached_property
    def _by_name(self) -> list[Column]:
        """Columns with an output's name, if the rest look like the inputs of a table."""
        letters = {name.lower() for name in self._names if len(name) == 1}
        whole = "".join(sorted(map(str.lower, self._names)))
        whole = whole if len(letters) == len(whole) and whole in ascii_lowercase else ""
        choices = [self._named]
        for letter in _LETTERS:
            found = [c for c in self._columns if re.fullmatch(rf"(?i){letter}[\W\d_]*", c.name)]
            # The y of `x, y, q` is an input, and the z of `x, y, z` alone an output.
            in_run = {letter, chr(ord(letter) - 1)} <= letters and not whole.endswith(letter)
            choices.append([] if in_run else found)
        for named in choices:
            rest = self._other_than(named)
            if named and rest and _share_listed(rest) > 0.5 and self._determine_the_rest(rest):
                return named
        return []

    def _likeliest_key(self) -> Sequence[Column]:
        """Columns that list every pattern once, unless that may read the table backwards."""
        count = len(self._columns[0].bits)
        width = count.bit_length() - 1
        balanced = [
            each
            for each in self._other_than(self._named)
            if each.bits.count("0") == each.bits.count("1") == count / 2
        ]
        if count != 1 << width or width >= len(self._columns):
            return ()
        if math.comb(len(balanced), width) > _MOST_TRIALS:
            return ()
        keys = [key for key in itertools.combinations(balanced, width) if _share_listed(key) == 1]
        is_last = keys == [tuple(self._columns[-width:])]
        if len(keys) == 1 and (is_last or not self._cuts) and not self._gaps:
            is_reversible = self._determine_the_rest(self._other_than(keys[0]))
            if self._named or not is_reversible:
                return keys[0]
        left = tuple(self._columns[:width])
        return left if left in keys and _is_sorted(left) else ()

    @cached_property
    def _counter_on_the_right(self) -> list[Column]:
        """Last columns that count through every pattern, and that cannot be the outputs."""
        width = len(self._columns[0].bits).bit_length() - 1
        key, rest = self._columns[-width:], self._columns[:-width]
        counts = rest and _share_listed(key) == 1 and _is_sorted(key)
        is_key = counts and self._determine_the_rest(key) and not self._determine_the_rest(rest)
        return key if is_key else []

    def _labelled_outputs(self) -> list[Column]:
        return list(itertools.dropwhile(lambda each: each.label != "out", self._columns))

    def _other_than(self, chosen: Sequence[Column]) -> list[Column]:
        names = {each.name for each in chosen}
        return [each for each in self._columns if each.name not in names]

    def _determine_the_rest(self, inputs: Sequence[Column]) -> bool:
        sides = patterns_of(inputs), patterns_of(self._other_than(inputs))
        return rows_agree([Row(*row) for row in zip(*sides, strict=True)])


def patterns_of(columns: Sequence[Column]) -> list[str]:
    """The columns' characters, row by row."""
    return list(map("".join, zip(*(each.bits for each in columns), strict=True)))


def _share_listed(columns: Sequence[Column]) -> float:
    """Of all their patterns. Rows that overlap count twice."""
    return sum(1 << row.count("-") for row in set(patterns_of(columns))) / (1 << len(columns))


def _is_sorted(columns: Sequence[Column]) -> bool:
    orders = patterns_of(columns), patterns_of(columns[::-1])
    return any(sorted(rows) in (rows, rows[::-1]) for rows in orders)


def _is_one_hot(columns: Sequence[Column]) -> bool:
    """As an encoder's inputs are: each is active in one row, and alone there."""
    return len(columns) > 2 and any(
        all(each.bits.count(active) == 1 for each in columns)
        and len({each.bits.index(active) for each in columns}) == len(columns)
        for active in "10"
    )


def _stem(name: str) -> str:
    """`d` for `d0`, `d_1`, `d[2]` and `d₃`."""
    return re.sub(r"\[-|[\d₀-₉_\[\]() ]", "", name)


def _are_akin(first: str, second: str) -> bool:
    if len(first) == len(second) == 1 and abs(ord(first) - ord(second)) == 1:
        return True
    return _stem(first) == _stem(second)
