"""A network of neurons with gain, from its cells to a netlist that just meets its error.

Delays and barriers both grow in proportion to the capacities, and nothing else depends on them.
So the cells are made for about the right error, and one factor on every capacity does the rest.
"""

import math
from dataclasses import replace
from functools import cached_property

from tngraph.compiler.network import Network
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.designs import as_neuron, measured_nodes
from tngraph.compiler.sizing.gain.buffering import Plan, planned, standard_of
from tngraph.compiler.sizing.gain.cells import Setting
from tngraph.compiler.sizing.gain.library import setting_for
from tngraph.compiler.sizing.gain.period import with_period
from tngraph.compiler.sizing.problem import LARGEST, SMALLEST_CAPACITY
from tngraph.couplings.autonomous.holds import stated_holds
from tngraph.couplings.autonomous.ring_trace import RingTrace, trace_ring
from tngraph.couplings.autonomous.timing import Timing
from tngraph.couplings.inspection import inspect
from tngraph.couplings.table import COUPLINGS
from tngraph.errors import DesignError
from tngraph.netlist.memory import find_ring
from tngraph.netlist.model import Netlist
from tngraph.progress import Progress
from tngraph.rounding import rounded

_ATTEMPTS = 10
_TO_JITTER, _TO_LATENESS = 0.1, 0.2  # of the error
_AIM, _CLOSE_ENOUGH = 0.85, 0.6  # of the error


def size_with_gain(network: Network, options: Options, progress: Progress) -> Netlist:
    measured, setting = _conditions(network, options)
    progress("sizing", 0, 1)
    plan = planned(network, measured, setting, _is_frugal(options))
    netlist = _trimmed(_Scaler(plan, measured, options), setting.action, options.error)
    progress("sizing", 1, 1)
    return netlist


def has_cells(network: Network, options: Options) -> bool:
    """The part of its sizing that most often fails. A clock's cells are slow, so one must do."""
    measured, setting = _conditions(network, options)
    try:
        if setting.takes_turns:
            standard_of(network, measured, setting)
        else:
            planned(network, measured, setting, _is_frugal(options))
    except DesignError:
        return False
    return True


def _conditions(network: Network, options: Options) -> tuple[set[str], Setting]:
    depth = max((node.layer for node in network.nodes), default=0)
    return measured_nodes(network, options.measure_every), setting_for(options, depth)


def _is_frugal(options: Options) -> bool:
    """Buffers save time, and so heat only where every neuron burns all the time."""
    if COUPLINGS[options.coupling].takes_turns:
        return options.optimize != "time"
    return not options.is_physical


class _Scaler:
    def __init__(self, plan: Plan, measured: set[str], options: Options) -> None:
        self._plan, self._measured, self._options = plan, measured, options
        capacities = (cell.device.capacity for cell in plan.cells.values())
        self.least = SMALLEST_CAPACITY / min(capacities, default=SMALLEST_CAPACITY)
        self._action = math.log(2 * max(len(plan.cells), 1) / (_TO_LATENESS * options.error))

    def scaled(self, factor: float) -> tuple[Netlist, float]:
        """With about its error bound."""
        netlist = _netlist(self._plan, self._measured, factor, self._options)
        if netlist.has_loop:
            jitter = _TO_JITTER * self._options.error
            return with_period(netlist, self._trace.slowed(factor), self._action, jitter)
        if netlist.autonomous_time is None:
            bound = inspect(netlist).error_bound
            return netlist, 1.0 if bound is None else bound
        timing = Timing(netlist, stated_holds(netlist))
        time = rounded(min(timing.needed(self._action), LARGEST), 3, math.ceil)
        opened = tuple(replace(neuron, run_time=time) for neuron in netlist.neurons)
        error = math.fsum(timing.errors(self._action, time).values())
        return replace(netlist, neurons=opened, autonomous_time=time), error

    @cached_property
    def _trace(self) -> RingTrace:
        netlist = _netlist(self._plan, self._measured, 1.0, self._options)
        return trace_ring(netlist, find_ring(netlist))


def _trimmed(scaler: _Scaler, action: float, allowed: float) -> Netlist:
    """By the secant method on ln(error), whose slope against the factor is about −`action`."""
    factor, slope, before = 1.0, -action, (1.0, 0.0)
    for attempt in range(_ATTEMPTS):
        netlist, error = scaler.scaled(factor)
        is_close = error >= _CLOSE_ENOUGH * allowed or factor <= scaler.least
        if error <= allowed and (is_close or attempt >= _ATTEMPTS // 2):
            found = inspect(netlist)
            if not found.faults and (found.error_bound or 0) <= allowed:
                return netlist
            error = 2 * allowed
        excess = math.log(max(error, 1e-300) / (_AIM * allowed))
        if (excess - before[1]) * (factor - before[0]) < 0 and error < 1:
            slope = min((excess - before[1]) / (factor - before[0]), -action / 4)
        before, aimed = (factor, excess), factor - excess / slope
        if excess < -action:  # then ln(error) is about in proportion to the factor
            aimed = min(factor / 2, factor * action / (action - excess))
        else:
            aimed = min(max(aimed, factor / 2), 2 * factor)
        factor = max(aimed, scaler.least)
    faults = inspect(netlist).faults
    raise DesignError(
        f"no design found; in the nearest, {faults[0] if faults else 'it misses --error'}"
    )


def _netlist(plan: Plan, measured: set[str], factor: float, options: Options) -> Netlist:
    technology, neurons = options.technology, []
    for node in plan.network.nodes:
        cell = plan.cells[node.name]
        device = replace(
            cell.device,
            capacity=rounded(factor * cell.device.capacity, 4, math.ceil),
            run_time=rounded(factor * cell.device.run_time, 4, math.ceil),
            beta_start=None if node.start is None else rounded(cell.steady[node.start], 5, round),
        )
        neuron = as_neuron(replace(node, start=None), device, node.name in measured)
        edges = (None if edge == math.inf else float(f"{edge:.6g}") for edge in cell.bands)
        neurons.append(replace(neuron, bands=tuple(edges)))
    always_on = not COUPLINGS[options.coupling].takes_turns
    return plan.network.as_netlist(technology, neurons, always_on=always_on)
