"""What can be built on the example devices, and a lossy flux's speed against QuTiP."""

import time
from dataclasses import replace

import numpy as np

import tngraph as tn
from tests.benchmarks.measuring import heading, row
from tests.support import EXAMPLES, example

MACHINES = (
    *(("superconducting", "bare", "measure", name) for name in ("not", "nor", "full_adder")),
    ("quantum_dots", "bare", "measure", "full_adder"),
    *(
        ("dots", "amplifying", "autonomous", name)
        for name in ("full_adder", "counter", "processor")
    ),
    *(("superconducting", "amplifying", "autonomous", name) for name in ("nor", "full_adder")),
    ("superconducting", "paper", "measure", "nor"),
)
TICKS = 50


def main():
    titles = "neurons", "time", "C/leak", "failed noisy runs", "CPU seconds to compile"
    heading("Machines on the example devices", "device", "family", "coupling", "circuit", *titles)
    for machine in MACHINES:
        row(*machine, *figures(*machine))
    speed()


def figures(device, family, coupling, name):
    options = {"tech": EXAMPLES / f"{device}.toml", "optimize": "time", "error": 1e-3}
    start = time.process_time()
    try:
        netlist = tn.compile(example(name), family=family, coupling=coupling, **options)
    except tn.DesignError as error:
        return "-", f"{error.message}; {error.hint}", "-", "-", time.process_time() - start
    seconds, technology = time.process_time() - start, netlist.technology
    kept = max(neuron.capacity for neuron in netlist.neurons) / technology.leak
    runs = {"ticks" if netlist.has_loop else "random": TICKS}
    failed = tn.simulate(netlist, noise=True, summary=True, **runs).failed
    times = map(technology.units.time, (netlist.time, kept))
    return len(netlist.neurons), *times, f"{failed} of {TICKS}", seconds


def speed():
    import qutip

    heading("Steady states with bosonic baths and loss", "fan-in", "times as fast as QuTiP")
    technology = tn.load_technology(EXAMPLES / "superconducting.toml")
    for fanin in range(1, 5):
        names = "abcd"[:fanin]
        source = tn.parse(f"circuit c({', '.join(names)}) -> (y) {{ y = ~({' | '.join(names)}) }}")
        neuron = replace(tn.compile(source, family="bare").neuron(), technology=technology)
        neuron = replace(neuron, mu=technology.gamma / 10)
        baths = np.random.default_rng(0).uniform(1, 2, (1000, neuron.fanin))
        machine = tn.to_qutip(neuron, baths[0], 1.5)
        ours = _least_time(tn.respond, neuron, baths, time=0) / len(baths)
        row(neuron.fanin, _least_time(qutip.steadystate, *machine) / ours)


def _least_time(function, *arguments, **keywords):
    times = []
    for _ in range(3):
        start = time.process_time()
        function(*arguments, **keywords)
        times.append(time.process_time() - start)
    return min(times)
