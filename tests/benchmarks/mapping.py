"""Neurons, depth and compile time beside the best of other tools."""

from functools import partial
from statistics import geometric_mean

import tngraph as tn
from tests.benchmarks.measuring import heading, peers, public_circuit, row, timed

# A column of peers.csv, and the options that compete with it.
CONTESTS = {
    "threshold4_gates": {},
    "threshold4_depth": {"optimize": "depth"},
    "nor4_gates": {"strategy": "nor"},
    "nor2_gates": {"strategy": "nor", "max_fanin": 2},
}


def main():
    tn.compile(public_circuit("c17"))
    heading("Ours / the peer's", "circuit", "neurons", "depth", "NOR4", "NOR2", "seconds", "proof")
    ratios = {}
    for peer in peers():
        source, cells = public_circuit(peer["circuit"]), []
        for column, options in CONTESTS.items():
            if (
                peer["suite"] == "epfl"
                and column != "threshold4_gates"
                and source.gate_count > 10_000
            ):
                cells.append("")
                continue
            netlist, seconds = timed(partial(tn.compile, source, **options))
            ours = netlist.depth if "depth" in column else len(netlist.neurons)
            ratios.setdefault(peer["suite"], {}).setdefault(column, []).append(
                ours / int(peer[column])
            )
            cells.append(f"{ours} / {peer[column]}")
            if not options:
                default = seconds, netlist.proof.status
        row(peer["circuit"], *cells, *default)
    for suite, found in ratios.items():
        row(
            f"**{suite}**, geometric mean",
            *(f"{geometric_mean(each):.3f}" for each in found.values()),
            "",
            "",
        )
