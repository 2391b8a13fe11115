"""The baths that each neuron met in an evaluation, and the noise that goes with them."""

import numpy as np

from tngraph.couplings.interface import Outcome
from tngraph.netlist.levels import felt_neurons, signal_levels
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.noise.law import Noise, Spread
from tngraph.physics.solvers.response import solve


def offered_baths(netlist: Netlist, inputs: np.ndarray, outcome: Outcome) -> np.ndarray:
    """(patterns, signals): β that consumers see. Of a measured neuron that is a rail, or NaN."""
    measured = np.array([neuron.measured for neuron in netlist.ordered], bool)
    rails = np.array([*netlist.technology.rails, np.nan])[outcome.reading]
    return np.hstack([inputs, np.where(measured, rails, outcome.beta)])


def baths_of(neuron: Neuron, netlist: Netlist, offered: np.ndarray) -> np.ndarray:
    """(patterns, fan-in)"""
    return offered[:, [netlist.signal_index[source] for source in neuron.inputs]]


def spread_on_final_baths(
    netlist: Netlist, inputs: np.ndarray, outcome: Outcome, noise: Noise
) -> Spread:
    """Each neuron's own noise, as if its baths had always been as they end, about its true β."""
    offered, levels = offered_baths(netlist, inputs, outcome), netlist.technology.read_levels
    scores, sigma = np.full((*outcome.beta.shape, 2), np.nan), np.full(outcome.beta.shape, np.nan)
    unread = _never_read(netlist)
    for column, neuron in enumerate(netlist.ordered):
        states = np.column_stack([baths_of(neuron, netlist, offered), outcome.beta[:, column]])
        ran = ~np.isnan(states).any(axis=1)
        distinct, rows = np.unique(states[ran], axis=0, return_inverse=True)
        whole, exponents = netlist.whole_run(neuron), neuron.exponents(distinct[:, :-1])
        centre = solve(whole, exponents, noise.model)["beta"][:, None]
        shifted = levels - (distinct[:, -1:] - centre)
        if neuron.name in unread:  # its far tails are slow to find, and only its width matters
            width = noise.spread(whole, exponents, centre).sigma
            found = Spread((shifted - centre) / width[:, None], width)
        else:
            found = noise.spread(whole, exponents, shifted if noise.sigma else shifted.clip(1e-3))
        scores[ran, column], sigma[ran, column] = (each[rows.ravel()] for each in found)
    return Spread(scores, sigma)


def _never_read(netlist: Netlist) -> set[str]:
    """The inner neurons whose levels have nothing to do with the read levels."""
    levels, shown = signal_levels(netlist), {output.source for output in netlist.outputs}
    inner = felt_neurons(netlist) - shown
    return {name for name in inner if levels[name] != netlist.technology.rails}
