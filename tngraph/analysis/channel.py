"""The channel p(y|x) in closed form, for rates that are too small to sample.

An invalid reading spoils every output that depends on it, so those chances multiply exactly. A
reading of the opposite bit is far rarer: each is followed through the network on its own.
"""

from dataclasses import dataclass

import numpy as np

from tngraph.netlist.model import Netlist
from tngraph.physics.reading import INVALID, reading_chances, spread
from tngraph.simulation.experiment import Experiment, Rows

_CELLS_FOLLOWED = {False: 3e7, True: 2e5}  # patterns × neurons², for measured and for clocked
_FEWEST_PATTERNS = 16
_FAR = 1e9  # a draw that carries any reading to the other band


@dataclass(frozen=True)
class Channel:
    rows: Rows  # with no noise
    chances: np.ndarray  # (patterns, outputs, 3): of 0, 1 and invalid
    misreads: np.ndarray  # (patterns, neurons): 0 for a neuron that is never read
    method: str


def affordable_patterns(netlist: Netlist) -> int:
    budget = _CELLS_FOLLOWED[netlist.is_clocked] / (100 if netlist.cycles > 1 else 1)
    return int(np.clip(budget / (len(netlist.neurons) ** 2 + 1), _FEWEST_PATTERNS, 4096))


def find_channel(experiment: Experiment) -> Channel:
    netlist, count = experiment.netlist, len(experiment.netlist.neurons)
    patterns = np.arange(experiment.stimulus.count)
    quiet = experiment.evaluate(patterns)
    followed = count**2 * len(patterns) <= 4 * _CELLS_FOLLOWED[netlist.is_clocked]
    cones = _read_cones(netlist)
    capacities = np.array([neuron.capacity for neuron in netlist.ordered])
    sigma = spread(quiet.neurons.beta, capacities, experiment.conditions.sigma)
    if netlist.is_clocked and followed:
        sigma = _with_upstream_noise(experiment, quiet)
    stays, flips = _reading_odds(quiet, sigma, netlist)
    undisturbed = stays @ cones
    same, opposite = np.exp(undisturbed), np.zeros_like(undisturbed)
    rescued = np.zeros_like(undisturbed)  # valid in spite of a flip
    for neuron in np.flatnonzero(flips.any(axis=0) & cones.any(axis=1)):
        rest, changed = undisturbed - stays[:, [neuron]], True
        if followed and not netlist.is_clocked:
            draws = np.zeros_like(stays)
            draws[:, neuron] = np.where(quiet.neurons.reading[:, neuron] == 1, -_FAR, _FAR)
            flipped = experiment.evaluate(patterns, draws)
            sigma = spread(np.abs(flipped.neurons.beta), capacities, experiment.conditions.sigma)
            others = _reading_odds(flipped, sigma, netlist)[0]
            others[:, neuron] = 0
            rest = np.where(flipped.reading == INVALID, -np.inf, others @ cones)
            changed = flipped.reading != quiet.reading
        term = flips[:, [neuron]] * np.exp(rest) * cones[neuron]
        rescued += term
        opposite += term * changed
        same += term * np.logical_not(changed)
    invalid = np.maximum(-np.expm1(undisturbed) - rescued, 0)
    one = quiet.reading == 1
    chances = np.stack(
        [np.where(one, opposite, same), np.where(one, same, opposite), invalid], axis=-1
    )
    chances[quiet.reading == INVALID] = 0, 0, 1
    method = "exact in invalid readings, first order in flipped ones"
    if netlist.is_clocked:
        method = "first order in upstream noise" if followed else "upstream noise left out"
    if netlist.is_clocked or not followed:
        method += "; every flipped reading counted as wrong"
    return Channel(quiet, chances, -np.expm1(stays) * cones.any(axis=1), method)


def _reading_odds(rows: Rows, sigma: np.ndarray, netlist: Netlist) -> tuple[np.ndarray, np.ndarray]:
    """ln of the chance that each reading stays as it is, and the chance of the opposite bit."""
    reading = rows.neurons.reading
    chances = np.nan_to_num(reading_chances(rows.neurons.beta, sigma, netlist.technology))
    flips = np.where(reading == 1, chances[..., 0], chances[..., 1]) * (reading != INVALID)
    changes = np.where(reading == INVALID, 0, flips + chances[..., INVALID])
    return np.log1p(-np.minimum(changes, 1 - 1e-16)), flips


def _with_upstream_noise(experiment: Experiment, quiet: Rows) -> np.ndarray:
    """Each reservoir's σ, from its response to a small kick on each one in turn."""
    rows, count = quiet.neurons.beta.shape
    kick = 0.05
    draws = np.tile(kick * np.eye(count + 1, count), (rows, 1))
    beta = experiment.engine.run(np.repeat(quiet.inputs, count + 1, axis=0), draws).beta
    beta = beta.reshape(rows, count + 1, count)
    return np.maximum(np.sqrt(((beta[:, :-1] - beta[:, -1:]) ** 2).sum(axis=1)) / kick, 1e-300)


def _read_cones(netlist: Netlist) -> np.ndarray:
    """(neurons, outputs): whether that neuron's reading bears on that output."""
    first = len(netlist.inputs)
    cones = np.zeros((len(netlist.signal_index), len(netlist.outputs)), bool)
    shown = [
        (netlist.signal_index[o.source], k)
        for k, o in enumerate(netlist.outputs)
        if o.source is not None
    ]
    for place in shown:
        cones[place] = True
    for neuron in reversed(netlist.ordered):
        for source in neuron.inputs:
            cones[netlist.signal_index[source]] |= cones[netlist.signal_index[neuron.name]]
    cones[first:] &= np.array([neuron.measured for neuron in netlist.ordered], bool)[:, None]
    for place in shown:
        cones[place] = True
    return cones[first:].astype(float)
