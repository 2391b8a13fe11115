"""Polarities for a family that has only some: one neuron a cell, and as few inverters as may be.

Each cell gives its value upright or inverted, and reads each fan-in in either polarity. A polarity
that is read but not given costs an inverter. Cells are improved one at a time, with the others
held, until nothing changes.
"""

import itertools
from collections import Counter

from tngraph.circuit.gate import Threshold
from tngraph.compiler.costs import Prices
from tngraph.compiler.mapping.catalogue import SLOTS
from tngraph.compiler.mapping.logic import Logic
from tngraph.compiler.mapping.polarity import INVERTER, Realised, flipped

_SWEEPS = 6

Variant = tuple[float, int, tuple[int, ...], Threshold]  # price, inverted, each fan-in's flip


def choose_with_inverters(logic: Logic, prices: Prices) -> Realised:
    inverter = prices.of(INVERTER)
    variants = {f: _variants(f, prices) for f in {function for _, function in logic.cells.values()}}
    readers = Counter(logic.outputs)
    given = dict.fromkeys(range(logic.input_count + 1), 0)
    chosen: dict[int, Variant] = {}

    def operands(variable: int, variant: Variant) -> list[int]:
        return [2 * s + flip for s, flip in zip(logic.cells[variable][0], variant[2], strict=True)]

    def price(variable: int, variant: Variant) -> float:
        missing = sum(
            not readers[literal] and given[literal >> 1] != literal & 1
            for literal in operands(variable, variant)
        )
        return variant[0] + inverter * (missing + bool(readers[2 * variable + 1 - variant[1]]))

    for _ in range(_SWEEPS):
        before = dict(chosen)
        for variable, (_, function) in logic.cells.items():
            if variable in chosen:
                readers.subtract(operands(variable, chosen[variable]))
            best = min(variants[function], key=lambda each, v=variable: price(v, each))  # type: ignore[misc]
            chosen[variable], given[variable] = best, best[1]
            readers.update(operands(variable, best))
        if chosen == before:
            break
    realised: Realised = {}
    for variable in range(1, max(given) + 1):
        if variable in chosen:
            variant = chosen[variable]
            realised[2 * variable + variant[1]] = tuple(operands(variable, variant)), variant[3]
        if variable in given and readers[opposite := 2 * variable + 1 - given[variable]]:
            realised[opposite] = (opposite ^ 1,), INVERTER
    needed = set(logic.outputs)
    for literal, (sources, _) in reversed(realised.items()):
        if literal in needed:
            needed.update(sources)
    return {literal: neuron for literal, neuron in realised.items() if literal in needed}


def _variants(plain: Threshold, prices: Prices) -> list[Variant]:
    variants = []
    for inverted, function in enumerate((plain, plain.negated())):
        falling = tuple(int(weight > 0) for weight in function.weights)
        choices = itertools.product((0, 1), repeat=len(falling))
        for flips in choices if len(falling) <= SLOTS else [falling]:
            variant = flipped(function, flips)
            if flips == falling or prices.has_bath(variant):
                variants.append((prices.of(variant), inverted, flips, variant))
    return variants
