"""Every neuron of an autonomous netlist in its place: on its inputs' bands, and under its load."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence

from tngraph.couplings.autonomous.dips import lasting_loads
from tngraph.couplings.band_search import Judged, Signals, as_stated, best_bands
from tngraph.couplings.holding import Dips, Hold, Situation
from tngraph.couplings.loads import Load, draws_of
from tngraph.netlist.levels import decisions
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.bands import Bands, Signal, cases_of
from tngraph.physics.machine.device import Device

Holds = dict[str, Hold]
Times = tuple[float, float]
"""By when a signal is in its band, if that is the one for 0, and if it is the one for 1."""

_OUTER_ACTION = 3.0  # more than that of the inner edges, since a wide outer one costs little
_DIP_ROOM = 8.0  # a hot edge that allows for dips lies at so small a part of the T that is kept


def best_holds(
    netlist: Netlist, judge: Callable[[Holds], Judged], with_dips: bool = False
) -> Judged:
    """`with_dips` gives a neuron the hot edge that it could keep if its worst load soon passed."""
    places = _Places(netlist)
    needs = places.needs_with_dips if with_dips else places.needs
    return best_bands(netlist, needs, lambda signals: judge(places.holds(signals)))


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
        loads = self._loads(signals)
        known: dict[Situation, tuple[Bands, Bands]] = {}
        for neuron in self._netlist.ordered:
            if (situation := self._situation(neuron, signals, loads)) not in known:
                known[situation] = _needed(situation, signals[neuron.name], action)
            yield neuron, *known[situation]

    def needs_with_dips(
        self, signals: Signals, action: float
    ) -> Iterator[tuple[Neuron, Bands, Bands]]:
        loads = self._loads(signals)
        places = {
            n.name: (self._situation(n, signals, loads), signals[n.name].bands)
            for n in self._netlist.ordered
        }
        lasting = lasting_loads(self._netlist, places)
        known: dict[tuple[Situation, Load], float] = {}
        for neuron, needed, guarded in self.needs(signals, action):
            if (key := (places[neuron.name][0], lasting[neuron.name])) not in known:
                eased = key[0].with_dips(Dips(key[1]))
                known[key] = _DIP_ROOM * _needed(eased, signals[neuron.name], action)[0].hot
            yield neuron, needed._replace(hot=min(needed.hot, known[key])), guarded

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


def _needed(situation: Situation, signal: Signal, action: float) -> tuple[Bands, Bands]:
    (hot, cold), outer = signal.levels, action + _OUTER_ACTION
    return situation.needed(Bands.at((hot or cold / 1e3, cold)), (outer, action, action, outer))
