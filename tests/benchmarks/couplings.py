"""What each coupling costs on the same circuits, and how that grows with depth."""

import tngraph as tn
from tests.benchmarks.measuring import heading, public_circuit, row
from tests.support import circuit, example

COUPLINGS = {
    "measurement": {},
    "single pass": {"coupling": "clock"},
    "single pass, measure every 4": {"coupling": "clock", "measure_every": 4},
    "refresh": {"coupling": "clock", "clock_plan": "refresh"},
}


def summary(source, **options):
    netlist = tn.compile(source, **options)
    found = tn.simulate(netlist, random=None if len(source.inputs) <= 5 else 200, summary=True)
    assert found.ok
    return netlist, found


def main():
    heading("Couplings", "circuit", "coupling", "layers", "time", "mean entropy", "worst droop")
    small = {
        "XOR": example("xor"),
        "full adder": example("full_adder"),
        "c17": public_circuit("c17"),
    }
    large = {
        "8-bit adder": example("adder", N=8),
        "c432": public_circuit("c432"),
        "c6288": public_circuit("c6288"),
    }
    for name, source in (small | large).items():
        for label, options in COUPLINGS.items():
            if label == ("single pass, measure every 4" if name in small else "refresh"):
                continue
            try:
                netlist, found = summary(source, **options)
                row(
                    name,
                    label,
                    netlist.depth,
                    f"{found.time:.1e}",
                    f"{found.entropy:.1e}",
                    f"{found.droop:.3f}" if found.droop else "",
                )
            except tn.DesignError:
                row(name, label, "refused", "", "", "")
    plans = {**COUPLINGS, "single pass, `entropy`": {"coupling": "clock", "optimize": "entropy"}}
    heading("A chain of inverters: time / mean entropy", "depth", *plans)
    for depth in (1, 2, 4, 8):
        chain = circuit(
            f"wire w[{depth + 1}]; w[0] = a; y = w[{depth}]\nfor i in 0..{depth} "
            f"{{ w[i + 1] = ~w[i] }}",
            "a",
        )
        found = (summary(chain, strategy="direct", **options)[1] for options in plans.values())
        row(depth, *(f"{each.time:.0e} / {each.entropy:.0e}" for each in found))
