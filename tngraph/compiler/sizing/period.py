"""Slowing the ring oscillator down until every flip-flop's timing holds."""

import math
from dataclasses import replace

from tngraph.compiler.registers import ShortRingError
from tngraph.compiler.sizing.problem import rounded
from tngraph.couplings.autonomous.clocking import clocking_of
from tngraph.netlist.model import Netlist

_SLOWEST = 2.0**20
_TO_SPARE = 1.03


def with_period(netlist: Netlist, error: float) -> Netlist:
    """Its period grows in proportion to its capacities, and its jitter as their root."""
    clocking = clocking_of(netlist)
    assert clocking is not None

    def holds(factor: float) -> bool:
        slowed = replace(clocking, trace=clocking.trace.slowed(factor))
        return slowed.timing_error() <= error

    low, high = 1.0, _SLOWEST
    if not holds(high):
        raise ShortRingError(
            "no period meets the timing of its flip-flops",
            hint="bring the rails closer together, or widen the read bands",
        )
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if holds(middle) else (middle, high)
    factor = rounded(_TO_SPARE * high, 3, math.ceil)
    period = rounded(factor * clocking.trace.period, 5, round)
    neurons = (
        replace(neuron, capacity=float(f"{factor * neuron.capacity:.9g}"), run_time=period)
        if neuron.name in clocking.memory.ring
        else replace(neuron, run_time=period)
        for neuron in netlist.neurons
    )
    return replace(netlist, neurons=tuple(neurons), autonomous_time=period)
