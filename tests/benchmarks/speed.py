"""Each figure of speed and memory beside its peer."""

import itertools
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import qutip

import tngraph as tn
from tests import oracle
from tests.benchmarks import noise
from tests.benchmarks.measuring import (
    corpus,
    cpu_seconds,
    heading,
    public_circuit,
    row,
    side_by_side,
    timed,
)
from tests.support import COMMAND, EXAMPLES, abc, example, reference
from tngraph.circuit.truth import irredundant_cover
from tngraph.compiler.mapping.catalogue import make_catalogue


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        compiling(folder)
        steady_states()
        simulating()
        noise.speed(reference("version3/full_adder_dots"))
        starting(folder)
        growing(folder)


def threshold_library():
    """A cell for each threshold function of up to four inputs, whatever their order."""
    catalogue = make_catalogue(4, lambda function: 1.0)
    cells = ["GATE zero 0 O=CONST0;", "GATE one 0 O=CONST1;"]
    for truth in np.flatnonzero(np.isfinite(catalogue.prices)).tolist():
        used = list(filter(None, catalogue.weights[truth]))
        if used and catalogue.weights[truth].tolist() == sorted(used) + [0] * (4 - len(used)):
            terms = (
                "*".join(
                    "!" * (bit == "0") + pin
                    for bit, pin in zip(cube, "abcd", strict=True)
                    if bit != "-"
                )
                for cube in irredundant_cover(truth, truth ^ 0xFFFF, 4)
            )
            cells.append(f"GATE t{truth} 1 O={'+'.join(terms)}; PIN * UNKNOWN 1 999 1 0 1 0")
    return "\n".join(cells) + "\n"


def compiling(folder):
    (folder / "cells.genlib").write_text(threshold_library())
    shutil.copy(corpus() / "iscas85" / "c7552.bench", folder)
    script = (
        "read_genlib cells.genlib; read c7552.bench; strash; dc2; dc2; dch; map -a; cec c7552.bench"
    )
    assert "Networks are equivalent" in abc(script, folder)
    peer, plain, cool, quick, command = side_by_side(
        lambda: abc(script, folder),
        *(partial(_compile_c7552, goal) for goal in ("neurons", "entropy", "time")),
        lambda: _run([*COMMAND, "compile", folder / "c7552.bench"]),
    )
    heading("Reading, compiling and proving c7552", "", "seconds", "peer", "seconds", "ratio")
    row("from Python", plain, "ABC's optimise, map and `cec`", peer, plain / peer)
    row("as a command, with start-up", command, "the same", peer, command / peer)
    row("`--optimize entropy`", cool, "the default goal", plain, cool / plain)
    row("`--optimize time`", quick, "the default goal", plain, quick / plain)


def _compile_c7552(goal):
    assert tn.compile(public_circuit("c7552"), optimize=goal).proof.status == "proved"


def steady_states():
    heading(
        "One steady state", "fan-in", "`exact`, µs", "QuTiP, µs", "times quicker", "difference in J"
    )
    for width in range(1, 6):
        neuron = tn.design_neuron([-1] * width, -0.5, alpha=0.8, mu=1e-3, capacity=1, run_time=0)
        betas = np.random.default_rng(width).uniform(1, 2, (50_000, width))
        found = tn.respond(neuron, betas[0], start=1.5)
        operators = tn.to_qutip(neuron, betas[0], 1.5)
        ours, theirs = side_by_side(
            partial(tn.respond, neuron, betas),
            partial(qutip.steadystate, *operators),
            rounds=1 + 4 * (width < 4),
        )
        excited = qutip.steadystate(*operators).ptrace(width + 1)[1, 1].real
        flux = neuron.mu * (1 / (1 + np.exp(0.15)) - excited)
        ours /= len(betas)
        row(width, 1e6 * ours, 1e6 * theirs, theirs / ours, float(abs(flux / found.flux - 1)))


def weighted_sums(netlist, count, kind):
    """The plain way: one weighted sum and one comparison a neuron, on arrays of patterns."""
    generator = np.random.default_rng(0)
    values = {
        name: generator.integers(0, 2, count, np.int8).astype(kind) for name in netlist.inputs
    }
    for neuron in netlist.ordered:
        total = sum(w * values[s] for w, s in zip(neuron.weights, neuron.inputs, strict=True))
        values[neuron.name] = (total >= neuron.threshold).astype(kind)
    return values


