"""Which gates can be built on the example devices, and the general flux's speed against QuTiP."""

import time
from dataclasses import replace

import numpy as np

import tngraph as tn
from tests.benchmarks.measuring import heading, row
from tests.support import EXAMPLES, example
from tngraph.analysis.laboratory.data_sheet import data_sheet

DEVICES = ("superconducting", "quantum_dots", "dots")
CIRCUITS = ("not", "nor", "full_adder")
MACHINES = (
    *((family, "measure") for family in ("bare", "paper", "amplifying")),
    *(("amplifying", coupling) for coupling in ("clock", "autonomous")),
)


def main():
    speed()
    for device in DEVICES:
        heading(device, "family", "circuit", "neurons", "time", "fails below a lifetime of", "or")
        for family, coupling in MACHINES:
            for name in CIRCUITS:
                row(f"{family}, {coupling}", name, *gate(device, family, coupling, name))


def gate(device, family, coupling, name):
    options = {"tech": EXAMPLES / f"{device}.toml", "optimize": "time", "error": 1e-3}
    try:
        netlist = tn.compile(example(name), family=family, coupling=coupling, **options)
    except tn.DesignError as error:
        return "-", "-", "-", f"{error.message}; {error.hint}"
    units, limits = netlist.technology.units, data_sheet(netlist).limits
    needs = units.time(1 / limits["loss"].fails), units.conductance(limits["leak"].fails)
    return len(netlist.neurons), units.time(netlist.time), *needs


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
