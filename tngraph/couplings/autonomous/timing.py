"""The proof of an autonomous netlist, by induction over its wiring, as for any digital circuit.

Once a neuron's inputs are in their bands it enters its own within its delay, from any earlier
state and under any load, and stays there unless noise takes it out. The delays along the longest
path then add up to the netlist's time.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from tngraph.couplings.autonomous.bands import Bands, Extremes, always_on_loads, chance_of_leaving
from tngraph.couplings.interface import Margin
from tngraph.couplings.loads import felt_neurons
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.worst_case import Requirements

# For bands that are not stated: so many σ, plus so much of the swing in which to settle.
_TRIED_REACHES = tuple(itertools.product((9.0, 6.5, 4.0, 1.0), (0.002, 0.012, 0.03, 0.06)))

Reach = tuple[float, float]


@dataclass(frozen=True)
class TimedNeuron:
    extremes: Extremes
    bands: Bands
    delay: float  # that it should have; all are then stretched to fill the netlist's time


def timed_margins(netlist: Netlist) -> list[Margin] | None:
    """One for each neuron of `netlist.ordered`. None for a loop, or a load with no modulator."""
    return found[1] if (found := _best(netlist)) else None


def needed_time(netlist: Netlist) -> float:
    """The longest path with generous delays, for a netlist that states its tolerances."""
    return _longest(netlist, _ready(netlist, _stages(netlist, _TRIED_REACHES[0], generous=True)))


def stated_timing(netlist: Netlist) -> dict[str, TimedNeuron] | None:
    """For a netlist with loops, where no band can be inferred from those before it."""
    felt = felt_neurons(netlist)
    sound = all(n.modulator and (n.tolerance or 0) > 0 for n in netlist.neurons if n.name in felt)
    return _stages(netlist, _TRIED_REACHES[0]) if sound else None


def proved_bands(netlist: Netlist) -> dict[str, Bands]:
    return (
        {name: stage.bands for name, stage in found[0].items()} if (found := _best(netlist)) else {}
    )


def arrivals(netlist: Netlist) -> dict[str, float]:
    """When each neuron is sure to be in its band. With no proof, that is at the end."""
    if (found := _best(netlist)) is None:
        return {neuron.name: netlist.time for neuron in netlist.neurons}
    ready = _ready(netlist, found[0])
    stretch = netlist.time / (_longest(netlist, ready) or math.inf)
    return {name: min(time * stretch, netlist.time) for name, time in ready.items()}


def _best(netlist: Netlist) -> tuple[dict[str, TimedNeuron], list[Margin]] | None:
    felt = felt_neurons(netlist)
    sources = [neuron for neuron in netlist.neurons if neuron.name in felt]
    if netlist.has_loop or not all(neuron.modulator for neuron in sources):
        return None
    stated = all((neuron.tolerance or 0) > 0 for neuron in sources)
    trials = [
        _stages(netlist, reach) for reach in (_TRIED_REACHES[:1] if stated else _TRIED_REACHES)
    ]
    return min(
        ((stages, _margins(netlist, stages)) for stages in trials),
        key=lambda trial: (sum(m.beta < 0 for m in trial[1]), sum(m.error for m in trial[1])),
    )


def _stages(netlist: Netlist, reach: Reach, generous: bool = False) -> dict[str, TimedNeuron]:
    hot, cold = netlist.technology.rails
    bands: dict[str, Bands] = dict.fromkeys(netlist.inputs, ((hot, hot), (cold, cold)))
    loads, felt = always_on_loads(netlist), felt_neurons(netlist)
    bands |= {n.name: _stated_bands(n, n.tolerance) for n in netlist.neurons if netlist.has_loop}
    shown = {output.source for output in netlist.outputs}
    known: dict[tuple[object, ...], TimedNeuron] = {}
    stages = {}
    for neuron in netlist.ordered:
        given = neuron.device, tuple(bands[source] for source in neuron.inputs), loads[neuron.name]
        roles = neuron.name in felt, neuron.name in shown
        if (key := (*given, neuron.tolerance, roles)) not in known:
            extremes = Extremes(*given)
            own = _bands(neuron, extremes, *roles, reach)
            known[key] = TimedNeuron(extremes, own, extremes.delay(own, generous))
        stages[neuron.name], bands[neuron.name] = known[key], known[key].bands
    return stages


def _bands(neuron: Neuron, extremes: Extremes, felt: bool, shown: bool, reach: Reach) -> Bands:
    """As stated or as read; or else so many σ about wherever it can settle."""
    technology = neuron.technology
    stated = felt and (neuron.tolerance or 0) > 0
    edges = Requirements((), neuron.tolerance if stated else None).edges(technology)
    if felt and not stated:
        edges[:] = [[rail, rail] for rail in technology.rails]
        for run, sigma in zip(extremes.runs, extremes.widths, strict=True):
            # It never has to settle towards the edge that faces away from the other bit.
            inward = run.edge != run.bit
            width = reach[0] * sigma + (reach[1] if inward else 1e-3) * technology.swing
            edges[run.bit, run.edge] = max(run.steady + run.side * width, run.steady / 2)
        low, high = technology.read_levels if shown else (technology.midpoint,) * 2
        edges[0], edges[1] = edges[0].clip(max=low), edges[1].clip(min=high)
    return _as_bands(edges)


def _stated_bands(neuron: Neuron, tolerance: float | None) -> Bands:
    return _as_bands(Requirements((), tolerance).edges(neuron.technology))


def _as_bands(edges: np.ndarray) -> Bands:
    (first, second), (third, fourth) = edges.tolist()
    return (first, second), (third, fourth)


def _ready(netlist: Netlist, stages: dict[str, TimedNeuron]) -> dict[str, float]:
    ready = dict.fromkeys(netlist.inputs, 0.0)
    for neuron in netlist.ordered:
        latest = max((ready[source] for source in neuron.inputs), default=0.0)
        ready[neuron.name] = latest + stages[neuron.name].delay
    return ready


def _longest(netlist: Netlist, ready: dict[str, float]) -> float:
    return max((ready[each.source] for each in netlist.outputs if each.source), default=0.0)


def _margins(netlist: Netlist, stages: dict[str, TimedNeuron]) -> list[Margin]:
    longest = _longest(netlist, _ready(netlist, stages))
    stretch = netlist.time / longest if longest else 1.0
    # With every neuron as late as it may be, each has to hold its band for the rest of its path.
    held = dict.fromkeys(netlist.signal_index, 0.0)
    known = {}
    margins = []
    for neuron in reversed(netlist.ordered):
        stage = stages[neuron.name]
        for source in neuron.inputs:
            held[source] = max(held[source], held[neuron.name] + stage.delay)
        if stage not in known:
            # A much longer delay adds nothing but time in which noise can strike.
            known[stage] = stage.extremes.after(stage.bands, stage.delay * min(stretch, 2))
        errors = [0.0, 0.0]
        for run, _, _, score in known[stage]:
            window = held[neuron.name] * min(stretch, 2)
            errors[run.bit] += chance_of_leaving(score, run.rate * window)
        _, room, deviations, _ = min(known[stage], key=lambda each: each[2])
        margins.append(Margin(neuron.name, room, deviations, min(max(errors), 1.0)))
    return margins[::-1]
