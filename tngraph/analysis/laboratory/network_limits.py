"""Where a network whose neurons feel each other starts to fail, by simulating all of it."""

import math
import warnings
from dataclasses import replace

import numpy as np

from tngraph.analysis.laboratory.straying import (
    Edge,
    Quantity,
    edge_below,
    search_range,
    strayed,
    strayed_rails,
    ways,
)
from tngraph.couplings.interface import Conditions
from tngraph.couplings.table import engine_for
from tngraph.couplings.ticking import ticker_for
from tngraph.errors import DesignError, TngraphWarning, counted
from tngraph.netlist.columns import output_columns
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.reading import INVALID, read
from tngraph.simulation.stimulus import typical_patterns

_TICKS = 8


class NetworkSearch:
    """Every neuron strays at once and the same way. It fails when an output reads otherwise."""

    def __init__(self, netlist: Netlist, most_patterns: int) -> None:
        self._netlist, self._columns = netlist, output_columns(netlist)
        patterns = typical_patterns(netlist, most=most_patterns)
        rows = np.arange(_TICKS) % patterns.count if netlist.has_loop else np.arange(patterns.count)
        technology = netlist.technology
        self._bits = (patterns.betas(rows, technology) == technology.beta_cold).astype(int)
        self._usual = self._readings(netlist, np.array(technology.rails), self._bits)

    @property
    def works(self) -> bool:
        return INVALID not in self._usual

    @property
    def method(self) -> str:
        count = len(self._bits)
        if self._netlist.has_loop:
            return f"an output reads otherwise within {count} ticks"
        if count == 2 ** len(self._netlist.inputs):
            return "an output reads otherwise on some pattern"
        return f"an output reads otherwise on one of {counted(count, 'random pattern')}"

    def limit(self, quantity: Quantity, below: float = math.inf) -> Edge:
        """The most that it bears, and the neuron of the first output to fail."""
        suspects = everything = dict.fromkeys(ways(quantity, 1.0), np.arange(len(self._bits)))
        weakest = None

        def holds(size: float) -> bool:
            """After a failure only smaller sizes are tried, and so only what failed is run."""
            nonlocal suspects, weakest
            misses = {
                way: self._misses(quantity, way * size, rows) for way, rows in suspects.items()
            }
            if not (failed := {way: each for way, each in misses.items() if each.any()}):
                return True
            weakest = self._netlist.outputs[next(iter(failed.values())).any(axis=0).argmax()].source
            if not self._netlist.has_loop:
                suspects = {way: suspects[way][each.any(axis=1)] for way, each in failed.items()}
            return False

        ranges = [search_range(quantity, neuron) for neuron in self._netlist.neurons]
        low, most = np.min(ranges, axis=0).tolist()
        edge = edge_below(holds, low, most, below)
        while 0 < edge < below:  # two flips may cancel, so a pattern that passed may fail sooner
            suspects = everything
            if holds(edge):
                break
            edge = edge_below(holds, edge / 2, edge, edge)
        return (edge, weakest) if edge < below else (None, None)

    def _misses(self, quantity: Quantity, value: float, rows: np.ndarray) -> np.ndarray:
        """(rows, outputs)"""
        neurons = tuple(strayed(neuron, quantity, value) for neuron in self._netlist.neurons)
        changed = replace(self._netlist, neurons=neurons, technology=neurons[0].technology)
        rails = strayed_rails(neurons[0], quantity, value)
        return self._readings(changed, rails, self._bits[rows]) != self._usual[rows]

    def _readings(self, netlist: Netlist, rails: np.ndarray, bits: np.ndarray) -> np.ndarray:
        conditions, inputs = Conditions(rails=(rails[0], rails[1])), rails[bits]
        if netlist.has_loop:
            betas = _ticked(netlist, conditions, inputs)
        else:
            betas = engine_for(netlist, conditions).run(inputs).beta
        # An output that is a wire or a constant involves no machine.
        signals = np.ones((len(bits), len(netlist.signal_index) + 2), np.uint8)
        signals[:, len(netlist.inputs) : -2] = read(betas, netlist.technology)
        return signals[:, self._columns]


def _ticked(netlist: Netlist, conditions: Conditions, inputs: np.ndarray) -> np.ndarray:
    """β by tick and neuron, which is NaN once the ring has stopped."""
    betas = np.full((len(inputs), len(netlist.neurons)), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TngraphWarning)  # that the period has changed
        try:
            ticker = ticker_for(netlist, conditions, 1)
            for row, given in zip(betas, inputs, strict=True):
                row[:] = ticker.tick(given)[0].beta[0]
        except DesignError:
            return betas
    return betas
