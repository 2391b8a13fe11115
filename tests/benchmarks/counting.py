"""Counting statistics against QuTiP's speed, and the gates of each family against the bounds."""

import time
import timeit
from functools import partial

import numpy as np
import qutip

import tngraph as tn
from tests.benchmarks.measuring import heading, row
from tests.counting_oracle import counted_in_qutip
from tests.support import example
from tests.test_counting import held, random_neuron


def main():
    heading("The variance of a flux, in a batch", "fan-in", "µs each", "times as fast as QuTiP")
    for fanin in range(1, 5):
        neuron, _ = random_neuron(4, fanin, loss=[1e-3] * (fanin + 2))
        baths = np.random.default_rng(0).uniform(1, 2, (2000, fanin))
        ours = _least_time(partial(_variance, neuron, baths), 5) / len(baths)
        liouvillian, jumps = counted_in_qutip(neuron, baths[0], 1.5)
        # QuTiP is handed its Liouvillian and its steady state, and takes its quicker solver.
        peer = partial(qutip.countstat_current_noise, liouvillian, jumps)
        peer = partial(peer, rhoss=qutip.steadystate(liouvillian))
        ways = (True, False) if fanin < 4 else (True,)  # a dense 4,096² takes minutes
        row(
            fanin,
            1e6 * ours,
            min(_least_time(partial(peer, sparse=s), 1 + (fanin < 4)) for s in ways) / ours,
        )
    columns = "entropy", "over ln(1/error)", "uncertainty", "kinetic", "speed", "V over the law's"
    heading("Distances from the bounds", "family", "gate", *columns)
    for family in ("paper", "bare", "amplifying"):
        for gate in ("not", "nor"):
            found = tn.analyze(tn.compile(example(gate), family=family), shots=1)
            (kind,) = found.bounds.neurons
            distances = kind.uncertainty, kind.kinetic, kind.speed, kind.variance_ratio
            row(family, gate, found.entropy, found.entropy_ratio, *distances)


def _variance(neuron, baths):
    return held(neuron, baths, 1.5).flux_variance


def _least_time(function, rounds):
    return min(timeit.repeat(function, timer=time.process_time, number=1, repeat=rounds))
