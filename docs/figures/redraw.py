"""Redraws the manual's figures: `python docs/figures/redraw.py [NAME ...]`, from the top folder.

`examples/paper.py` draws those of the paper. The benchmarks draw `counter.png` and `depth.png`.
"""

import io
import shlex
import sys
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

import tngraph as tn
from tngraph.analysis.costs.bounds import reading_floor
from tngraph.cli.app import run
from tngraph.compiler.options import Options
from tngraph.netlist.memory import find_memory
from tngraph.physics.technology.units import BOLTZMANN
from tngraph.views.colours import DEEP_COLD, DEEP_HOT, FAINT, INK
from tngraph.views.plots.canvas import HEAT, axes_or_new, save_figure, set_legend
from tngraph.views.plots.floor import FLOOR
from tngraph.views.plots.rulers import Ruler

COMMANDS = {
    "carry.png": "simulate examples/adder.tn --coupling autonomous --input a=7,b=0 "
    "--input a=7,b=1 --carry --plot",
    "full_adder.svg": "draw examples/full_adder.tn --input a=1,b=0,cin=1 -o",
    "machine.svg": "draw examples/nor.tn --view machine --input a=1,b=0 -o",
    "margins.png": "plot examples/adder.tn --coupling autonomous --kind margins --neuron c[2] -o",
    "noise.png": "simulate examples/full_adder.tn --family bare --input a=1,b=0,cin=0 --noise "
    "--plot",
    "pareto.png": "sweep examples/adder.tn --param N=2 --vary optimize=neurons,time,entropy "
    "--vary error=1e-3,1e-9 --workers 1 --plot",
    "transient.png": "simulate examples/xor.tn --strategy direct --coupling clock "
    "--input a=1,b=0 --plot",
}
TICKS, BITS = 28, 5
DOTS = {"tech": "examples/dots.toml", "coupling": "autonomous", "error": 1e-3}
TRANSISTOR = 0.62e-15 * 0.7**2 / (BOLTZMANN * 300)  # C·V²/(k_B·T) of an ASAP7 inverter's input


def draw_processor(path):
    """Every reservoir of the autonomous processor, as it computes Fibonacci numbers."""
    netlist = tn.compile(tn.load("examples/processor.tn"), **DOTS)
    result = tn.simulate(netlist, ticks=TICKS, noise=True)
    assert result.ok
    waves = result.waveforms()
    units = netlist.technology.units
    seconds, edges = waves.time * units.seconds, np.r_[0, waves.edges] * units.seconds
    parts = {"clock": [], "logic": [], "registers": []}
    memory = find_memory(netlist)
    for neuron in netlist.ordered:
        clock, logic = neuron.name in memory.ring + memory.phases, neuron.name in memory.logic
        parts["clock" if clock else "logic" if logic else "registers"].append(neuron.name)

    figure = Figure(figsize=(8, 5), layout="constrained")
    heat, bits = figure.subplots(2, sharex=True, height_ratios=(1.7, 1))
    grid = np.linspace(0, edges[-1], 1400)
    names = [name for part in parts.values() for name in part]
    rows = np.array([np.interp(grid, seconds, units.kelvin / waves.beta[name]) for name in names])
    cold, hot = np.quantile(rows, [0.02, 0.98])
    looks = {"norm": LogNorm(cold, hot), "aspect": "auto", "interpolation": "nearest"}
    image = heat.imshow(rows, HEAT.reversed(), extent=(0, edges[-1], len(rows), 0), **looks)
    marks = [each for each in (0.03, 0.1, 0.3, 1, 3, 10) if cold <= each <= hot]
    scale = figure.colorbar(
        image, ax=heat, label="temperature (K)", ticks=marks, format="%g", pad=0.01
    )
    scale.minorticks_off()
    ends = np.cumsum([0, *map(len, parts.values())])
    heat.hlines(ends[1:-1], 0, edges[-1], "white", linewidth=2)
    heat.set_yticks((ends[:-1] + ends[1:]) / 2, parts)
    heat.set_title("one row for each neuron: red is hot (0), blue is cold (1)", size=10, c=FAINT)
    for bit in range(BITS):
        level = np.log(hot * waves.outputs[f"b[{bit}]"] / units.kelvin) / np.log(hot / cold)
        bits.plot(seconds, 0.62 * (level - 0.5) - bit, color=INK, linewidth=1.2)
    start = 0
    for value, held in groupby(result.outputs["b"].tolist()):
        stop = start + len(list(held))
        left, length = edges[start], edges[stop] - edges[start]
        bits.broken_barh([(left, length)], (-BITS - 0.75, 1.2), fc="#f4f4f5", ec=FAINT, lw=0.7)
        bits.text(left + length / 2, -BITS - 0.2, value, ha="center", va="center", size=13)
        start = stop
    bits.set_yticks(-np.arange(BITS + 1), [*(f"b[{bit}]" for bit in range(BITS)), "b"])
    bits.set(xlim=(0, edges[-1]), ylim=(-BITS - 0.8, 0.5), xlabel="time (s)")
    bits.set_title("the low bits of its output, with cold upwards, and its value", size=10, c=FAINT)
    for ax in (heat, bits):
        ax.spines[:].set_visible(False)
        ax.tick_params(length=0)
    figure.suptitle(f"A processor of {len(rows)} neurons computes Fibonacci numbers on heat alone")
    figure.savefig(stream := io.BytesIO(), dpi=200)
    Image.open(stream).convert("RGB").quantize(200).save(path, optimize=True)


def draw_bounds(path):
    """What NOT and NOR cost in each family, and how far each is from the three relations."""
    gates = {
        f"{family} {gate.upper()}": tn.compile(tn.load(f"examples/{gate}.tn"), family=family)
        for family in ("paper", "bare", "amplifying")
        for gate in ("not", "nor")
    }
    found = [tn.analyze(netlist, shots=1) for netlist in gates.values()]
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    cost, distance = figure.subplots(1, 2, sharey=True, width_ratios=(1, 1.15))
    entropies, floor = [each.entropy for each in found], reading_floor(Options().error)
    cost.plot(entropies, list(gates), "o", color=INK)
    cost.axvline(floor, label="floor of a reading", **FLOOR)
    cost.axvline(TRANSISTOR, color=DEEP_HOT, label="a 7 nm inverter")
    ruler = Ruler.of_entropy(False).over(entropies, floor, margin=0.07, logarithmic=True)
    ruler.mark(cost.xaxis, "mean entropy production")
    looks = {"uncertainty": ("o", DEEP_COLD), "kinetic": ("s", "C1"), "speed": ("x", INK)}
    for relation, (marker, colour) in looks.items():
        ratios = [getattr(each.bounds.neurons[0], relation) for each in found]
        distance.plot(ratios, list(gates), marker, color=colour, label=relation)
    ruler = Ruler().over(1, *(line.get_xdata() for line in distance.lines), margin=0.05)
    ruler.mark(distance.xaxis, "distance from the relation, where 1 is the bound")
    distance.axvline(1, **FLOOR)
    cost.invert_yaxis()
    for ax in (cost, distance):
        axes_or_new(ax).grid(axis="y", alpha=0.3)
        set_legend(ax, ncols=3)
    save_figure(figure, path)


DRAWN = {"readme.png": draw_processor, "bounds.png": draw_bounds}

if __name__ == "__main__":
    for name in sys.argv[1:] or [*COMMANDS, *DRAWN]:
        path = Path(__file__).with_name(name)
        if name in DRAWN:
            DRAWN[name](path)
        elif run([*shlex.split(COMMANDS[name]), str(path)]):
            sys.exit(f"{name} was not drawn")
