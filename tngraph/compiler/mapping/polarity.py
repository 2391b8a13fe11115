"""Choosing which neurons give their value inverted.

A reader absorbs an inversion into its weight, so the logic allows any choice. The physics does
not: AND is a thousand times slower than NOR, and some mixtures of signs have no reference bath.
"""

import itertools
from collections.abc import Container, Mapping

from tngraph.circuit.gate import Threshold
from tngraph.compiler.costs import Prices
from tngraph.compiler.mapping.catalogue import SLOTS
from tngraph.compiler.mapping.logic import Logic

INVERTER = Threshold((-1,), 0)

Realised = dict[int, tuple[tuple[int, ...], Threshold]]
"""For each literal that is a neuron: the literals that it reads, and its function of them."""


def choose_polarities(
    logic: Logic, prices: Prices, named: Container[int], activity: Mapping[int, float]
) -> Realised:
    """From the outputs back, each neuron asks its fan-ins for the polarities that suit it best.

    `named` holds the literals that are signals of the source; `activity`, how often each is 1.
    """
    wanted = {*logic.outputs, *range(2, 2 * logic.input_count + 2, 2)}

    def extra_price(literal: int) -> float:
        if literal in wanted:
            return 0.0
        if literal >> 1 not in logic.cells:
            return prices.of(INVERTER, activity[literal])
        plain = logic.cells[literal >> 1][1]
        price = prices.of_copy(plain.negated() if literal & 1 else plain, activity[literal])
        return price + prices.renaming * (literal not in named and literal ^ 1 in named)

    realised: Realised = {}
    variants: dict[Threshold, list[tuple[tuple[int, ...], Threshold]]] = {}
    for variable, (sources, plain) in reversed(logic.cells.items()):
        for literal in wanted & {2 * variable, 2 * variable + 1}:
            function = plain.negated() if literal & 1 else plain
            extras = [(extra_price(2 * source), extra_price(2 * source + 1)) for source in sources]
            if len(sources) > SLOTS:
                flips = tuple(int(inverted < upright) for upright, inverted in extras)
                chosen = flipped(function, flips)
            else:
                if function not in variants:
                    choices = itertools.product((0, 1), repeat=len(sources))
                    variants[function] = [(each, flipped(function, each)) for each in choices]
                flips, chosen = min(
                    variants[function],
                    key=lambda each: (
                        prices.of(each[1], activity[literal])
                        + sum(pair[flip] for pair, flip in zip(extras, each[0], strict=True))
                    ),
                )
            operands = tuple(2 * source + flip for source, flip in zip(sources, flips, strict=True))
            realised[literal] = operands, chosen
            wanted.update(operands)
    inverted = [literal for literal in range(3, 2 * logic.input_count + 2, 2) if literal in wanted]
    return {literal: ((literal ^ 1,), INVERTER) for literal in inverted} | dict(
        sorted(realised.items())
    )


def flipped(function: Threshold, flips: tuple[int, ...]) -> Threshold:
    for position in itertools.compress(itertools.count(), flips):
        function = function.with_input_negated(position)
    return function
