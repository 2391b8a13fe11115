"""Closing the logic of one tick: with registers that an agent holds, or with flip-flops."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tngraph.circuit import gate
from tngraph.circuit.gate import NOR, NOT, Threshold
from tngraph.compiler.network import Network, Node
from tngraph.errors import DesignError
from tngraph.names import Names
from tngraph.netlist.model import Netlist, Register


class Ring(NamedTuple):
    """Its stages switch in turn, twice a tick. A latch is open while two of them are both 0."""

    stages: int
    slave: tuple[int, int]  # early in the tick
    master: tuple[int, int]  # late


RINGS = Ring(19, (3, 12), (17, 11)), Ring(31, (3, 18), (29, 17)), Ring(61, (5, 34), (59, 31))
"""A longer one leaves more time for a stage to reach its band."""


class ShortRingError(DesignError):
    """However slow it is, its stages leave no clean gap between the two phases."""


def with_registers(netlist: Netlist, registers: Sequence[gate.Register]) -> Netlist:
    """The last inputs and outputs become registers."""
    inputs, outputs = (len(ports) - len(registers) for ports in (netlist.inputs, netlist.outputs))
    held = tuple(
        Register(each.name, following.source, each.initial, following.constant)
        for each, following in zip(registers, netlist.outputs[outputs:], strict=True)
    )
    return replace(
        netlist, inputs=netlist.inputs[:inputs], outputs=netlist.outputs[:outputs], registers=held
    )


def with_flip_flops(network: Network, registers: Sequence[gate.Register], clock: Ring) -> Network:
    """The last inputs and outputs become flip-flops, under a clock of their own."""
    inputs, outputs = (len(ports) - len(registers) for ports in (network.inputs, network.outputs))
    builder = _Builder(network)
    ring = [builder.names.fresh(f"ring{k}") for k in range(clock.stages)]
    for k, name in enumerate(ring):
        builder.add(name, NOT, [ring[k - 1]], 1, "clock", start=k % 2)
    slave_hold, master_hold = (builder.names.fresh(f"hold_{each}") for each in ("slave", "master"))
    for name, stages in ((slave_hold, clock.slave), (master_hold, clock.master)):
        opens = builder.names.fresh(f"not_{name}")
        builder.add(opens, NOR, [ring[k] for k in stages], 2, "clock", start=0)
        builder.add(name, NOT, [opens], 3, "clock", start=1, buffered=True)
    masters = [builder.pair(each.name, "master") for each in registers]
    for each, master in zip(registers, masters, strict=True):
        slave = builder.pair(each.name, "slave")
        builder.latch(slave, master, slave_hold, 4, each)
        builder.add(each.name, NOT, [slave[1]], 6, f"reg {each.name}", each.initial, True)
    builder.nodes += [replace(node, layer=node.layer + 6) for node in network.nodes]
    last = max(node.layer for node in builder.nodes)
    for each, master, following in zip(registers, masters, network.outputs[outputs:], strict=True):
        source = following.source or builder.constant(each.name, following.constant, last + 1)
        opposite = builder.inverse(source, last + 1, f"reg {each.name}")
        builder.latch(master, (source, opposite), master_hold, last + 2, each)
    return Network(
        network.name, network.inputs[:inputs], network.outputs[:outputs], tuple(builder.nodes)
    )


class _Builder:
    def __init__(self, network: Network) -> None:
        self.names = Names([*network.inputs, *(node.name for node in network.nodes)])
        self.nodes: list[Node] = []
        inverters = [node for node in network.nodes if node.function == NOT]
        self._inverses = {node.name: node.inputs[0] for node in inverters}
        self._inverses |= {node.inputs[0]: node.name for node in inverters}

    def add(
        self,
        name: str,
        function: Threshold,
        inputs: Sequence[str],
        layer: int,
        instance: str,
        start: int | None = None,
        buffered: bool = False,
    ) -> str:
        node = Node(name, tuple(inputs), function, layer, None, instance.replace("/", "."))
        self.nodes.append(replace(node, start=start, may_be_buffered=buffered))
        return name

    def pair(self, register: str, role: str) -> tuple[str, str]:
        return self.names.fresh(f"{register}.{role}"), self.names.fresh(f"{register}.not_{role}")

    def latch(
        self,
        pair: tuple[str, str],
        data: tuple[str, str],
        hold: str,
        layer: int,
        register: gate.Register,
    ) -> None:
        instance = f"reg {register.name}"
        gates = [
            self.add(self.names.fresh(f"{name}.clear"), NOR, [signal, hold], layer, instance, 0)
            for name, signal in zip(pair, data, strict=True)
        ]
        for side in (0, 1):
            inputs = [gates[side], pair[1 - side]]
            self.add(pair[side], NOR, inputs, layer + 1, instance, register.initial ^ side)

    def inverse(self, source: str, layer: int, instance: str) -> str:
        if source not in self._inverses:
            name = self.names.fresh(f"not_{source}")
            self._inverses[source] = self.add(name, NOT, [source], layer, instance, None, True)
        return self._inverses[source]

    def constant(self, register: str, bit: int | None, layer: int) -> str:
        """From a register and its opposite, since no bath is wired in for it."""
        instance = f"reg {register}"
        inputs = [register, self.inverse(register, layer, instance)]
        zero = self.add(
            self.names.fresh(f"{register}.next"), NOR, inputs, layer, instance, None, True
        )
        return self.inverse(zero, layer, instance) if bit else zero
