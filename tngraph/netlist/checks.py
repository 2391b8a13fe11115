"""The physical faults of a netlist, and its noise margins."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tngraph.netlist.behaviour import Behaviour, behaviour_of, behaviours
from tngraph.netlist.clock_bounds import Margin, clocked_margins
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.reading import margin, read, spread, tail
from tngraph.physics.response import virtual_occupation


@dataclass(frozen=True)
class Fault:
    neuron: str
    kind: str
    detail: str

    def __str__(self) -> str:
        return f"`{self.neuron}`: {self.kind}: {self.detail}"


@dataclass(frozen=True)
class Inspection:
    faults: list[Fault]
    margins: list[Margin] | None  # None for a clocked netlist that states no tolerances

    @property
    def error_bound(self) -> float | None:
        """The chance of a misread, summed over the neurons at their worst inputs."""
        return None if self.margins is None else min(math.fsum(m.error for m in self.margins), 1.0)


def inspect(netlist: Netlist) -> Inspection:
    """Check every neuron on every case, under the `exact` model."""
    found: dict[Behaviour, list[tuple[str, str]]] = {}
    worst: dict[Behaviour, tuple[float, float, float]] = {}
    faults, margins = [], []
    for neuron, behaviour in zip(netlist.ordered, behaviours(netlist), strict=True):
        if behaviour not in found:
            found[behaviour] = list(_faults(neuron, behaviour, netlist.cycles))
            worst[behaviour] = _worst_margin(behaviour)
        faults += [Fault(neuron.name, *fault) for fault in found[behaviour]]
        margins.append(Margin(neuron.name, *worst[behaviour]))
    if not netlist.is_clocked:
        return Inspection(faults, margins)
    bounds = clocked_margins(netlist)
    failed = {fault.neuron for fault in faults}
    for bound in bounds or ():
        if bound.beta < 0 and bound.neuron not in failed:
            detail = f"with droop and off-rail inputs it may lie {-bound.beta:.3g} outside its band"
            faults.append(Fault(bound.neuron, "out of tolerance", detail))
    return Inspection(faults, bounds)


def _worst_margin(behaviour: Behaviour) -> tuple[float, float, float]:
    """In β, in σ, and as the chance of a misread."""
    device = behaviour.device
    room = margin(behaviour.beta, behaviour.aim, device.technology)
    deviations = room / spread(behaviour.beta, device.capacity, None)
    case = deviations.argmin()
    return float(room[case]), float(deviations[case]), float(tail(deviations[case]))


def _faults(neuron: Neuron, exact: Behaviour, cycles: int) -> Iterator[tuple[str, str]]:
    if not neuron.is_resonant:
        yield (
            "off resonance",
            f"Σ s·ε is {neuron.detuning + neuron.epsilon_z:.6g}, and ε_z is {neuron.epsilon_z:g}",
        )
    if neuron.beta_0 < 0 or neuron.beta_r < 0:
        yield "negative temperature", f"no bath has β = {min(neuron.beta_0, neuron.beta_r):.6g}"
    settles = read(exact.steady_beta, neuron.technology) == exact.aim

    def describe(cases: np.ndarray) -> tuple[int, str]:
        case = int(np.flatnonzero(cases)[0])
        return case, f"on the inputs {''.join(map(str, exact.layout.bits[case]))}"

    if not settles.all():
        ideal = behaviour_of(neuron, "ideal")
        sound = read(ideal.steady_beta, neuron.technology) == exact.aim
        if (starved := ~settles & sound).any():
            case, inputs = describe(starved)
            occupation = virtual_occupation(exact.exponents[case])
            yield (
                "starved virtual qubit",
                (
                    f"{inputs} its occupation is {occupation:.2g} against μ = {neuron.mu:.2g}, "
                    f"so β settles at {exact.steady_beta[case]:.4g}; lower μ and μ′"
                ),
            )
        if (shallow := ~settles & ~sound).any():
            case, inputs = describe(shallow)
            yield (
                "weak response",
                (
                    f"{inputs} x is {exact.exponents[case].sum():.3g} and β settles at "
                    f"{ideal.steady_beta[case]:.4g} even in `ideal`; check the gaps and "
                    "the modulator"
                ),
            )
    beta = exact.beta if cycles == 1 else behaviour_of(neuron, turns=cycles).beta
    if (late := settles & (read(beta, neuron.technology) != exact.aim)).any():
        case, inputs = describe(late)
        yield (
            "unsettled reservoir",
            (
                f"{inputs} β has reached {beta[case]:.4g} on its way to "
                f"{exact.steady_beta[case]:.4g}; raise the run time"
            ),
        )
