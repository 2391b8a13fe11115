"""A neuron's error against its dissipation."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tngraph.analysis.costs.figures import typical_costs
from tngraph.analysis.reliability.channel import reading_odds
from tngraph.couplings.baths import baths_of, offered_baths
from tngraph.couplings.interface import Conditions
from tngraph.errors import DesignError, check_choice
from tngraph.netlist.behaviour import behaviour_of
from tngraph.netlist.model import Netlist, Neuron, Output, check_netlist, check_neuron
from tngraph.physics.machine.device import Model
from tngraph.physics.machine.reading import INVALID, read
from tngraph.physics.noise.scores import reading_chances
from tngraph.physics.solvers.response import checked_array, solve
from tngraph.simulation.experiment import Experiment
from tngraph.simulation.running import conditions_for
from tngraph.simulation.stimulus import typical_patterns

_MOST_BATHS = 64
_STEP_OF_STEEPNESS = 0.005


@dataclass(frozen=True)
class TradeOff:
    """Means over the input patterns, one entry a scale."""

    scales: np.ndarray
    entropy: np.ndarray
    wrong: np.ndarray
    invalid: np.ndarray


@dataclass(frozen=True)
class Surroundings:
    """The input baths that a neuron meets, and how often."""

    baths: np.ndarray
    shares: np.ndarray  # what is missing from 1 is the patterns on which it stays shut


def trade_off(
    neuron: Neuron,
    scales: ArrayLike,
    *,
    vary: str = "steepness",
    model: Model = "exact",
    sigma: float | None = None,
    within: Netlist | None = None,
) -> TradeOff:
    """A neuron's chances of error and its dissipation, as one of its numbers is scaled.

    Args:
        neuron: A `Neuron`. Its inputs are taken to be fixed baths.
        scales: n factors, where 1 is the neuron as it is. An array is flattened.
        vary: "steepness" scales α, at the same μ and run time. "capacity" scales the reservoir's
            C and the run time together.
        model, sigma: As for `simulate`.
        within: The neuron's `Netlist`, to average over the inputs that it meets there, as often
            as it meets them. By default, every pattern of the rails counts alike.

    Returns:
        An object of arrays with the shape (n,), which are means over the inputs.
        scales: The factors.
        entropy: The production of one run, in k_B.
        wrong, invalid: The chances that it reads as the other bit, and as neither.

    Example:
        >>> import tngraph as tn
        >>> neuron = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }")).neuron()
        >>> curve = tn.trade_off(neuron, [0.25, 1], vary="capacity")
        >>> (curve.entropy / curve.entropy[1]).round(2).tolist(), (curve.invalid < 1e-6).tolist()
        ([0.25, 1.0], [False, True])
    """
    check_neuron(neuron)
    check_choice("quantity to vary", vary, ("steepness", "capacity"))
    conditions = conditions_for(model, sigma)
    around = surroundings_of(neuron, within, conditions)
    return curve(within.whole_run(neuron) if within else neuron, around, scales, vary, conditions)


def curve(
    neuron: Neuron, around: Surroundings, scales: ArrayLike, vary: str, conditions: Conditions
) -> TradeOff:
    factors = checked_array("scales", scales).ravel()
    aim, rows = _aim(neuron, around), []
    for scale in factors.tolist():
        if vary == "capacity":
            scaled = replace(
                neuron, capacity=neuron.capacity * scale, run_time=neuron.run_time * scale
            )
        else:
            scaled = _steeper(neuron, scale)
        scaled.validate()
        exponents = scaled.exponents(around.baths)
        entropy = solve(scaled, exponents, conditions.model)["entropy"]
        chances = reading_chances(conditions.noise.at_read_levels(scaled, exponents).scores)
        wrong = np.where(aim, chances[:, 0], chances[:, 1])
        rows.append(around.shares @ np.column_stack([entropy, wrong, chances[:, INVALID]]))
    return TradeOff(factors, *np.reshape(rows, (-1, 3)).T)


def failing_steepness(
    neuron: Neuron, around: Surroundings, limit: float, model: Model
) -> float | None:
    """The first scale of α, on the way from 1 to `limit`, at which a pattern fails with no noise.

    Beyond it the others follow one by one, and there is no working neuron left to trade anything.
    """
    aim = _aim(neuron, around)
    for scale in np.linspace(1, limit, round(abs(limit - 1) / _STEP_OF_STEEPNESS) + 1).tolist():
        scaled = _steeper(neuron, scale)
        beta = solve(scaled, scaled.exponents(around.baths), model)["beta"]
        if (read(beta, neuron.technology) != aim).any():
            return scale
    return None


def surroundings_of(neuron: Neuron, within: Netlist | None, conditions: Conditions) -> Surroundings:
    if within is None:
        layout = behaviour_of(neuron, conditions.model).layout
        return Surroundings(np.array(neuron.technology.rails)[layout.bits], layout.shares)
    check_netlist(within)
    within = within.one_tick
    experiment = Experiment(within, typical_patterns(within), conditions)
    member, parts = within.neuron(neuron.name), []
    for start in range(0, experiment.evaluations, size := experiment.engine.rows_a_chunk):
        rows = experiment.chunk(start, min(start + size, experiment.evaluations))
        parts.append(baths_of(member, within, offered_baths(within, rows.inputs, rows.neurons)))
    baths = np.vstack(parts)
    met = baths[~np.isnan(baths).any(axis=1)]
    if not len(met):
        raise DesignError(
            f"`{neuron.name}` never runs, as it always has an invalid input",
            hint="`tngraph check` says why",
        )
    distinct, counts = np.unique(met, axis=0, return_counts=True)
    if len(distinct) > _MOST_BATHS:  # analogue baths that are nearly the same count as one
        step = within.technology.swing / 100
        _, first, counts = np.unique(np.round(met / step), True, return_counts=True, axis=0)
        distinct = met[first]
    return Surroundings(distinct, counts / len(baths))


def as_designed(neuron: Neuron, within: Netlist | None, conditions: Conditions) -> TradeOff:
    """In a netlist, the figures that `analyze` gives, with whatever flows back included."""
    if within is None:
        return curve(neuron, surroundings_of(neuron, None, conditions), [1], "capacity", conditions)
    within = within.one_tick
    outputs = (Output(name=neuron.name, source=neuron.name),)  # only an output's tails are found
    shown = replace(within, outputs=outputs, specification=None, proof=None, buses=())
    experiment = Experiment(shown, typical_patterns(within), conditions)
    entropy = typical_costs(within, conditions.model).neuron_entropy[neuron.name]
    column = within.signal_index[neuron.name] - len(within.inputs)
    wrong, invalid = (each[:, [column]].mean(axis=0) for each in reading_odds(experiment))
    return TradeOff(np.ones(1), np.array([entropy]), wrong, invalid)


def _aim(neuron: Neuron, around: Surroundings) -> np.ndarray:
    return neuron.exponents(around.baths).sum(axis=1) > neuron.decision_level


def _steeper(neuron: Neuron, scale: float) -> Neuron:
    """x is stretched about its decision level by `scale`; the reference gap keeps the detuning."""
    gaps = neuron.signed_gaps * scale
    bias = gaps[0] * neuron.beta_0 + (1 - scale) * neuron.decision_level
    detuning = 0.0 if neuron.is_resonant else neuron.detuning
    gaps[0] = neuron.epsilon_z + detuning - gaps[1:].sum() or 1e-12
    h, epsilon = tuple(int(gap < 0) for gap in gaps), tuple(np.abs(gaps).tolist())
    return replace(neuron, h=h, epsilon=epsilon, beta_0=float(bias / gaps[0]))
