"""Choosing which neurons give their value inverted.

A reader absorbs an inversion into its weight, so the logic allows any choice. The physics does
not: AND is a thousand times slower than NOR, and some mixtures of signs have no reference bath.
"""

import itertools
from collections.abc import Mapping

from tngraph.circuit.gate import Threshold
from tngraph.compiler.costs import Prices
from tngraph.compiler.mapping.catalogue import SLOTS
from tngraph.compiler.mapping.logic import Logic

INVERTER = Threshold((-1,), 0)

Realised = dict[int, tuple[tuple[int, ...], Threshold]]
"""For each literal that is a neuron: the literals that it reads, and its function of them."""


def choose_polarities(logic: Logic, prices: Prices, preferred: Mapping[int, int]) -> Realised:
    """From the outputs back, each neuron asks its fan-ins for the polarities that suit it best."""
    wanted = {*logic.outputs, *range(2, 2 * logic.input_count + 2, 2)}
    realised: Realised = {}
    variants: dict[Threshold, list[tuple[float, tuple[int, ...], Threshold]]] = {}
    for variable, (sources, plain) in reversed(logic.cells.items()):
        for literal in wanted & {2 * variable, 2 * variable + 1}:
            function = plain.negated() if literal & 1 else plain
            extras = [_extra_prices(logic, source, wanted, prices, preferred) for source in sources]
            if len(sources) > SLOTS:
                flips = tuple(int(extra[1] < extra[0]) for extra in extras)
                chosen = _flipped(function, flips)
            else:
                if function not in variants:
                    variants[function] = _variants(function, prices)
                _, flips, chosen = min(
                    variants[function],
                    key=lambda each: each[0] + sum(map(tuple.__getitem__, extras, each[1])),
                )
            operands = tuple(2 * source + flip for source, flip in zip(sources, flips, strict=True))
            realised[literal] = operands, chosen
            wanted.update(operands)
    inverted = [literal for literal in range(3, 2 * logic.input_count + 2, 2) if literal in wanted]
    return {literal: ((literal ^ 1,), INVERTER) for literal in inverted} | dict(sorted(realised.items()))


def _extra_prices(
    logic: Logic, source: int, wanted: set[int], prices: Prices, preferred: Mapping[int, int]
) -> tuple[float, ...]:
    """What asking for each polarity of a fan-in adds."""
    there = 2 * source in wanted, 2 * source + 1 in wanted
    if not any(there):
        return tuple(prices.renaming * (preferred.get(source, flip) != flip) for flip in (0, 1))
    copy = prices.of_copy(logic.cells[source][1]) if source in logic.cells else prices.of(INVERTER)
    return tuple(0.0 if exists else copy for exists in there)


def _variants(function: Threshold, prices: Prices) -> list[tuple[float, tuple[int, ...], Threshold]]:
    choices = itertools.product((0, 1), repeat=len(function.weights))
    flipped = ((flips, _flipped(function, flips)) for flips in choices)
    return [(prices.of(each), flips, each) for flips, each in flipped]


def _flipped(function: Threshold, flips: tuple[int, ...]) -> Threshold:
    for position in itertools.compress(itertools.count(), flips):
        function = function.with_input_negated(position)
    return function
