"""The clock and the flip-flops of an autonomous netlist, found from its numbers and its wiring.

A latch is two NORs that read each other, each with a gate: a NOR of a data signal and of `hold`.
While `hold` is 0, each of the pair takes the value of its gate's data. A flip-flop is a master
latch on opposite data, a slave latch on the master's pair, and an inverter that shows the bit.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from tngraph.errors import InputError
from tngraph.netlist.levels import decisions, signal_levels, switching_level
from tngraph.netlist.model import Netlist, Neuron, Register, with_registers_as_ports
from tngraph.netlist.remembering import once_a_netlist
from tngraph.physics.machine.bands import at_levels


@dataclass(frozen=True)
class Latch:
    pair: tuple[str, str]
    gates: tuple[str, str]
    data: tuple[str, str]
    holds: tuple[str, str]

    def swapped(self) -> "Latch":
        return Latch(self.pair[::-1], self.gates[::-1], self.data[::-1], self.holds[::-1])


@dataclass(frozen=True)
class FlipFlop:
    """The first of each pair holds the bit, and the second its opposite."""

    name: str  # of the inverter that shows it
    master: Latch
    slave: Latch


@dataclass(frozen=True)
class Memory:
    ring: tuple[str, ...]
    phases: tuple[str, ...]  # the neurons that the ring alone drives, sources first
    flip_flops: tuple[FlipFlop, ...]
    logic: tuple[str, ...]  # all the rest, sources first


@once_a_netlist
def find_ring(netlist: Netlist) -> tuple[str, ...]:
    """An odd loop of inverters, from the first to switch to the one whose edge ends a tick."""
    if not netlist.has_loop:
        return ()
    inverters = _nors(netlist, 1)
    seen: set[str] = set()
    for name in inverters:
        path: list[str] = []
        while name in inverters and name not in seen:
            seen.add(name)
            path.append(name)
            name = inverters[name].inputs[0]
        if name in path and len(ring := path[path.index(name) :][::-1]) % 2 and len(ring) > 1:
            bits = [starts_cold(inverters[each], netlist) for each in ring]
            first = next(k for k in range(len(ring)) if bits[k] == bits[k - 1])
            return (*ring[first:], *ring[:first])
    return ()


def starts_cold(neuron: Neuron, netlist: Netlist) -> bool:
    return neuron.reservoir.start > switching_level(signal_levels(netlist)[neuron.name], netlist)


@once_a_netlist
def find_memory(netlist: Netlist) -> Memory | None:
    """None unless every loop is the ring or a flip-flop, and only the latches see the clock."""
    if not (ring := find_ring(netlist)):
        return None
    neurons = {neuron.name: neuron for neuron in netlist.neurons}
    readers: dict[str, list[str]] = defaultdict(list)
    for neuron in netlist.neurons:
        for source in neuron.inputs:
            readers[source].append(neuron.name)
    clock, pending = dict.fromkeys(ring), list(ring)
    for name in pending:
        for reader in readers[name]:
            if reader not in clock and clock.keys() >= set(neurons[reader].inputs):
                clock[reader] = None
                pending.append(reader)
    if any(set(neurons[reader].inputs) - set(ring) for name in ring for reader in readers[name]):
        return None  # its load, and so its period, would depend on more than the ring
    inverters, nors = (_nors(netlist, fanin) for fanin in (1, 2))
    flip_flops = _flip_flops(_latches(nors, set(clock)), inverters, readers)
    inner = set(clock)
    for each in flip_flops:
        inner.update(each.master.pair, each.master.gates, each.slave.pair, each.slave.gates)
    rest = neurons.keys() - inner - {each.name for each in flip_flops}
    used = [source for name in rest for source in neurons[name].inputs]
    used += [signal for each in flip_flops for signal in each.master.data]
    if not inner.isdisjoint([*used, *(output.source for output in netlist.outputs)]):
        return None
    try:
        wiring = {name: each.inputs for name, each in neurons.items() if name in rest}
        logic = tuple(name for name in TopologicalSorter(wiring).static_order() if name in rest)
    except CycleError:
        return None
    return Memory(ring, tuple(pending[len(ring) :]), flip_flops, logic)


def registers_of(netlist: Netlist) -> tuple[Register, ...]:
    """Those that the agent holds, or those that its flip-flops amount to."""
    if (memory := find_memory(netlist)) is None:
        return netlist.registers
    neurons = {neuron.name: neuron for neuron in netlist.neurons}
    return tuple(
        Register(
            each.name,
            each.master.data[0],
            int(starts_cold(neurons[each.master.pair[0]], netlist)),
        )
        for each in memory.flip_flops
    )


def logic_of(netlist: Netlist) -> Netlist:
    """The neurons that compute, with each register or flip-flop as an input and an output.

    A flip-flop's levels need not be the rails, so what they compute is asked of the whole.
    """
    if not netlist.has_loop:
        return netlist.one_tick
    if (memory := find_memory(netlist)) is None:
        raise InputError(
            f"`{netlist.name}` feeds back on itself, and not through flip-flops of the kind that "
            "tngraph builds, so it has no logic that can be proved",
            hint="`simulate --plot` shows what it does",
        )
    kept = set(memory.logic)
    neurons = tuple(replace(n, layer=1) for n in netlist.neurons if n.name in kept)
    return with_registers_as_ports(netlist, registers_of(netlist), neurons)


def _nors(netlist: Netlist, fanin: int) -> dict[str, Neuron]:
    levels, decided = signal_levels(netlist), decisions(netlist)
    bits = np.arange(1 << fanin)[:, None] >> np.arange(fanin) & 1
    known: dict[tuple[object, ...], bool] = {}

    def is_nor(neuron: Neuron) -> bool:
        given, decision = tuple(levels[s] for s in neuron.inputs), decided[neuron.name]
        if (key := (neuron.h, neuron.epsilon, neuron.beta_0, given, decision)) not in known:
            ones = neuron.exponents(at_levels(given, bits)).sum(axis=1) > decision
            known[key] = np.array_equal(ones, ~bits.any(axis=1))
        return known[key]

    return {
        n.name: n for n in netlist.neurons if len(set(n.inputs)) == n.fanin == fanin and is_nor(n)
    }


def _latches(neurons: dict[str, Neuron], clock: set[str]) -> list[Latch]:
    nors = {name: each.inputs for name, each in neurons.items()}
    gates = {
        name: sorted(inputs, key=clock.__contains__)  # the data, and then `hold`
        for name, inputs in nors.items()
        if len(clock.intersection(inputs)) == 1
    }
    sides = {
        name: (gate, other)
        for name, inputs in nors.items()
        for gate, other in (inputs, inputs[::-1])
        if gate in gates and name in nors.get(other, ())
    }
    latches: dict[str, Latch] = {}
    for name, (gate, other) in sides.items():
        if other in sides and sides[other][1] == name and other not in latches:
            opposite = sides[other][0]
            data, holds = zip(gates[gate], gates[opposite], strict=True)
            latches[name] = Latch((name, other), (gate, opposite), data, holds)
    return list(latches.values())


def _flip_flops(
    latches: list[Latch], inverters: dict[str, Neuron], readers: dict[str, list[str]]
) -> tuple[FlipFlop, ...]:
    either_way = [each for latch in latches for each in (latch, latch.swapped())]
    by_pair = {latch.pair: latch for latch in either_way}
    found = []
    for slave in either_way:
        shown = [name for name in readers[slave.pair[1]] if name in inverters]
        if len(shown) == 1 and (master := by_pair.get(slave.data)):
            (one, parity), (other, opposite) = (_origin(each, inverters) for each in master.data)
            if one == other and parity != opposite:
                found.append(FlipFlop(shown[0], master, slave))
    return tuple(found)


def _origin(signal: str, inverters: dict[str, Neuron]) -> tuple[str, int]:
    """The start of a chain of inverters, and whether the chain inverts."""
    for length in range(len(inverters) + 1):
        if signal not in inverters:
            return signal, length % 2
        signal = inverters[signal].inputs[0]
    return signal, 0
