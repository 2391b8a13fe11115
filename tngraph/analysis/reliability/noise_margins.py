"""How far an input may stray before a loaded neuron's output leaves its band."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tngraph.analysis.curves import baths_varying, held_by_bit, varied_input
from tngraph.couplings.table import coupling_of
from tngraph.netlist.model import Netlist, check_netlist
from tngraph.physics.solvers.response import solve

_POINTS = 1201


@dataclass(frozen=True)
class LoadedTransfer:
    """Bands are (2, 2): the least and the most β, for 0 and for 1."""

    neuron: str
    source: str
    held: dict[str, int]
    betas: np.ndarray  # of the input
    unloaded: np.ndarray
    least: np.ndarray
    most: np.ndarray
    input_bands: np.ndarray
    output_bands: np.ndarray

    @property
    def margins(self) -> list[float | None]:
        """For an input of 0 and of 1. None if the output may fail at the edge of the band."""
        return [self._margin(bit) for bit in (0, 1)]

    def _margin(self, bit: int) -> float | None:
        edge, way = self.input_bands[bit][1 - bit], -1 if bit else 1
        onwards = np.flatnonzero(way * (self.betas - edge) >= 0)[::way]
        for low, high in self.output_bands:
            inside = (low <= self.least[onwards]) & (self.most[onwards] <= high)
            if inside[0]:
                last = len(inside) - 1 if inside.all() else inside.argmin() - 1
                return float(abs(self.betas[onwards[last]] - edge))
        return None


def loaded_transfer(
    netlist: Netlist, name: str | None, source: str | None, held: Mapping[str, int] | None
) -> LoadedTransfer:
    check_netlist(netlist)
    netlist = netlist.one_tick
    neuron, technology, coupling = netlist.neuron(name), netlist.technology, coupling_of(netlist)
    source, bands = varied_input(neuron, source), coupling.bands(netlist)
    reach = 0.25 * technology.swing
    betas = np.linspace(max(technology.beta_hot - reach, 0), technology.beta_cold + reach, _POINTS)
    baths, bits = baths_varying(neuron, {source: betas}, held_by_bit(netlist, neuron, held))
    least, most = coupling.under_load(netlist, neuron, baths)
    runs = solve(netlist.whole_run(neuron), neuron.exponents(baths))
    unloaded = runs["beta" if coupling.takes_turns else "steady"]
    offered = np.column_stack([technology.rails, technology.rails])
    if source not in netlist.inputs and not netlist.neuron(source).measured:
        offered = bands[source]
    return LoadedTransfer(
        neuron.name, source, bits, betas, unloaded, least, most, offered, bands[neuron.name]
    )
