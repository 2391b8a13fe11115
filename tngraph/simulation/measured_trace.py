"""A measured netlist through time, with each neuron solved alone on its fixed baths."""

import numpy as np

from tngraph.couplings.baths import baths_of
from tngraph.couplings.clocked.moments import moments_of
from tngraph.netlist.model import Netlist
from tngraph.physics.device import Model
from tngraph.physics.general_reservoir import TO_RESERVOIR
from tngraph.physics.reading import read
from tngraph.physics.response import solve
from tngraph.simulation.transient import TurnTrace


def trace_measured(
    netlist: Netlist, inputs: np.ndarray, model: Model, samples: int
) -> tuple[TurnTrace, ...]:
    """For a general technology, whose runs state the heat into each bath."""
    technology, first, count = netlist.technology, len(inputs), len(netlist.neurons)
    offered, rails = np.r_[inputs, np.full(count, np.nan)], [*technology.rails, np.nan]
    betas = np.array([neuron.reservoir.start for neuron in netlist.ordered], float)
    produced, start, turns = np.zeros(count), 0.0, []
    for layer in netlist.layers:
        own = np.unique([neuron.run_time for neuron in layer])
        moments = moments_of(float(own[-1]), own, samples, drained=False)
        beta, entropy = (np.tile(each, (len(moments), 1)) for each in (betas, produced))
        heat, collector, modulator, to_baths = np.zeros((4, len(moments), count))
        opened = np.zeros(count, bool)
        for neuron in layer:
            baths = baths_of(neuron, netlist, offered[None]).repeat(len(moments), axis=0)
            if np.isnan(baths).any():
                continue
            column, is_open = netlist.signal_index[neuron.name] - first, moments <= neuron.run_time
            durations = np.minimum(moments, neuron.run_time)
            runs = solve(neuron, neuron.exponents(baths), model, duration=durations)
            opened[column], beta[:, column], entropy[:, column] = (
                True,
                runs["beta"],
                runs["entropy"],
            )
            heat[:, column] = runs["currents"][:, TO_RESERVOIR] * is_open
            collector[:, column] = runs["flux"] * is_open
            modulator[:, column] = runs["modulator_flux"] * is_open
            to_baths[:, column] = np.delete(runs["heat"], TO_RESERVOIR, axis=1).sum(axis=1)
            offered[first + column] = rails[int(read(runs["beta"][-1], technology))]
        arrays = moments, beta, heat, collector, modulator, to_baths, entropy, opened, inputs
        turns.append(TurnTrace(1, layer[0].layer, start, *arrays))
        betas, produced, start = beta[-1], entropy[-1], start + float(own[-1])
    return tuple(turns)
