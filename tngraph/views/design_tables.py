"""Tables of a netlist and of its check."""

from typing import TYPE_CHECKING

from tngraph.netlist.checks import inspect
from tngraph.netlist.design import weights_of
from tngraph.netlist.model import Netlist
from tngraph.views.grid import Grid, figure, left_out

if TYPE_CHECKING:
    from tngraph.analysis.verification import Check

_MOST_ROWS = 20


def overview_grid(netlist: Netlist) -> Grid:
    measured = sum(neuron.measured for neuron in netlist.neurons)
    coupling = "measurement"
    if netlist.is_clocked:
        coupling = (
            f"clock, {netlist.cycles:.4g} cycle{'s' * (netlist.cycles > 1)}, {measured:,} "
            "neurons measured"
        )
    rows = [
        ["ports", f"{len(netlist.inputs):,} in, {len(netlist.outputs):,} out"],
        [
            "neurons",
            f"{len(netlist.neurons):,} in {netlist.depth:,} layer{'s' * (netlist.depth != 1)}",
        ],
        ["coupling", coupling],
        ["rails", "β = {:g} is 0, and β = {:g} is 1".format(*netlist.technology.rails)],
        ["time", figure(netlist.time)],
        ["error bound", figure(inspect(netlist).error_bound)],
    ]
    rows += [
        ["trained", f"{run.block}: hidden {list(run.hidden)}, attempt {run.attempts}"]
        for run in netlist.training[:4]
    ]
    return Grid(netlist.name, (), rows + [["proof", str(netlist.proof)]] * bool(netlist.proof))


def parameter_grid(netlist: Netlist, most: int = _MOST_ROWS) -> Grid:
    rows = []
    for neuron in netlist.ordered[:most]:
        weights, theta = weights_of(neuron)
        sizes = ("" if abs(abs(w) - 1) < 1e-9 else f"{abs(w):.3g}·" for w in weights)
        total = " ".join(
            f"{'-' if w < 0 else '+'} {size}{name}"
            for w, size, name in zip(weights, sizes, neuron.inputs, strict=True)
        )
        gaps = " ".join(f"{gap:+.4g}" for gap in neuron.signed_gaps)
        numbers = neuron.beta_0, neuron.epsilon_z, neuron.mu, neuron.capacity, neuron.run_time
        rule = f"{total.removeprefix('+ ') or 0} > {theta + 0.0:.3g}"
        rows.append(
            [neuron.name, rule, gaps, str(neuron.layer), *(figure(each, 4) for each in numbers)]
        )
    header = [
        "neuron",
        "is 1 when",
        "s·ε, reference first",
        "layer",
        "β₀",
        "ε_z",
        "μ",
        "C",
        "run time",
    ]
    return Grid("", header, rows, left_out(len(netlist.neurons), most, "neurons"), left=3)


def check_grids(netlist: Netlist, found: "Check") -> list[Grid]:
    worst = found.worst_margin
    rows = [
        [
            "logic",
            str(found.proof)
            if found.proof
            else "no source to compare with; give one with --against",
        ]
    ]
    rows += [
        [
            "physics",
            f"{len(found.faults):,} fault{'s' * (len(found.faults) > 1)}"
            if found.faults
            else "no fault",
        ]
    ]
    rows += [["simulated", f"{found.simulated:,} patterns under the clock"]] * bool(found.simulated)
    if worst:
        rows.append(
            [
                "worst margin",
                f"{worst.beta:.3g} in β, or {worst.deviations:.3g} σ, at {worst.neuron}",
            ]
        )
    bound = (
        "unknown: the netlist states no tolerances"
        if found.error_bound is None
        else figure(found.error_bound)
    )
    faults = [str(fault) for fault in found.faults[:_MOST_ROWS]] + left_out(
        len(found.faults), _MOST_ROWS, "faults"
    )
    return [Grid(netlist.name, (), [*rows, ["error bound", bound]], faults)]
