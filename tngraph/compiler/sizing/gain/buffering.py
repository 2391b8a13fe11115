"""A cell for every node, and pairs of inverters wherever a cell alone would not do."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tngraph.circuit.gate import NOT, Threshold
from tngraph.compiler.network import Network, Node
from tngraph.compiler.sizing.gain.cells import Cell, Kind, Setting, Standard
from tngraph.compiler.sizing.gain.library import cell_for, standard_for
from tngraph.errors import DesignError
from tngraph.names import Names
from tngraph.physics.machine.bands import Bands

_BRANCHINGS = (4, 3, 2)  # of a tree of inverters, as far as one can drive so many
_SLOW_INPUT = 0.3  # a rail inverter's delay over the standard's, from which inputs get their own


class Plan(NamedTuple):
    network: Network
    cells: dict[str, Cell]


class _Pin(NamedTuple):
    reader: str
    position: int


def planned(network: Network, measured: set[str], setting: Setting, is_frugal: bool) -> Plan:
    """If frugal, a neuron is added only where no design is found without it."""
    standard = standard_of(network, measured, setting)
    try:
        return _Planner(network, measured, setting, standard, is_frugal).plan()
    except DesignError:
        # The rails and the read levels may each be left to inverters.
        standard = standard_for([NOT, *(n.function for n in network.nodes)], 3, setting)
        if standard is None:
            raise
    return _Planner(network, measured, setting, standard, is_frugal).plan(converts=True)


def standard_of(network: Network, measured: set[str], setting: Setting) -> Standard | None:
    """None if no neuron drives another."""
    finite = {node.name for node in network.nodes} - measured
    readers = _pins(network.nodes)
    functions = [n.function for n in network.nodes if not finite.isdisjoint(n.inputs)]
    most = max((len(readers[name]) for name in finite), default=0)
    standard = standard_for(functions, most, setting) if functions else None
    if functions and standard is None:
        raise DesignError("no design found for a neuron that drives others like itself")
    return standard


def _pins(nodes: Sequence[Node]) -> dict[str, list[_Pin]]:
    pins: dict[str, list[_Pin]] = defaultdict(list)
    for node in nodes:
        for position, source in enumerate(node.inputs):
            pins[source].append(_Pin(node.name, position))
    return pins


class _Planner:
    def __init__(
        self,
        network: Network,
        measured: set[str],
        setting: Setting,
        standard: Standard | None,
        is_frugal: bool,
    ) -> None:
        self._network, self._setting, self._standard = network, setting, standard
        self._measured, self._is_frugal = set(measured), is_frugal
        self._rails = {*network.inputs, *measured}
        self._names = Names([*network.inputs, *(node.name for node in network.nodes)])
        self._nodes = {node.name: node for node in network.nodes}
        self._pins = _pins(network.nodes)
        self._outputs = {output.name: output for output in network.outputs}
        self._shown = {output.source for output in network.outputs}
        self._cells: dict[str, Cell] = {}  # sources first
        self._heaviest: dict[tuple[object, ...], int] = {}  # the readers that found no design

    def plan(self, converts: bool = False) -> Plan:
        """If it `converts`, only inverters read a rail; otherwise, where that is quicker."""
        nodes, driven = self._network.nodes, set[Threshold]()
        if converts or self._should_convert():
            driven = {n.function for n in nodes if converts or not self._rails >= {*n.inputs}}
        driven.discard(NOT)
        for name in self._network.inputs:
            self._convert(name, driven)
        for name in [node.name for node in self._network.nodes]:
            if name not in self._cells:
                self._place(name)
            if name in self._measured:
                self._convert(name, driven)
        layers, placed = dict.fromkeys(self._network.inputs, 0), []
        for node in map(self._nodes.__getitem__, self._cells):
            layers[node.name] = 1 + max(layers.get(source, 0) for source in node.inputs)
            placed.append(replace(node, layer=layers[node.name]))
        placed.sort(key=lambda node: node.layer)
        outputs = tuple(self._outputs.values())
        return Plan(replace(self._network, nodes=tuple(placed), outputs=outputs), self._cells)

    def _should_convert(self) -> bool:
        """Rails that lie close together starve a heater, and the more so the more it reads."""
        if (
            self._is_frugal
            or self._setting.time_weight < 1
            or not self._standard
            or self._rails_fit
        ):
            return False
        cell = self._cell(Kind(NOT, (True,), 2, False))
        return cell is not None and cell.delay > _SLOW_INPUT * self._standard.cell.delay / 3

    @property
    def _rails_fit(self) -> bool:
        """Whether they lie in the inner bands."""
        rails = Bands.at(self._setting.technology.rails)
        return self._standard is not None and rails.within(self._standard.bands) == rails

    def _convert(self, rail: str, functions: set[Threshold]) -> None:
        """Put two inverters between a rail and its readers of these functions."""
        readers = [self._nodes[pin.reader] for pin in self._pins[rail]]
        pins = [
            p for p, n in zip(self._pins[rail], readers, strict=True) if n.function in functions
        ]
        if not pins:
            return
        like = replace(readers[0], start=None, may_be_buffered=True)
        known = [n.name for n in readers if n.function == NOT and n.name not in self._measured]
        opposite = known[0] if known else self._inverter(f"not_{rail}", rail, like)
        self._connect(pins, same := self._inverter(f"{rail}.buffer", opposite, like))
        self._place(opposite)
        self._place(same)

    def _place(self, name: str) -> None:
        node, pins = self._nodes[name], [] if name in self._measured else list(self._pins[name])
        is_read = name in self._shown or name in self._measured
        cell = self._cell(self._kind(node, len(pins), is_read))
        is_shown = name in self._shown and name not in self._measured
        if not cell and is_shown and (not pins or self._cell(self._kind(node, len(pins), False))):
            self._show_through_inverters(node)
            return
        tree = self._tree(node, len(pins), is_read) if node.may_be_buffered else None
        if cell and (self._is_frugal or not tree or cell.delay <= tree[0]):
            self._cells[name] = cell
        elif tree:
            self._cells[name] = tree[1]
            self._branch(node, pins)
        else:
            raise DesignError(f"no design found for the neuron `{name}`", node.location)

    def _show_through_inverters(self, node: Node) -> None:
        if not self._standard or not self._cell(Kind(NOT, (False,), 0, True)):
            raise DesignError(f"no design found for the neuron `{node.name}`", node.location)
        opposite = self._inverter(f"{node.name}.buffer", node.name, _opposite(node))
        shown = self._inverter(f"{node.name}.buffer", opposite, node)
        self._shown = self._shown - {node.name} | {shown}
        for name, output in self._outputs.items():
            if output.source == node.name:
                self._outputs[name] = replace(output, source=shown)
        for name in (node.name, opposite, shown):
            self._place(name)

    def _tree(self, node: Node, readers: int, is_read: bool) -> tuple[float, Cell] | None:
        """The delay through a tree of inverters, and the cell at its root."""
        if readers < 2 or (self._is_frugal and self._cell(self._kind(node, readers, is_read))):
            return None
        if readers <= _BRANCHINGS[1] and self._cell(self._kind(node, readers, is_read)):
            return None
        root = self._cell(self._kind(node, 1, is_read))
        if root is None or not (branching := self._branching):
            return None
        counts = _level_sizes(readers, branching)
        loads = (
            math.ceil(below / above)
            for below, above in zip([readers, *counts], counts, strict=False)
        )
        cells = [self._cell(Kind(NOT, (False,), load, False)) for load in loads]
        return (root.delay + sum(cell.delay if cell else math.inf for cell in cells)), root

    @property
    def _branching(self) -> int:
        return next((n for n in _BRANCHINGS if self._cell(Kind(NOT, (False,), n, False))), 0)

    def _branch(self, node: Node, pins: list[_Pin]) -> None:
        sources, added = [node.name], []
        for depth, count in enumerate(reversed(_level_sizes(len(pins), self._branching))):
            like = node if depth % 2 else _opposite(node)
            sources = [
                self._inverter(f"{node.name}.buffer", sources[k % len(sources)], like)
                for k in range(count)
            ]
            added += sources
        for k, source in enumerate(sources):
            self._connect(
                pins[k * len(pins) // len(sources) : (k + 1) * len(pins) // len(sources)], source
            )
        for name in added:
            self._nodes[name] = replace(self._nodes[name], may_be_buffered=False)
            self._place(name)

    def _inverter(self, stem: str, source: str, like: Node) -> str:
        name = self._names.fresh(stem)
        self._nodes[name] = replace(like, name=name, inputs=(source,), function=NOT)
        self._pins[source].append(_Pin(name, 0))
        return name

    def _connect(self, pins: list[_Pin], source: str) -> None:
        for pin in pins:
            inputs = list(self._nodes[pin.reader].inputs)
            self._pins[inputs[pin.position]].remove(pin)
            inputs[pin.position] = source
            self._nodes[pin.reader] = replace(self._nodes[pin.reader], inputs=tuple(inputs))
            self._pins[source].append(pin)

    def _kind(self, node: Node, readers: int, is_read: bool) -> Kind:
        on_rails = tuple(source in self._rails for source in node.inputs)
        if not all(on_rails) and self._rails_fit:
            on_rails = (False,) * len(on_rails)
        return Kind(node.function, on_rails, readers, is_read)

    def _cell(self, kind: Kind) -> Cell | None:
        key = kind.function, kind.on_rails, kind.is_read
        if kind.readers >= self._heaviest.get(key, math.inf):
            return None
        needs_standard = kind.readers or not all(kind.on_rails)
        cell = cell_for(kind, self._setting, self._standard if needs_standard else None)
        if cell is None and kind.readers:
            self._heaviest[key] = kind.readers
        return cell


def _opposite(node: Node) -> Node:
    return replace(node, start=None if node.start is None else 1 - node.start)


def _level_sizes(readers: int, branching: int) -> list[int]:
    """An even number of levels, from the leaves to the one inverter at the top."""
    sizes = [math.ceil(readers / branching)]
    while sizes[-1] > 1 or len(sizes) % 2:
        sizes.append(math.ceil(sizes[-1] / branching))
    return sizes
