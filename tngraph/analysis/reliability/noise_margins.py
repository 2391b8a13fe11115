"""How far an input may stray before a loaded neuron's output leaves its band."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tngraph.analysis.curves import HeldNeuron, held_by_bit, hold_others, varied_input
from tngraph.analysis.levels import Levels, levels_of, lie_far_apart
from tngraph.couplings.table import coupling_of
from tngraph.netlist.levels import felt_neurons
from tngraph.netlist.model import Netlist, check_netlist
from tngraph.physics.solvers.response import solve

_POINTS = 1201
_IN_SIGHT = 4  # a band's outer edge is left out if it lies further off than this factor


@dataclass(frozen=True)
class LoadedTransfer:
    """Bands are (2, 2): the least and the most β, for 0 and for 1."""

    others: HeldNeuron
    source: str
    betas: np.ndarray  # of the input
    unloaded: np.ndarray
    reached: np.ndarray  # with no load, by the end of its run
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
        for low, high in self.output_bands if onwards.size else ():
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
    source, bands, levels = (
        varied_input(neuron, source),
        coupling.bands(netlist),
        levels_of(netlist),
    )
    felt, rails = felt_neurons(netlist), np.column_stack([technology.rails, technology.rails])
    offered = {each: bands[each] if each in felt else rails for each in neuron.inputs}
    # What lies in a band is what the proof speaks of.
    within = {each: _within(levels[each], band) for each, band in offered.items()}
    others = hold_others(neuron, [source], held_by_bit(netlist, neuron, held), within)
    betas = _across(levels[source], offered[source])
    baths = others.baths({source: betas})
    least, most = coupling.under_load(netlist, neuron, baths)
    runs = solve(netlist.whole_run(neuron), neuron.exponents(baths))
    unloaded = runs["beta" if coupling.takes_turns else "steady"]
    return LoadedTransfer(
        others,
        source,
        betas,
        unloaded,
        runs["beta"],
        least,
        most,
        offered[source],
        bands[neuron.name],
    )


def _within(levels: Levels, bands: np.ndarray) -> Levels:
    hot, cold = np.clip(levels.both, *bands.T).tolist()
    return replace(levels, hot=hot, cold=cold)


def _across(levels: Levels, bands: np.ndarray) -> np.ndarray:
    """Past the levels and the bands, with the bands' edges among the points."""
    known = np.r_[bands[[0, 1], [1, 0]], levels.both]
    edges = bands[(known.min() / _IN_SIGHT < bands) & (bands < known.max() * _IN_SIGHT)]
    known = np.r_[edges, levels.both]
    wide = lie_far_apart(known)
    ends = Levels(known.min(), known.max(), None).around(0.08 if wide else 0.25)
    return np.union1d((np.geomspace if wide else np.linspace)(*ends, _POINTS), edges)
