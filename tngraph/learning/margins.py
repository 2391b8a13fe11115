"""How far ahead each class is, from the temperatures of the neurons that compare them."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tngraph.learning.evaluation import UNDECIDED, choices_of, each_chunk
from tngraph.learning.wiring import comparison_name
from tngraph.netlist.model import Netlist
from tngraph.simulation.experiment import Rows


class Margins(NamedTuple):
    choices: np.ndarray
    leads: np.ndarray
    """(rows, classes): each class's lead over its strongest rival, in σ of the thermal noise."""
    in_band: np.ndarray
    """Whether the netlist's own read levels would have left a neuron invalid."""


def margins_of(netlist: Netlist, shares: np.ndarray, noise: bool, seed: int | None) -> Margins:
    """A run in which each neuron is read by a comparator, whatever band the netlist has."""
    (low, high), classes = netlist.technology.read_levels, len(netlist.outputs)
    level = (low + high) / 2
    comparing = netlist
    if low < high:
        technology = replace(netlist.technology, read_low=level, read_high=level)
        neurons = tuple(replace(each, technology=technology) for each in netlist.neurons)
        comparing = replace(netlist, technology=technology, neurons=neurons)
    places = {neuron.name.rstrip("'"): k for k, neuron in enumerate(comparing.ordered)}
    sigmas = level / np.sqrt([neuron.capacity for neuron in comparing.ordered])

    def kept(_: int, rows: Rows) -> Margins:
        betas, choices = rows.neurons.beta, choices_of(rows)
        leads = np.full((len(betas), classes), np.inf)
        for first, second in combinations(range(classes), 2):
            place = places[comparison_name(first, second)]
            lead = (betas[:, place] - level) / sigmas[place]
            leads[:, first] = np.minimum(leads[:, first], lead)
            leads[:, second] = np.minimum(leads[:, second], -lead)
        # Where the comparisons go round in a circle no class leads, and the gates break the tie.
        chosen = np.flatnonzero(choices != UNDECIDED), choices[choices != UNDECIDED]
        leads[chosen] = np.abs(leads[chosen])
        return Margins(choices, leads, ((low < betas) & (betas < high)).sum(axis=1) > 0)

    parts = each_chunk(comparing, shares, noise, seed, kept)
    return Margins(*map(np.concatenate, zip(*parts, strict=True)))
