"""Where the heat goes, from the quanta that have taken each path."""

import numpy as np

from tngraph.couplings.interface import PASSED
from tngraph.netlist.model import Netlist
from tngraph.physics.rates.paths import (
    LEAKED,
    TO_ENVIRONMENT,
    TO_MODULATOR,
    TO_RESERVOIR,
    heat_table,
    path_count,
)
from tngraph.physics.rates.records import packed

KINDS = ("reference", "modulator", "input", "rail", "reservoir")
"""A rail is the bath that the agent offers in place of a measured neuron, or for a register."""


class HeatFlows:
    """Each column of a neuron's `heat_table` belongs to a bath, which has a kind and a name."""

    def __init__(self, netlist: Netlist, no_clock: bool) -> None:
        kinds = dict.fromkeys(netlist.inputs, "input") | {
            n.name: "rail" if n.measured and not no_clock else "reservoir" for n in netlist.neurons
        }
        kinds |= {register.name: "rail" for register in netlist.registers}
        paths = path_count(netlist.neurons)
        self._heats = heat_table(*packed(netlist.ordered, "exact"), paths)
        self.kinds = (*KINDS, "environment") if paths > LEAKED else KINDS
        self._baths: list[tuple[str, str, int, int]] = []
        for row, neuron in enumerate(netlist.ordered):
            own = {"reference": 0, "reservoir": TO_RESERVOIR}
            own |= {"environment": TO_ENVIRONMENT} if paths > LEAKED else {}
            own |= {"modulator": TO_MODULATOR} if neuron.modulator else {}
            self._baths += [(kind, neuron.name, row, column) for kind, column in own.items()]
            self._baths += [(kinds[s], s, row, k) for k, s in enumerate(neuron.inputs, 1)]

    def by_bath(self, ledger: np.ndarray) -> dict[str, dict[str, float]]:
        """From (neurons, accounts)."""
        heat: dict[str, dict[str, float]] = {kind: {} for kind in self.kinds}
        booked = np.einsum("np,npb->nb", ledger[:, PASSED:], self._heats).tolist()
        for kind, name, row, column in self._baths:
            heat[kind][name] = heat[kind].get(name, 0.0) + booked[row][column]
        return heat

    def matrix(self) -> np.ndarray:
        """(neurons, accounts, kinds)"""
        count, paths, _ = self._heats.shape
        matrix = np.zeros((count, PASSED + paths, len(self.kinds)))
        for kind, _, row, column in self._baths:
            matrix[row, PASSED:, self.kinds.index(kind)] += self._heats[row, :, column]
        return matrix
