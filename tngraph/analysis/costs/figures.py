"""The figures that stand beside a design, wherever it is shown."""

import math
from contextlib import suppress
from dataclasses import dataclass

from tngraph.couplings.interface import Conditions
from tngraph.errors import DesignError
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.device import Model
from tngraph.simulation.experiment import Experiment
from tngraph.simulation.stimulus import Stimulus, typical_patterns
from tngraph.simulation.streaming import stream
from tngraph.simulation.summary import Summary

_TYPICAL_TICKS = 8


@dataclass(frozen=True)
class Extremes:
    """What a design asks for. Baths are given as β, and the rails count among them."""

    hottest_bath: float
    coldest_bath: float
    largest_gap: float | None
    beta_hot: float
    beta_cold: float
    read_low: float
    read_high: float


def extremes_of(netlist: Netlist) -> Extremes:
    technology = netlist.technology
    baths = [*technology.rails, *(beta for n in netlist.neurons for beta in n.fixed_baths)]
    largest = max((max(neuron.gaps) for neuron in netlist.neurons), default=None)
    return Extremes(min(baths), max(baths), largest, *technology.rails, *technology.read_levels)


def count_parts(netlist: Netlist) -> dict[str, int]:
    neurons = netlist.neurons
    fixed = [beta for neuron in neurons for beta in neuron.fixed_baths]
    return {
        "neurons": len(neurons),
        "layers": netlist.depth,
        "qubits": sum(len(neuron.gaps) for neuron in neurons),
        "reservoirs": len(neurons),
        "input_baths": len(netlist.inputs),
        "fixed_baths": len(fixed),
        "fixed_temperatures": len(set(fixed)),
        "measurements": sum(neuron.measured for neuron in neurons),
    }


def typical_costs(netlist: Netlist, model: Model = "exact") -> Summary:
    """With no noise, over the patterns that `analyze` takes by default."""
    experiment = typical_experiment(netlist, Conditions(model))
    return experiment.summary(stream(experiment))


def typical_experiment(netlist: Netlist, conditions: Conditions, seed: int = 0) -> Experiment:
    if netlist.has_loop:
        from tngraph.simulation.ticks import Ticks

        stimulus = Stimulus((_TYPICAL_TICKS,), len(netlist.inputs), seed=seed)
        return Ticks(netlist, stimulus, conditions, seed=seed)
    logic = netlist.one_tick
    return Experiment(logic, typical_patterns(logic, seed), conditions, seed=seed)


def averaging_of(netlist: Netlist) -> list[str]:
    """What a mean over `typical_experiment` has to say of itself, if anything."""
    if netlist.has_loop:
        return ["Figures are for one tick. Means are over the first ticks, on random inputs."]
    return ["Figures are for one tick. Means count all states alike."] if netlist.registers else []


@dataclass(frozen=True)
class OwnClock:
    period: float
    jitter: float
    """The σ of one period."""
    retention: float
    """At least the mean time for which a flip-flop holds its bit."""


def own_clock(netlist: Netlist) -> OwnClock | None:
    """Of an autonomous netlist whose timing can be proved."""
    if not netlist.has_loop:
        return None
    from tngraph.couplings.autonomous.clocking import clocking_of

    with suppress(DesignError):  # a ring that stands still is a fault that `check` reports
        if clocking := clocking_of(netlist):
            return OwnClock(clocking.trace.period, clocking.trace.jitter, clocking.retention())
    return None


def entropy_ratio(entropy: float, neurons: int, error_bound: float | None) -> float | None:
    """A reading that fails once in 1/error takes about ln(1/error) of entropy, at the least."""
    if not neurons or not error_bound or error_bound >= 1:
        return None
    return entropy / (neurons * -math.log(error_bound))
