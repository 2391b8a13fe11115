"""Reading AIGER, in its ASCII and its binary form."""

import re
from collections.abc import Iterator

from tngraph import limits
from tngraph.circuit.gate import Gate, Port, Table
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location
from tngraph.files import clean_text, decode_text
from tngraph.formats.gates.aiger_binary import decode_ands
from tngraph.formats.reading import ReadOptions, SequentialBuilder, natural_number, numbered, stem
from tngraph.names import Names

_SYMBOL = re.compile(r"([ilobcjf])([0-9]{1,9})[ \t]+(.*\S)", re.IGNORECASE)
_AND_TABLES = {(a, b): Table((f"{1 - a}{1 - b}",)) for a in (0, 1) for b in (0, 1)}

Entry = tuple[list[int], Location]


def is_binary_aiger(data: bytes) -> bool:
    return data[:4].lower() == b"aig "


def read_aiger(data: bytes, file: str, options: ReadOptions) -> Circuit:
    """`data` is a binary file as it stands, or an ASCII one as clean UTF-8."""
    lines = _Lines(data, file)
    binary = is_binary_aiger(data)
    largest, input_count, latch_count, output_count, and_count, bad_count = lines.header(binary)
    lines.largest = 2 * largest + 1
    start = Location(file, 1)
    if binary:
        inputs = [([2 * index + 2], start) for index in range(input_count)]
        latches = [
            ([2 * (input_count + index + 1), *literals], where)
            for index, (literals, where) in enumerate(lines.entries("latch", latch_count, 1, 2))
        ]
    else:
        inputs = list(lines.entries("input", input_count, 1, 1))
        latches = list(lines.entries("latch", latch_count, 2, 3))
    outputs = list(lines.entries("output", output_count + bad_count, 1, 1))
    if binary:
        first = input_count + latch_count + 1
        operands, lines.offset = decode_ands(data, lines.offset, first, and_count, file)
        ands = [([2 * k, *pair], start) for k, pair in enumerate(operands.tolist(), first)]
    else:
        ands = list(lines.entries("AND gate", and_count, 3, 3))
    labels = lines.symbols({"i": input_count, "l": latch_count, "o": output_count, "b": bad_count})
    return _build(
        SequentialBuilder(stem(file), file, options), inputs, latches, outputs, ands, labels
    )