def simulating():
    heading("Simulation", "", "tngraph", "peer", "", "times quicker")
    netlist, many, few = tn.compile(public_circuit("c7552")), 50_000_000, 2**16
    ours, floats, small = side_by_side(
        partial(tn.simulate, netlist, random=many, summary=True),
        partial(weighted_sums, netlist, few, np.float64),
        partial(weighted_sums, netlist, few, np.int8),
    )
    rate = many * len(netlist.neurons) / ours
    for kind, seconds in (("float64", floats), ("int8", small)):
        peer = few * len(netlist.neurons) / seconds
        row("c7552 measured, neuron evaluations/s", rate, f"NumPy sums, {kind}", peer, rate / peer)
    adder = tn.compile(example("adder", N=8), coupling="clock")
    pattern = dict(zip(adder.inputs, itertools.cycle((1.0, 2.0, 2.0))))
    ours, theirs = side_by_side(
        partial(tn.simulate, adder, random=1000), partial(oracle.run, adder, pattern, rtol=1e-7)
    )
    row(
        "8-bit adder clocked, s for 1,000 patterns",
        ours,
        "`solve_ivp`",
        1000 * theirs,
        1000 * theirs / ours,
    )
    noisy = tn.compile(public_circuit("c880"))
    rare, dense = side_by_side(
        partial(tn.simulate, noisy, random=1000, noise=True, shots=1000, summary=True),
        partial(tn.simulate, noisy, random=100, noise=True, shots=1000),
        rounds=3,
    )
    row(
        "c880, s for a million noisy shots",
        rare,
        "drawing every reading",
        10 * dense,
        10 * dense / rare,
    )


def _run(command, **setting):
    """Peak memory in MB. A small process starts it, since a child inherits its parent's peak."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
        "capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output(
        [sys.executable, "-S", "-c", script, *command], env=os.environ | setting
    )
    return int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def starting(folder):
    heading("Start-up and memory", "", "seconds", "MB", "peer", "seconds", "MB")
    small, peer = (
        [*COMMAND, "simulate", EXAMPLES / "adder.tn"],
        [sys.executable, "-c", "import qutip"],
    )
    ours, theirs = side_by_side(partial(_run, small), partial(_run, peer))
    row("`simulate adder.tn`", ours, _run(small), "`import qutip`", theirs, _run(peer))
    memory, seconds = timed(partial(_run, small, NUMBA_CACHE_DIR=str(folder / "cache")))
    row("the same, on the very first run", seconds, memory, "", "", "")
    tn.compile(public_circuit("c7552")).save(folder / "net.json")
    streams = [
        [*COMMAND, "simulate", folder / "net.json", "--summary", "--random", str(10**k)]
        for k in (9, 6)
    ]
    (most, long), (least, short) = (timed(partial(_run, command)) for command in streams)
    row("`--summary` of 1e9 patterns on c7552", long, most, "1e6 patterns", short, least)
    memory, seconds = timed(
        partial(_run, [*COMMAND, "compile", corpus() / "epfl" / "mem_ctrl.aig"])
    )
    row("`compile mem_ctrl.aig`, 47,000 nodes", seconds, memory, "", "", "")


def synthetic(gates):
    """Ripple adders of 20 bits on random choices of the inputs."""
    generator = random.Random(0)
    lines = [f"INPUT(x{k})" for k in range(gates // 50)]
    for block in range(gates // 100):
        carry, *bits = (f"x{k}" for k in generator.sample(range(gates // 50), 41))
        for place in range(20):
            a, b, n = bits[2 * place], bits[2 * place + 1], f"b{block}_{place}"
            lines += [
                f"p{n} = XOR({a}, {b})",
                f"s{n} = XOR(p{n}, {carry})",
                f"g{n} = NAND({a}, {b})",
            ]
            lines += [f"t{n} = NAND(p{n}, {carry})", f"c{n} = NAND(g{n}, t{n})", f"OUTPUT(s{n})"]
            carry = f"c{n}"
    return "\n".join(lines)


def growing(folder):
    times = ("20,000 gates, s", "200,000 gates, s", "ratio", "ratio in CPU time")
    heading("Growth", "", *times, "MB", "MB", "ratio")
    for gates in (20_000, 200_000):
        source = tn.parse(text := synthetic(gates), format="bench")
        (folder / f"{gates}.bench").write_text(text)
        for kind in ("blif", "tn"):
            tn.export(source, folder / f"{gates}.{kind}")
    jobs = {f"read .{kind}": (kind, "c") for kind in ("bench", "blif", "tn")}
    jobs |= {"compile, `direct`": ("bench", "tn.compile(c, strategy='direct')")}
    jobs |= {"compile, `threshold`": ("bench", "tn.compile(c)")}
    for label, (kind, work) in jobs.items():
        script = f"import sys, tngraph as tn; c = tn.load(sys.argv[1]); {work}"
        small, large = (
            [sys.executable, "-c", script, folder / f"{n}.{kind}"] for n in (20_000, 200_000)
        )
        # The short run is the noisier, so it is repeated on both sides of the long one.
        runs = [_costs(command) for command in (small, small, large, small)]
        most, long, long_cpu = runs.pop(2)
        least, short, short_cpu = map(statistics.median, zip(*runs, strict=True))
        row(label, short, long, long / short, long_cpu / short_cpu, least, most, most / least)


def _costs(command):
    before = cpu_seconds()
    memory, seconds = timed(partial(_run, command))
    return memory, seconds, cpu_seconds() - before
