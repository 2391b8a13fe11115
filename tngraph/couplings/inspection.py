"""The physical faults of a netlist, and its noise margins."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tngraph.couplings.interface import Margin
from tngraph.couplings.table import coupling_of
from tngraph.netlist.behaviour import Behaviour, behaviours
from tngraph.netlist.levels import felt_neurons
from tngraph.netlist.model import Netlist, Neuron
from tngraph.netlist.remembering import once_a_netlist
from tngraph.physics.machine.reading import read
from tngraph.physics.rates.occupation import virtual_occupation
from tngraph.physics.solvers.response import solve
from tngraph.physics.technology.model import Technology

BEYOND_LIMITS = "beyond the limits"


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
    margins: list[Margin] | None  # None for a netlist that states too little to bound
    remark: str = ""

    @property
    def error_bound(self) -> float | None:
        """The chance of a misread, summed over the neurons at their worst inputs."""
        return None if self.margins is None else min(math.fsum(m.error for m in self.margins), 1.0)


@once_a_netlist
def inspect(netlist: Netlist) -> Inspection:
    """Check every neuron on every case, under the `exact` model."""
    netlist = netlist.one_tick
    found: dict[tuple[Behaviour, bool], list[tuple[str, str]]] = {}
    felt, shown = felt_neurons(netlist), {output.source for output in netlist.outputs}
    faults, solved, coupling = [], behaviours(netlist), coupling_of(netlist)
    for neuron, behaviour in zip(netlist.ordered, solved, strict=True):
        is_read = neuron.name in shown or neuron.name not in felt or neuron.tolerance is not None
        if (key := (behaviour, is_read)) not in found:
            readings = _misreadings(neuron, behaviour) if is_read else ()
            found[key] = [*_unphysical(neuron), *readings, *_beyond_limits(neuron)]
        faults += [Fault(neuron.name, *fault) for fault in found[key]]
    margins, timing_faults, remark = coupling.examined(netlist, solved)
    failed = {fault.neuron for fault in faults}
    for each in margins or ():
        if each.beta < 0 and each.neuron not in failed:
            beyond = netlist.technology.units.beta_difference(-each.beta)
            causes = "droop, losses" if any(n.is_lossy for n in netlist.neurons) else "droop"
            detail = f"with {causes} and off-rail inputs it may lie {beyond} outside its band"
            faults.append(Fault(each.neuron, "out of tolerance", detail))
    faults += [Fault(*each) for each in timing_faults]
    return Inspection(faults, margins, remark)


def _beyond_limits(neuron: Neuron) -> Iterator[tuple[str, str]]:
    technology, baths = neuron.technology, neuron.fixed_baths
    for name, needed, sign in (
        ("max_gap", max(neuron.gaps), 1),
        ("beta_max", max(baths), 1),
        ("beta_min", min(baths), -1),
    ):
        if (limit := getattr(technology, name)) is not None and sign * (needed - limit) > 0:
            key, written = limit_as_written(name, technology)
            yield (
                BEYOND_LIMITS,
                f"`{key}` is {written(limit, 6)}, and it needs {written(needed, 6)}",
            )


def limit_as_written(name: str, technology: Technology) -> tuple[str, Callable[[float, int], str]]:
    """Its key in a technology file, and what writes its value to so many digits."""
    units = technology.units
    if name == "max_gap":
        return name, units.frequency
    return {"beta_min": "t_max", "beta_max": "t_min"}[name] if units else name, units.temperature


def _unphysical(neuron: Neuron) -> Iterator[tuple[str, str]]:
    units = neuron.technology.units
    if not neuron.is_resonant:
        total, gap = (units.frequency(neuron.epsilon_z + off, 6) for off in (neuron.detuning, 0))
        yield "off resonance", f"Σ s·ε is {total}, and ε_z is {gap}"
    if (hottest := min(neuron.fixed_baths)) < 0:
        yield "negative temperature", f"no bath has {units.bath(hottest, 6)}"


def _misreadings(neuron: Neuron, exact: Behaviour) -> Iterator[tuple[str, str]]:
    units = neuron.technology.units
    symbol = "T" if units else "β"
    settles = read(exact.runs["steady"], neuron.technology) == exact.aim

    def describe(cases: np.ndarray) -> tuple[int, str]:
        case = int(np.flatnonzero(cases)[0])
        return case, f"on the inputs {''.join(map(str, exact.layout.bits[case]))}"

    drained = np.zeros_like(settles)
    if neuron.is_lossy and not settles.all():
        kept = solve(
            replace(neuron, technology=neuron.technology.lossless, loss=None), exact.exponents
        )
        if (drained := ~settles & (read(kept["steady"], neuron.technology) == exact.aim)).any():
            case, inputs = describe(drained)
            reached = units.bath(exact.runs["steady"][case])
            yield (
                "drained by the environment",
                f"{inputs} the loss and the leak hold it at {reached}",
            )
    if not (settles | drained).all():
        ideal = solve(neuron, exact.exponents, "ideal", duration=0)
        sound = read(ideal["steady"], neuron.technology) == exact.aim
        if (starved := ~settles & ~drained & sound).any():
            case, inputs = describe(starved)
            occupation = virtual_occupation(exact.exponents[case])
            yield (
                "starved virtual qubit",
                (
                    f"{inputs} its occupation is {occupation:.2g} against "
                    f"μ = {units.rate(neuron.mu, 2)}, so {symbol} settles at "
                    f"{units.temperature(exact.runs['steady'][case], 4)}; lower μ and μ′"
                ),
            )
        if (shallow := ~settles & ~drained & ~sound).any():
            case, inputs = describe(shallow)
            yield (
                "weak response",
                (
                    f"{inputs} x is {exact.exponents[case].sum():.3g} and {symbol} settles at "
                    f"{units.temperature(ideal['steady'][case], 4)} even in `ideal`; check "
                    "the gaps and the modulator"
                ),
            )
    beta = exact.beta
    if (late := settles & (read(beta, neuron.technology) != exact.aim)).any():
        case, inputs = describe(late)
        yield (
            "unsettled reservoir",
            (
                f"{inputs} {symbol} has reached {units.temperature(beta[case], 4)} on its way to "
                f"{units.temperature(exact.runs['steady'][case], 4)}; give it more time"
            ),
        )
