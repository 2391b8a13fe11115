"""What each family costs under measurement, and how close the stated error bound is."""

import tngraph as tn
from tests import ladder
from tests.benchmarks.measuring import heading, public_circuit, row
from tests.support import example

FAMILIES = ("paper", "bare")


def main():
    columns = "neurons", "time", "mean entropy", "reset entropy", "over ln(1/error) a neuron"
    heading("Families", "circuit", "family", "goal", *columns)
    for name, source in {
        "full adder": example("full_adder"),
        "c6288": public_circuit("c6288"),
    }.items():
        for family in FAMILIES:
            for goal in ("neurons", "entropy", "time"):
                found = tn.analyze(tn.compile(source, family=family, optimize=goal), shots=1)
                assert found.works
                figures = found.time, found.entropy, found.reset_entropy, found.entropy_ratio
                row(name, family, goal, found.parts["neurons"], *figures)
    errors = (1e-2, 1e-6, 1e-12, 1e-30)
    heading("The full adder's stated bound over the true sum", "family", *map(str, errors))
    for family in FAMILIES:
        netlists = [tn.compile(example("full_adder"), family=family, error=e) for e in errors]
        row(family, *(tn.check(n).error_bound / ladder.true_sum(n) for n in netlists))
