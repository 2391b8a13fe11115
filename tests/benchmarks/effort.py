"""What `--effort 3` saves, and what it takes."""

from functools import partial
from statistics import geometric_mean

import tngraph as tn
from tests.benchmarks.measuring import cpu_seconds, heading, peers, public_circuit, row, timed

SMALL_CONTROL = ("int2float", "ctrl", "router", "dec", "i2c")


def main():
    tn.compile(public_circuit("c17"))
    columns = ("peer", "default", "effort 3", "over the peer", "over the default")
    heading("Neurons at --effort 3", "circuit", *columns, "seconds", "CPU seconds", "proof")
    ratios = {}
    for peer in peers():
        if peer["suite"] != "iscas85" and peer["circuit"] not in SMALL_CONTROL:
            continue
        source = public_circuit(peer["circuit"])
        others = int(peer["threshold4_gates"]), len(tn.compile(source).neurons)
        before = cpu_seconds()
        netlist, seconds = timed(partial(tn.compile, source, effort=3))
        ours = len(netlist.neurons)
        shares = [ours / other for other in others]
        ratios.setdefault(peer["suite"], []).append(shares)
        costs = seconds, cpu_seconds() - before
        row(peer["circuit"], *others, ours, *_fixed(shares), *costs, netlist.proof.status)
    for suite, found in ratios.items():
        means = map(geometric_mean, zip(*found, strict=True))
        row(f"**{suite}**, geometric mean", "", "", "", *_fixed(means), "", "", "")


def _fixed(ratios):
    return [f"{each:.3f}" for each in ratios]
