"""Every neuron of an autonomous netlist in its place: on its inputs' bands, and under its load."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence

from tngraph.couplings.band_search import Judged, Signals, as_stated, best_bands
from tngraph.couplings.holding import Hold, Situation
from tngraph.couplings.loads import Load, draws_of
from tngraph.netlist.levels import decisions
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.bands import Bands, Signal, cases_of
from tngraph.physics.machine.device import Device

Holds = dict[str, Hold]
Times = tuple[float, float]
"""By when a signal is in its band, if that is the one for 0, and if it is the one for 1."""

_OUTER_ACTION = 3.0  # more than that of the inner edges, since a wide outer one costs little


def best_holds(netlist: Netlist, judge: Callable[[Holds], Judged]) -> Judged:
    places = _Places(netlist)
    return best_bands(netlist, places.needs, lambda signals: judge(places.holds(signals)))


def stated_holds(netlist: Netlist) -> Holds:
    places = _Places(netlist)
    return places.holds(as_stated(netlist, places.needs))


def ready_times(
    neurons: Sequence[Neuron],
    holds: Holds,
    action: float,
    given: dict[str, Times],
    from_start: bool = False,
) -> dict[str, Times]:
    """A neuron waits only for the inputs that drive it: the others help until they have settled."""
    ready, delays = dict(given), {}
    for neuron in neurons:
        waited = [0.0, 0.0]
        for source, falls in zip(neuron.inputs, neuron.h[1:], strict=True):
            times = ready[source]
            waited = [max(waited[0], times[falls]), max(waited[1], times[1 - falls])]
        if (hold := holds[neuron.name]) not in delays:
            delays[hold] = hold.delay(0, action), hold.delay(1, action)
        cooling = hold.delay(1, action, waited[1]) if from_start else delays[hold][1]
        ready[neuron.name] = waited[0] + delays[hold][0], waited[1] + cooling
    return ready


class _Places:
    """Like neurons in like places are worked out once."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        kinds: dict[Device, int] = {}
        self._kinds = {n.name: kinds.setdefault(n.device, len(kinds)) for n in netlist.ordered}
        self._devices, self._decisions = list(kinds), decisions(netlist)
        self._known: dict[Hashable, Situation] = {}

    def needs(self, signals: Signals, action: float) -> Iterator[tuple[Neuron, Bands, Bands]]:
        loads, actions = (
            self._loads(signals),
            (action + _OUTER_ACTION, action, action, action + _OUTER_ACTION),
        )
        known: dict[Situation, tuple[Bands, Bands]] = {}
        for neuron in self._netlist.ordered:
            if (situation := self._situation(neuron, signals, loads)) not in known:
                known[situation] = situation.needed(
                    Bands.at(_finite(signals[neuron.name])), actions
                )
            yield neuron, *known[situation]

    def holds(self, signals: Signals) -> Holds:
        loads, holds = self._loads(signals), {}
        known: dict[tuple[Situation, Bands], Hold] = {}
        for neuron in self._netlist.ordered:
            key = self._situation(neuron, signals, loads), signals[neuron.name].bands
            holds[neuron.name] = known[key] = known.get(key) or Hold(*key)
        return holds

    def _situation(self, neuron: Neuron, signals: Signals, loads: dict[str, Load]) -> Situation:
        inputs, kind = tuple(signals[source] for source in neuron.inputs), self._kinds[neuron.name]
        load, decision = loads[neuron.name], self._decisions[neuron.name]
        if (found := self._known.get(key := (kind, inputs, load, decision))) is None:
            device, bands = self._devices[kind], [each.bands for each in inputs]
            found = Situation(device, cases_of(device, inputs, decision), bands, load)
            self._known[key] = found
        return found

    def _loads(self, signals: Signals) -> dict[str, Load]:
        loads: dict[str, Load] = defaultdict(Load)
        known: dict[Hashable, list[Load]] = {}
        for neuron in self._netlist.ordered:
            inputs = tuple(signals[source].bands for source in neuron.inputs)
            kind, own = self._kinds[neuron.name], signals[neuron.name].bands
            if (kind, inputs, own) not in known:
                known[kind, inputs, own] = draws_of(self._devices[kind], inputs, own)
            for source, draw in zip(neuron.inputs, known[kind, inputs, own], strict=True):
                loads[source] = loads[source].plus(draw)
        return loads


def _finite(signal: Signal) -> tuple[float, float]:
    hot, cold = signal.levels
    return hot or cold / 1e3, cold
