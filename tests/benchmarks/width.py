"""Long networks of narrow neurons against short ones of wide neurons."""

import tngraph as tn
from tests.benchmarks.measuring import heading, row
from tests.support import example

CIRCUITS = {
    "8-bit adder": example("adder", N=8),
    "8-bit comparator": example("comparator", N=8),
    "majority of 7": example("vote"),
}


def main():
    heading(
        "Width",
        "circuit",
        "fan-in",
        "least time",
        "neurons, layers",
        "least mean entropy",
        "neurons, layers",
    )
    for name, source in CIRCUITS.items():
        for fanin in (2, 3, 4, 7):
            # The network is fixed first, so that the mapper cannot undo the choice of width.
            shapes = [
                tn.compile(source, max_fanin=fanin, optimize=goal) for goal in ("depth", "neurons")
            ]
            short, small = (tn.parse(tn.export(each, to="tn")) for each in shapes)
            quick = tn.compile(short, strategy="direct", optimize="time")
            cool = tn.compile(small, strategy="direct", optimize="entropy")
            _report(name, fanin, quick, cool)
        _report(
            name,
            "free",
            *(tn.compile(source, max_fanin=7, optimize=g) for g in ("time", "entropy")),
        )


def _report(name, fanin, quick, cool):
    entropy = tn.simulate(cool, random=100_000, summary=True).entropy
    sizes = [f"{len(each.neurons)}, {each.depth}" for each in (quick, cool)]
    row(name, fanin, f"{quick.time:.1e}", sizes[0], f"{entropy:.1e}", sizes[1])
