"""What each neuron of a netlist does on valid inputs, solved once for each kind."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tngraph.errors import InputError
from tngraph.netlist.levels import decisions, signal_levels
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.bands import Levels, at_levels
from tngraph.physics.machine.cases import MOST_CASES, CaseLayout, case_count, lay_out_cases
from tngraph.physics.machine.device import Device, Model
from tngraph.physics.machine.reading import read
from tngraph.physics.solvers.response import check_stalled, solve


@dataclass(frozen=True, eq=False)
class Behaviour:
    """Arrays over the cases of `layout`, after one whole run."""

    device: Device
    layout: CaseLayout
    exponents: np.ndarray  # s_k·ε_k·β_k
    runs: np.ndarray  # of `RUN`
    reading: np.ndarray
    decision: float  # the x above which it heads for 1

    @property
    def beta(self) -> np.ndarray:
        return self.runs["beta"]

    @property
    def aim(self) -> np.ndarray:
        """The bit that the virtual temperature points to."""
        return self.runs["exponent"] > self.decision


def behaviours(netlist: Netlist, model: Model = "exact") -> list[Behaviour]:
    """Of each neuron of `netlist.ordered`, over all its turns. Like ones share the same object."""
    if netlist.classifier:
        raise InputError(
            f"`{netlist.name}` is a classifier: its inputs lie between the rails, so it has no "
            "truth table, no proof and no error bound",
            hint="measure it on data with `tngraph simulate NET.json --data DATA.csv`",
        )
    solved: dict[tuple[Device, tuple[Levels, ...], float], Behaviour] = {}
    found, levels = [], signal_levels(netlist)
    decided = decisions(netlist)
    for neuron in netlist.ordered:
        key = neuron.device, tuple(map(levels.__getitem__, neuron.inputs)), decided[neuron.name]
        if (behaviour := solved.get(key)) is None:
            behaviour = solved[key] = behaviour_of(netlist.whole_run(neuron), model, *key[1:])
        found.append(behaviour)
    return found


def check_model(netlist: Netlist, model: Model) -> None:
    """On the inputs that heat each neuron most."""
    if model == "ideal" and netlist.technology.bath_law.stimulated:
        for device in {neuron.device for neuron in netlist.neurons}:
            hottest = np.where(device.signed_gaps[1:] > 0, *netlist.technology.rails)
            check_stalled(device, solve(device, device.exponents([hottest]), model, duration=0))


def behaviour_of(
    neuron: Neuron,
    model: Model = "exact",
    levels: Sequence[Levels] = (),
    decision: float | None = None,
) -> Behaviour:
    """With its inputs at these levels, or else on the rails."""
    levels = levels or [neuron.technology.rails] * neuron.fanin
    technology, is_lossy = neuron.technology, any(neuron.losses)
    # With loss, the heat that an input's bath takes depends on its own bit: no two are alike.
    kinds = range(neuron.fanin) if is_lossy else list(zip(neuron.input_kinds, levels, strict=True))
    if case_count(kinds) > MOST_CASES:
        raise InputError(
            f"the neuron `{neuron.name}` has more than {MOST_CASES:,} different cases on the rails",
            hint="give it fewer inputs" + ("" if is_lossy else ", or more inputs of equal gap"),
        )
    layout = lay_out_cases(kinds)
    exponents = neuron.exponents(at_levels(levels, layout.bits))
    runs = solve(neuron, exponents, model)
    if not np.isfinite(runs["beta"] + runs["entropy"]).all():
        raise InputError(f"the numbers of the neuron `{neuron.name}` leave the range of a double")
    reading, decision = (
        read(runs["beta"], technology),
        neuron.decision_level if decision is None else decision,
    )
    return Behaviour(neuron.device, layout, exponents, runs, reading, decision)
