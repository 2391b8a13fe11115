"""Comparing the function of a netlist's physical parameters with its source."""

import random
import time
from collections.abc import Callable, Iterator

from tngraph.circuit.aig import FALSE, Aig, all_patterns
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import Lowered
from tngraph.formats.machines.logic import lower_netlist
from tngraph.formats.programs.abc import Comparison, compare, find_abc
from tngraph.netlist.memory import logic_of, registers_of
from tngraph.netlist.model import Netlist, Proof, Specification

_EXHAUSTIVE_INPUTS = 16
_MOST_COMPARED_AT_ONCE = 20_000  # nodes
_BITS_IN_MEMORY = 2**29
_FIRST_PATTERNS, _LAST_PATTERNS = 1_024, 65_536

Batch = tuple[list[int], int]  # a column for each input, and the number of patterns


def specification_of(circuit: Circuit, lowered: Lowered) -> Specification:
    """`lowered` is the logic of one tick."""
    aig, roots = lowered.aig.trimmed(lowered.outputs + lowered.free)
    ands = tuple(literal for pair in aig.ands for literal in pair)
    cut, initial = circuit.cut(), tuple(each.initial for each in circuit.registers)
    values, free = tuple(roots[: len(cut.ports)]), tuple(roots[len(cut.ports) :])
    return Specification(cut.inputs, cut.outputs, ands, values, free, initial)


def prove(
    netlist: Netlist,
    source: Specification,
    seconds: float,
    meanwhile: Callable[[], object] = lambda: None,
) -> Proof:
    """The ports are matched by name. An output must be valid and right wherever it is not free.

    With equal initial values and equal logic for one tick, two machines agree at every tick.
    `meanwhile` is work for this process, should it have to wait for ABC.
    """
    for each in registers_of(netlist):
        if each.initial != source.registers.get(each.name, each.initial):
            return Proof("refuted", f"`{each.name}` starts at {each.initial}", output=each.name)
    return _prove_logic(netlist, source, seconds, meanwhile)


def _prove_logic(
    whole: Netlist, source: Specification, seconds: float, meanwhile: Callable[[], object]
) -> Proof:
    netlist = logic_of(whole)
    aig = Aig(len(netlist.inputs))
    inputs = dict(zip(netlist.inputs, aig.inputs, strict=True))
    stated = aig.copy_from(
        source.pairs, map(inputs.__getitem__, source.inputs), source.values + source.free
    )
    physical = lower_netlist(whole, aig, list(aig.inputs))
    positions = {name: index for index, name in enumerate(source.outputs)}
    wanted, given, spoiled = [], [], []
    for output, value, invalid in zip(
        netlist.outputs, physical.values, physical.invalid, strict=True
    ):
        index = positions[output.name]
        care = stated[len(positions) + index] ^ 1
        wanted.append(aig.both(care, stated[index]))
        given.append(aig.both(care, value))
        spoiled.append(aig.both(care, invalid))
    failures = [
        aig.either(aig.differ(a, b), c) for a, b, c in zip(wanted, given, spoiled, strict=True)
    ]

    def refutation(batches: Iterator[Batch], method: str) -> Proof | None:
        for columns, count in batches:
            for output, failed in zip(
                netlist.outputs, aig.evaluate(columns, count, failures), strict=True
            ):
                if failed:
                    first = (failed & -failed).bit_length() - 1
                    pattern = dict(
                        zip(netlist.inputs, (c >> first & 1 for c in columns), strict=True)
                    )
                    return Proof("refuted", method, pattern, output.name)
        return None

    width = len(netlist.inputs)
    batch_bits = max((_BITS_IN_MEMORY // (len(aig.ands) + width + 1)).bit_length() - 1, 6)
    if width <= _EXHAUSTIVE_INPUTS:
        method = f"all {1 << width:,} patterns"
        return refutation(_every_pattern(width, batch_bits), method) or Proof("proved", method)
    if found := refutation(_random_patterns(width, _FIRST_PATTERNS, batch_bits), "random patterns"):
        return found
    if not any(failures):
        return Proof("proved", "same structure")
    program = find_abc()
    reason = "ABC gave no answer in time" if program else "ABC was not found"
    if program and seconds:
        sides = [*wanted, FALSE], [*given, aig.any_of(spoiled)]
        verdict = _ask_abc(program, aig, *sides, seconds, meanwhile)
        if verdict.equal:
            return Proof("proved", "ABC")
        reason = "ABC broke off" if verdict.failed else reason
        if verdict.counterexample:
            found = refutation(iter([(verdict.counterexample, 1)]), "ABC")
            return found or Proof("refuted", "ABC, which gave no pattern in time")
    total = min(_LAST_PATTERNS, 4 << batch_bits)  # a few batches, so that the time stays linear
    found = refutation(_random_patterns(width, total, batch_bits), "random patterns")
    return found or Proof("undecided", f"{total:,} random patterns agree; {reason}")


def _ask_abc(
    program: str,
    aig: Aig,
    left: list[int],
    right: list[int],
    seconds: float,
    meanwhile: Callable[[], object],
) -> Comparison:
    if len(aig.ands) > _MOST_COMPARED_AT_ONCE:
        from tngraph.compiler.miter import merged

        deadline = time.monotonic() + seconds
        aig, left, right = merged(program, aig, left, right, seconds)
        seconds = deadline - time.monotonic()
        if left == right:
            return Comparison(True)
    return (
        compare(program, aig, left, right, seconds, meanwhile) if seconds > 0 else Comparison(None)
    )


def _every_pattern(width: int, batch_bits: int) -> Iterator[Batch]:
    varied = min(width, batch_bits)
    ones = (1 << (1 << varied)) - 1
    for fixed in range(1 << (width - varied)):
        rest = [ones * (fixed >> position & 1) for position in range(width - varied)]
        yield all_patterns(varied) + rest, 1 << varied


def _random_patterns(width: int, total: int, batch_bits: int) -> Iterator[Batch]:
    generator = random.Random(total)
    count = min(total, 1 << batch_bits)
    for _ in range(total // count):
        yield [generator.getrandbits(count) for _ in range(width)], count
