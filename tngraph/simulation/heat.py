"""Where the heat goes, from the quanta that each neuron has passed."""

import numpy as np

from tngraph.couplings.interface import (
    ENVIRONMENT_HEAT,
    MODULATED,
    MODULATOR_HEAT,
    QUANTA,
    REFERENCE_HEAT,
    RESERVOIR_HEAT,
    account_count,
)
from tngraph.netlist.model import Netlist, Neuron

KINDS = ("reference", "modulator", "input", "rail", "reservoir")
"""A rail is the bath that the agent offers in place of a measured neuron, or for a register."""


class HeatFlows:
    """Each flow is so much heat into one bath for each unit in one account of a ledger."""

    def __init__(self, netlist: Netlist, no_clock: bool) -> None:
        kinds = dict.fromkeys(netlist.inputs, "input") | {
            n.name: "rail" if n.measured and not no_clock else "reservoir" for n in netlist.neurons
        }
        kinds |= {register.name: "rail" for register in netlist.registers}
        self._flows: list[tuple[str, str, int, int, float]] = []
        for column, neuron in enumerate(netlist.ordered):
            if netlist.technology.is_lossy:
                baths = [(kinds[source], source) for source in neuron.inputs]
                self._flows += [
                    (*each[:2], column, each[2], 1.0) for each in _booked(neuron, baths)
                ]
                continue
            reference, *gaps = neuron.signed_gaps.tolist()
            own = [("reference", QUANTA, reference), ("reservoir", QUANTA, -neuron.epsilon_z)]
            if modulator := neuron.modulator:
                own += [
                    ("modulator", MODULATED, modulator.gap),
                    ("reservoir", MODULATED, -modulator.gap),
                ]
            self._flows += [(kind, neuron.name, column, k, gap) for kind, k, gap in own]
            pairs = zip(neuron.inputs, gaps, strict=True)
            self._flows += [(kinds[source], source, column, QUANTA, gap) for source, gap in pairs]
        self._shape = len(netlist.neurons), account_count(netlist)
        self.kinds = (*KINDS, "environment") if netlist.technology.is_lossy else KINDS

    def by_bath(self, ledger: np.ndarray) -> dict[str, dict[str, float]]:
        """From (neurons, accounts)."""
        heat: dict[str, dict[str, float]] = {kind: {} for kind in self.kinds}
        booked = ledger.tolist()
        for kind, name, column, account, gap in self._flows:
            heat[kind][name] = heat[kind].get(name, 0.0) + gap * booked[column][account]
        return heat

    def matrix(self) -> np.ndarray:
        """(neurons, accounts, kinds)"""
        matrix = np.zeros((*self._shape, len(self.kinds)))
        for kind, _, column, account, gap in self._flows:
            matrix[column, account, self.kinds.index(kind)] += gap
        return matrix


def _booked(neuron: Neuron, inputs: list[tuple[str, str]]) -> list[tuple[str, str, int]]:
    """The kind, the name and the account of each bath whose heat a ledger holds outright."""
    own = {
        "reference": REFERENCE_HEAT,
        "reservoir": RESERVOIR_HEAT,
        "environment": ENVIRONMENT_HEAT,
    }
    own |= {"modulator": MODULATOR_HEAT} if neuron.modulator else {}
    baths = [(kind, neuron.name, account) for kind, account in own.items()]
    return baths + [(*bath, account) for account, bath in enumerate(inputs, REFERENCE_HEAT + 1)]
