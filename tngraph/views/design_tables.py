"""Tables of a netlist and of its check."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tngraph.analysis.costs.figures import (
    averaging_of,
    entropy_ratio,
    extremes_of,
    own_clock,
    typical_costs,
)
from tngraph.couplings.inspection import inspect
from tngraph.couplings.table import coupling_of
from tngraph.errors import counted
from tngraph.netlist.design import weights_of
from tngraph.netlist.memory import registers_of
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import NUMBERS, stated_numbers
from tngraph.physics.technology.units import Units
from tngraph.views.figure_rows import entropy_rows, extreme_rows, own_clock_rows
from tngraph.views.grid import Grid, figure, left_out

if TYPE_CHECKING:
    from tngraph.analysis.reliability.verification import Check

_MOST_ROWS = 20
_IN_THE_MACHINE_VIEW = ("mu_prime", "beta_r")  # too many columns for a terminal


def overview_grid(netlist: Netlist) -> Grid:
    coupling, units = coupling_of(netlist), netlist.technology.units
    bound = (netlist.proof and netlist.proof.error_bound) or inspect(netlist).error_bound
    rows = [
        ["ports", f"{len(netlist.inputs):,} in, {len(netlist.outputs):,} out"],
        ["neurons", f"{len(netlist.neurons):,} in {counted(netlist.depth, 'layer')}"],
        *([["registers", f"{held:,}"]] if (held := len(registers_of(netlist))) else []),
        ["coupling", coupling.describe(netlist)],
        *extreme_rows(extremes_of(netlist), units),
        *(own_clock_rows(own_clock(netlist), units) or [["time", units.time(netlist.time)]]),
    ]
    costed = coupling.offers_rails or netlist.has_loop
    if costed:  # otherwise that takes many integrations, which `analyze` does
        costs = typical_costs(netlist)
        ratio = entropy_ratio(costs.entropy, len(netlist.neurons), bound)
        rows += entropy_rows(costs.entropy, costs.reset_entropy, units, ratio)
    rows.append(["error bound", figure(bound)])
    rows += [
        ["trained", f"{run.block}: hidden {list(run.hidden)}, attempt {run.attempts}"]
        for run in netlist.training[:4]
    ]
    if netlist.proof:
        rows.append(["proof", str(netlist.proof)])
    return Grid(netlist.name, (), rows, [coupling.note, *averaging_of(netlist)] if costed else [])


def parameter_grid(netlist: Netlist, most: int = _MOST_ROWS) -> Grid:
    keys = [key for key in stated_numbers(netlist.neurons) if key not in _IN_THE_MACHINE_VIEW]
    rows, units = [], netlist.technology.units
    for neuron in netlist.ordered[:most]:
        weights, theta = weights_of(neuron)
        sizes = ("" if abs(abs(w) - 1) < 1e-9 else f"{abs(w):.3g}·" for w in weights)
        total = " ".join(
            f"{'-' if w < 0 else '+'} {size}{name}"
            for w, size, name in zip(weights, sizes, neuron.inputs, strict=True)
        )
        gaps = " ".join(
            "+" * (gap > 0) + units.frequency(gap, 4) for gap in neuron.signed_gaps.tolist()
        )
        numbers = [_written(key, neuron.numbers()[key], units) for key in keys]
        rule = f"{total.removeprefix('+ ') or 0} > {theta + 0.0:.3g}"
        rows.append([neuron.name, rule, gaps, str(neuron.layer), *numbers])
    header = ["neuron", "is 1 when", "s·ε, reference first", "layer"]
    header += [NUMBERS[key].metadata["symbol"].replace("β", "T" if units else "β") for key in keys]
    notes = [*_own_rates(netlist.ordered[:most]), *left_out(len(netlist.neurons), most, "neurons")]
    return Grid("", header, rows, notes, left=3)


def _own_rates(neurons: Sequence[Neuron]) -> list[str]:
    """Of the neurons whose qubits are not all the technology's, reference first."""
    named: dict[str, list[str]] = {}
    for neuron in neurons:
        units, parts = neuron.technology.units, []
        if neuron.gamma:
            parts.append(f"γ = {', '.join(map(units.rate, neuron.gamma))}")
        if neuron.loss:
            lifetimes = (units.time(1 / loss) if loss else "∞" for loss in neuron.loss)
            parts.append(f"lifetimes = {', '.join(lifetimes)}, with z last")
        if neuron.chi:
            parts.append(f"χ = {units.rate(neuron.chi)}")
        if parts:
            named.setdefault("; ".join(parts), []).append(neuron.name)
    return [f"{', '.join(names)}: {rates}" for rates, names in named.items()]


def _written(key: str, value: float, units: Units) -> str:
    if key.startswith("beta"):
        return units.temperature(value, 4)
    writers = {"capacity": units.entropy, "run_time": units.time, "mu": units.rate}
    return writers.get(key, units.frequency)(value, 4)


def check_grids(netlist: Netlist, found: "Check") -> list[Grid]:
    logic = str(found.proof or "no source to compare with; give one with --against")
    physics = counted(len(found.faults), "fault") if found.faults else "no fault"
    rows = [["logic", logic], ["physics", physics]]
    if found.simulated:
        runs = counted(found.simulated, "tick" if netlist.has_loop else "pattern")
        rows.append(["simulated", f"{runs}, with the heat that flows back"])
    if worst := found.worst_margin:
        room = netlist.technology.units.beta_difference(worst.beta)
        margin = f"{room}, or {worst.deviations:.3g} σ, at {worst.neuron}"
        rows.append(["worst margin", margin])
    unbounded = f"unknown: {coupling_of(netlist).unbounded}"
    bound = unbounded if found.error_bound is None else figure(found.error_bound)
    faults = [str(fault) for fault in found.faults[:_MOST_ROWS]] + left_out(
        len(found.faults), _MOST_ROWS, "faults"
    )
    return [Grid(netlist.name, (), [*rows, ["error bound", bound]], faults)]
