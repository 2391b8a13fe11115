"""Slowing the ring oscillator down until every flip-flop's timing holds."""

import math
from dataclasses import replace

from tngraph.bisection import last_holding
from tngraph.compiler.registers import ShortRingError
from tngraph.couplings.autonomous.clocking import Clocking
from tngraph.couplings.autonomous.holds import stated_holds
from tngraph.couplings.autonomous.ring_trace import RingTrace
from tngraph.netlist.memory import find_memory
from tngraph.netlist.model import Netlist
from tngraph.rounding import rounded

_SLOWEST = 2.0**20
_TO_SPARE = 1.02


def with_period(
    netlist: Netlist, trace: RingTrace, action: float, error: float
) -> tuple[Netlist, float]:
    """With its error a tick. The period grows as the capacities, and the jitter as their root."""
    memory = find_memory(netlist)
    assert memory is not None
    clocking = Clocking(netlist, memory, trace, stated_holds(netlist))

    def slowed(factor: float) -> Clocking:
        return replace(clocking, trace=trace.slowed(factor))

    def holds(factor: float) -> bool:
        return slowed(factor).timing_error(action) <= error

    if not holds(_SLOWEST):
        raise ShortRingError("no period was found that meets the timing of its flip-flops")
    factor = 1.0 if holds(1.0) else last_holding(holds, _SLOWEST, 1.0, 1.005)
    factor = rounded(_TO_SPARE * factor, 3, math.ceil)
    period = rounded(factor * trace.period, 5, round)
    neurons = (
        replace(neuron, capacity=float(f"{factor * neuron.capacity:.9g}"), run_time=period)
        if neuron.name in memory.ring
        else replace(neuron, run_time=period)
        for neuron in netlist.neurons
    )
    timed = replace(netlist, neurons=tuple(neurons), autonomous_time=period)
    return timed, slowed(factor).error(action)
