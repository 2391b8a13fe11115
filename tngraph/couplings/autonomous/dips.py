"""A tighter bound on the load, for a hot reservoir that could not bear its worst one for long.

A lossless consumer takes ε_k from an inverting input for each ε_z that its collector takes from its
own reservoir. It can do that quickly only above a threshold, where T nears ε_z. So beyond a light
load that lasts, an input loses at most ε_k/ε_z of what the consumer holds above that threshold.
This lowers the input's T by a bounded dip, however often the consumer switches.

The consumer can hold no more than it has gathered by its deadline, when its own inputs have
settled. After that it either cools for the last time, or stays hot and draws little.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial

from tngraph.couplings.holding import HOT, Dips, Hold, Situation, stepped_up
from tngraph.couplings.loads import Load, draws_of
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.bands import Bands
from tngraph.physics.machine.device import Device

DIP_ACTION = 40.0
"""Of the noise that it would take to deepen a dip."""

_FROZEN = 8.0  # ε_z·β, from which the reservoir hardly excites the qubit z


def may_dip(netlist: Netlist) -> bool:
    """With no gain, a dip would be deeper than the consumer's own T."""
    return any(0 < share < 1 for neuron in netlist.neurons for share in _shares(neuron))


def lasting_loads(
    netlist: Netlist, places: Mapping[str, tuple[Situation, Bands]]
) -> dict[str, Load]:
    """On each signal, leaving out what its consumers take back in dips."""
    known = {place: _lasting_draws(*place) for place in set(places.values())}
    loads: dict[str, Load] = defaultdict(Load)
    for neuron in netlist.ordered:
        for source, draw in zip(neuron.inputs, known[places[neuron.name]], strict=True):
            loads[source] = loads[source].plus(draw)
    return loads


class Dipping:
    """The holds of a netlist, with dips for those whose hot edge is the safer for it."""

    def __init__(self, netlist: Netlist, holds: dict[str, Hold]) -> None:
        self._netlist, self._holds = netlist, holds
        places = {name: (hold.situation, hold.bands) for name, hold in holds.items()}
        self._lasting = lasting_loads(netlist, places)
        self._takers: dict[str, list[tuple[str, float]]] = defaultdict(list)
        for neuron in netlist.ordered:
            for source, share in zip(neuron.inputs, _shares(neuron), strict=True):
                if share:
                    self._takers[source].append((neuron.name, share))
        self._known: dict[tuple[Hold, Dips], Hold] = {}

    def holds(self, settled: Mapping[str, float]) -> tuple[dict[str, Hold], dict[str, float]]:
        """If each neuron's inputs have `settled` so soon; and those times that this relies on."""
        holds = dict(self._holds)
        deadlines: dict[str, float] = {}
        for neuron in self._netlist.ordered:
            hold, takers = holds[neuron.name], self._takers[neuron.name]
            if not takers or _hot_barrier(hold) > DIP_ACTION:
                continue
            taken = sum(share * self._held(taker, settled[taker]) for taker, share in takers)
            if not (depth := taken / neuron.capacity) < math.inf:
                continue
            is_first = not any(source in holds for source in neuron.inputs)
            key = hold, Dips(self._lasting[neuron.name], stepped_up(depth), is_first)
            if key not in self._known:
                self._known[key] = Hold(hold.situation.with_dips(key[1]), hold.bands)
            if _hot_barrier(self._known[key]) > _hot_barrier(hold):
                holds[neuron.name] = self._known[key]
                deadlines |= {taker: settled[taker] for taker, _ in takers}
        return holds, deadlines

    def _held(self, name: str, time: float) -> float:
        hold = self._holds[name]
        device = hold.situation.device
        above = hold.warmest_by(time, DIP_ACTION) - 1 / _threshold(device)
        return device.capacity * max(above, 0.0)


def _hot_barrier(hold: Hold) -> float:
    return float(hold.edges["barrier"][HOT])


def _shares(device: Device) -> list[float]:
    """What it takes from each input, for a unit of heat from its reservoir; 0 if not known."""
    inputs = zip(device.h[1:], device.epsilon[1:], strict=True)
    return [gap / device.epsilon_z if bit and not device.is_lossy else 0.0 for bit, gap in inputs]


def _threshold(device: Device) -> float:
    """The β beyond which its heat counts towards a dip. It starts with none of that."""
    return min(_FROZEN / device.epsilon_z, device.reservoir.start / 2)


def _lasting_draws(situation: Situation, own: Bands) -> list[Load]:
    device, cases = situation.device, situation.cases
    draws = partial(draws_of, device, records=situation.records)
    peaks, shares = draws(situation.inputs, own), _shares(device)
    if not any(shares):
        return peaks
    threshold, k = _threshold(device), shares.index(max(shares))
    light = [draws(situation.inputs, Bands.at((threshold, max(own.coldest, threshold))))]
    for bits in cases.bits[~cases.ones]:
        settled = [Bands.at(b.by_bit[bit]) for b, bit in zip(situation.inputs, bits, strict=True)]
        light.append(draws(settled, own))
    # What its own consumers bring it, and it cannot shed, it passes on.
    shed, variance, quantum = situation.extremes(0, (threshold, min(own.hottest, threshold)))
    load = situation.load
    passed = max(load.heating - shed, *(each[k].cooling / shares[k] for each in light))
    return [
        Load(
            peak.heating,
            share * passed,
            peak.variance + share**2 * (variance + load.variance),
            max(peak.quantum, share * max(quantum, load.quantum)),
        )
        if share
        else peak
        for peak, share in zip(peaks, shares, strict=True)
    ]
