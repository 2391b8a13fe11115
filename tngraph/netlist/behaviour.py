"""What each neuron of a netlist does on the rails, solved once for each kind."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tngraph.errors import InputError
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics import reservoir
from tngraph.physics.cases import MOST_CASES, CaseLayout, case_count, lay_out_cases
from tngraph.physics.device import Device, Model
from tngraph.physics.reading import INVALID, read
from tngraph.physics.response import exponents_of, solve

Diagram = tuple[list[tuple[int, int, int]], int]


@dataclass(frozen=True, eq=False)
class Behaviour:
    """Arrays over the cases of `layout`, after one whole run."""

    device: Device
    layout: CaseLayout
    exponents: np.ndarray  # s_k·ε_k·β_k
    beta: np.ndarray
    steady_beta: np.ndarray
    entropy: np.ndarray
    reading: np.ndarray

    @property
    def aim(self) -> np.ndarray:
        """The bit that the virtual temperature points to."""
        return self.exponents.sum(axis=1) > 0

    @cached_property
    def reads_one(self) -> Diagram:
        return self.layout.decision_diagram(self.reading == 1)

    @cached_property
    def reads_invalid(self) -> Diagram:
        return self.layout.decision_diagram(self.reading == INVALID)

    @cached_property
    def aims_at_one(self) -> Diagram:
        return self.layout.decision_diagram(self.aim)


def behaviours(netlist: Netlist, model: Model = "exact") -> list[Behaviour]:
    """One for each neuron of `netlist.ordered`. Like neurons share the same object."""
    solved: dict[Device, Behaviour] = {}
    found = []
    for neuron in netlist.ordered:
        if (device := neuron.device) not in solved:
            solved[device] = behaviour_of(neuron, model)
        found.append(solved[device])
    return found


def behaviour_of(neuron: Neuron, model: Model = "exact", turns: int = 1) -> Behaviour:
    technology, gaps = neuron.technology, neuron.signed_gaps
    if case_count(gaps[1:].tolist()) > MOST_CASES:
        raise InputError(
            f"the neuron `{neuron.name}` has more than {MOST_CASES:,} different cases on the rails",
            hint="give it fewer inputs, or more inputs of equal gap",
        )
    layout = lay_out_cases(gaps[1:].tolist())
    exponents = exponents_of(gaps, neuron.beta_0, np.array(technology.rails)[layout.bits])
    table = solve(
        exponents, neuron.constants(model), technology.midpoint, turns * neuron.run_time
    ).T
    beta, entropy = table[reservoir.BETA], table[reservoir.ENTROPY]
    if not np.isfinite(table[[reservoir.BETA, reservoir.ENTROPY]]).all():
        raise InputError(f"the numbers of the neuron `{neuron.name}` leave the range of a double")
    steady = table[reservoir.STEADY]
    return Behaviour(
        neuron.device, layout, exponents, beta, steady, entropy, read(beta, technology)
    )
