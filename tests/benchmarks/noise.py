"""Noisy runs of lossy networks: their speed beside plain NumPy, and their tails."""

from functools import partial

import numpy as np

import tngraph as tn
from tests import lossy_jumps
from tests.benchmarks.measuring import cpu_seconds, heading, row
from tests.support import reference

PATTERN = {"a": 1, "b": 0, "cin": 1}


def main():
    netlist = reference("version3/full_adder_dots")
    speed(netlist)
    moments(netlist)
    tails(netlist)


def sampled(netlist, pattern, shots):
    """(neurons, shots)"""
    betas = tn.simulate(netlist, pattern, noise=True, shots=shots).neuron_beta
    return np.array([betas[neuron.name] for neuron in netlist.neurons])


def cpu_time(function):
    before = cpu_seconds()
    function()
    return cpu_seconds() - before


def speed(netlist):
    shots = 256
    ours = partial(tn.simulate, netlist, PATTERN, noise=True, shots=shots)
    theirs = partial(lossy_jumps.poisson_leaps, netlist, PATTERN, shots)
    ours()
    times = [[cpu_time(each) * 1e3 / shots for each in (ours, theirs)] for _ in range(3)]
    ours_ms, theirs_ms = np.median(times, axis=0).tolist()
    heading("Noise", "", "tngraph", "peer", "", "times quicker")
    label = "lossy full adder, CPU ms a noisy shot"
    row(label, ours_ms, "4,000 Poisson leaps in NumPy", theirs_ms, theirs_ms / ours_ms)


def moments(netlist):
    """The peer's explicit leaps overstate a cold cell's variance, until they are made shorter."""
    heading("Over the peer's, by neuron", "its leaps", "least mean T", "most", "least σ", "most")
    found = 1 / sampled(netlist, PATTERN, 8000)
    for steps in (4000, 16_000):
        peer = 1 / lossy_jumps.poisson_leaps(netlist, PATTERN, 1000, steps)
        ratios = (measure(found, axis=1) / measure(peer, axis=1) for measure in (np.mean, np.std))
        row(steps, *(f"{end(each):.3f}" for each in ratios for end in (np.min, np.max)))


def tails(netlist):
    """Of a settled cold cell, whose quanta are largest beside its energy."""
    chances, pattern = np.array([0.001, 0.01, 0.99, 0.999]), dict.fromkeys(PATTERN, 0)
    heading("Tails over those of exact jumps", "share of C", *map(str, chances))
    for share, warmest in ((1, 0.2), (0.4, 0.6), (0.15, 0.6), (0.03, 3)):
        cell = lossy_jumps.shrunk(lossy_jumps.on_a_ladder(netlist), 1, share, 8e8)
        levels = lossy_jumps.settled_quantiles(cell, pattern, chances, warmest)
        below = (levels > sampled(cell, pattern, 400_000).T).mean(axis=0)
        row(share, *(np.minimum(below, 1 - below) / np.minimum(chances, 1 - chances)).tolist())