class _Lines:
    def __init__(self, data: bytes, file: str) -> None:
        self._data, self._file = data, file
        self._number = 0
        self.offset = 0
        self.largest = 0

    def next(self) -> Location | None:
        while self.offset < len(self._data):
            end = self._data.find(b"\n", self.offset)
            end = len(self._data) if end < 0 else end
            raw, self.offset = self._data[self.offset : end], min(end + 1, len(self._data))
            self._number += 1
            if raw[:2] == b"c\0" or re.match(rb"c[a-z]\0", raw):  # ABC's binary extensions
                raw = b"c"
            if text := clean_text(decode_text(raw.replace(b"\0", b"?"), self._file)).rstrip():
                return Location(self._file, self._number, 1, len(text), text)
        return None

    def header(self, binary: bool) -> list[int]:
        where = self.next() or Location(self._file)
        magic, *words = where.text.split() or [""]
        if magic.lower() not in ("aag", "aig") or not 5 <= len(words) <= 9:
            raise InputError("this is not an AIGER header", where, "expected `aag M I L O A`")
        counts = [natural_number(word, "a count", where) for word in words] + [0] * 4
        for what, count in zip(
            ("inputs", "latches", "outputs", "gates", "outputs"), counts[1:], strict=False
        ):
            limits.check_limit(what, count, limits.GATES, where)
        if any(counts[6:]):
            raise InputError(
                "constraints, justice and fairness properties are not supported", where
            )
        defined = counts[1] + counts[2] + counts[4]
        if counts[0] < defined or (binary and counts[0] != defined):
            raise InputError(f"M is {counts[0]}, but I + L + A is {defined}", where)
        if 2 * (sum(counts[2:6]) + (0 if binary else counts[1])) > len(self._data):
            raise InputError("the file is cut short: it is too small for this header", where)
        return counts[:6]

    def entries(self, what: str, count: int, fewest: int, most: int) -> Iterator[Entry]:
        for index in range(count):
            if (where := self.next()) is None:
                message = f"the file is cut short: {what} {index + 1} of {count} is missing"
                raise InputError(message, Location(self._file, self._number))
            literals = [natural_number(word, "a literal", where) for word in where.text.split()]
            if not fewest <= len(literals) <= most:
                plural = "s" if fewest > 1 else ""
                raise InputError(f"{what} {index + 1} needs {fewest} literal{plural}", where)
            if (literal := max(literals)) > self.largest:
                message = f"the literal {literal} is out of range: the largest is {self.largest}"
                raise InputError(message, where.narrowed_to(str(literal)))
            yield literals, where

    def symbols(self, counts: dict[str, int]) -> dict[str, list[str]]:
        given: dict[tuple[str, int], str] = {}
        while (where := self.next()) and not re.match(r"\s*[cC](?!\d)", where.text):
            found = _SYMBOL.fullmatch(where.text.strip())
            if not found or int(found[2]) >= counts.get(found[1].lower(), 0):
                hint = "does the header count too few gates?" if not found else ""
                raise InputError("this line names no input, latch or output", where, hint)
            given[found[1].lower(), int(found[2])] = found[3]
        names = Names(given.values())
        prefixes = {"i": "pi", "l": "lo", "o": "po", "b": "bad"}
        return {
            kind: [
                given.get((kind, index)) or names.fresh(default)
                for index, default in enumerate(numbered(prefixes[kind], count))
            ]
            for kind, count in counts.items()
        }


def _build(
    builder: SequentialBuilder,
    inputs: list[Entry],
    latches: list[Entry],
    outputs: list[Entry],
    ands: list[Entry],
    labels: dict[str, list[str]],
) -> Circuit:
    names = Names(label for group in labels.values() for label in group)
    signals: dict[int, str] = {}
    stated = labels["i"] + labels["l"]
    for index, ((literal, *_), where) in enumerate(inputs + latches + ands):
        if literal < 2 or literal & 1 or literal in signals:
            fault = "is defined twice" if literal in signals else "is inverted or constant"
            raise InputError(f"the literal {literal} {fault}, so it cannot be defined here", where)
        signals[literal] = stated[index] if index < len(stated) else names.fresh(f"n{literal // 2}")

    def signal(literal: int, where: Location) -> str:
        if (plain := literal & ~1) not in signals:
            signals[plain] = names.fresh(f"n{plain // 2}")
            if not plain:
                builder.add_gate(signals[0], Gate("zero", location=where))
        if literal not in signals:
            signals[literal] = names.fresh(f"not_{signals[plain]}")
            builder.add_gate(signals[literal], Gate("not", (signals[plain],), None, where))
        return signals[literal]

    for (literal,), where in inputs:
        builder.add_input(signals[literal], where)
    for (literal, following, *given), where in latches:
        reset = given[0] if given else 0
        if reset not in (0, 1, literal):
            message = f"the latch `{signals[literal]}` cannot start at the literal {reset}"
            raise InputError(message, where, f"write 0, 1, or {literal} for unknown")
        initial = None if reset == literal else reset
        builder.add_storage(signals[literal], signal(following, where), initial, where)
    for (literal, left, right), where in ands:
        operands = signal(left & ~1, where), signal(right & ~1, where)
        table = _AND_TABLES[left & 1, right & 1]
        builder.add_gate(signals[literal], Gate("table", operands, table, where))
    for name, ((literal,), where) in zip(labels["o"] + labels["b"], outputs, strict=True):
        builder.add_output(Port(name, signal(literal, where), location=where))
    return builder.complete(needs_output=False)
