"""What each coupling and family costs on the same circuits, and how that grows with depth."""

import itertools
import json
from functools import partial

from matplotlib.figure import Figure

import tngraph as tn
from tests.benchmarks.measuring import heading, public_circuit, row, side_by_side, timed
from tests.network_oracle import Network
from tests.support import ROOT, example

DESIGNS = {
    ("measure", "paper"): {},
    ("measure", "bare"): {"family": "bare"},
    ("measure", "amplifying"): {"family": "amplifying"},
    ("clock", "paper"): {"coupling": "clock"},
    ("clock, measure every 4", "paper"): {"coupling": "clock", "measure_every": 4},
    ("clock", "amplifying"): {"coupling": "clock", "family": "amplifying"},
    ("autonomous", "amplifying"): {"coupling": "autonomous"},
}


def costs(source, **options):
    """The netlist and its summary, or None if it is refused."""
    try:
        netlist = tn.compile(source, **options)
    except tn.DesignError:
        return None
    patterns = 400 if len(netlist.neurons) < 200 else 40
    if netlist.coupling == "autonomous":  # it burns much the same on any pattern, and is slow
        patterns = 2 if len(netlist.neurons) > 1000 else 16
    found = tn.simulate(netlist, random=patterns, summary=True)
    assert found.ok
    return netlist, found


def main():
    circuits = {
        "8-bit adder": example("adder", N=8),
        "32-bit adder": example("adder", N=32),
        "c432": public_circuit("c432"),
        "c6288": public_circuit("c6288"),
    }
    heading("Mean entropy", "coupling", "family", *circuits, "8-bit adder's least time")
    for names, options in DESIGNS.items():
        found = (costs(source, **options) for source in circuits.values())
        quick = costs(circuits["8-bit adder"], optimize="time", **options)
        cells = (f"{each[1].entropy:.1e}" if each else "refused" for each in found)
        row(*names, *cells, f"{quick[0].time:.1e}")
    plot_against_depth()
    speeds(circuits["8-bit adder"], circuits["c6288"])


def plot_against_depth():
    figure = Figure(figsize=(7.2, 4.2), layout="constrained")
    ax = figure.subplots()
    for (names, options), marker in zip(DESIGNS.items(), "osD^v<P", strict=True):
        found = [
            costs(example("adder", N=n), **options) for n in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
        ]
        points = [(netlist.depth, summary.entropy) for netlist, summary in filter(None, found)]
        ax.plot(*zip(*points, strict=True), marker=marker, markersize=4, label=": ".join(names))
    ax.set(yscale="log", ylim=(10, 1e22), xlabel="layers", ylabel="mean entropy production")
    ax.set_title("Ripple adders of 1 to 32 bits")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(ROOT / "docs" / "figures" / "depth.png", dpi=130)


def speeds(adder, multiplier):
    heading("Autonomous networks", "", "seconds", "peer", "seconds", "ratio")
    netlist = tn.compile(adder, coupling="autonomous")
    network = Network(json.loads(netlist.to_json()))
    pattern = dict(zip(netlist.inputs, itertools.cycle((1.0, 2.0, 2.0))))
    ours, *theirs = side_by_side(
        partial(tn.simulate, netlist, random=100),
        *(partial(network.run, pattern, None, method, 2e-6) for method in ("RK45", "LSODA")),
        rounds=1,
    )
    peer = 100 * min(theirs)
    row(
        "100 patterns of the 8-bit adder",
        ours,
        "`solve_ivp`",
        peer,
        f"{peer / ours:.0f} times quicker",
    )
    netlist, ours = timed(partial(tn.compile, multiplier, coupling="autonomous"))
    plain = timed(partial(tn.compile, multiplier))[1]
    label = "compiling and proving c6288"
    row(label, ours, "its default compile", plain, f"{ours / plain:.1f} times slower")
    ours = timed(partial(tn.simulate, netlist, random=1))[1]
    row("one pattern of c6288", ours, "", "", "")
