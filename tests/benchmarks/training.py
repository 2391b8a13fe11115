"""How often training succeeds, over 20 seeds."""

import random
from functools import partial

import tngraph as tn
from tests.benchmarks.measuring import heading, row, timed
from tests.support import example


def random_table(seed):
    generator = random.Random(seed)
    return tn.Circuit.from_truth_table([generator.choices((0, 1), k=2) for _ in range(32)])


# Each task's circuit for a seed, and the most neurons that count as success.
TASKS = {
    "XOR, `hidden=[2]`": (lambda seed: example("xor_trained"), 3),
    "parity of 5, at most 5 hidden": (lambda seed: example("parity"), 6),
    "seven-segment decoder": (lambda seed: example("seven_segment"), None),
    "2×2 multiplier": (lambda seed: example("multiplier", N=2), None),
    "3-bit adder": (lambda seed: example("adder", N=3), None),
    "random 5-input, 2-output tables, at most 12 neurons": (random_table, 12),
}


def main():
    heading("Training", "task", "successes in 20", "neurons", "`threshold` needs", "slowest, s")
    for label, (source, most) in TASKS.items():
        counts, times = [], []
        for seed in range(20):
            try:
                netlist, seconds = timed(
                    partial(tn.compile, source(seed), strategy="trained", seed=seed)
                )
            except tn.DesignError:
                continue
            counts.append(len(netlist.neurons))
            times.append(seconds)
        mapped = [
            len(tn.compile(example("xor") if most == 3 else source(seed)).neurons)
            for seed in range(5)
        ]
        successes = sum(count <= (most or count) for count in counts)
        row(label, successes, _span(counts), _span(mapped), max(times))


def _span(counts):
    return "–".join(map(str, sorted({min(counts), max(counts)})))
