"""The choice among the mappings of a circuit, by what the sized netlists really cost."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from tngraph.circuit.gate import NOR, Register, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import Lowered
from tngraph.compiler.costs import TWO_INPUT_GATES
from tngraph.compiler.families.table import family_of
from tngraph.compiler.judging import counts, is_better
from tngraph.compiler.mapping.strategy import map_circuit, mappings
from tngraph.compiler.network import Network, choose_weights
from tngraph.compiler.one_gate import with_gate
from tngraph.compiler.options import CHOICES, Options
from tngraph.compiler.sizing.designs import estimated_cost
from tngraph.compiler.sizing.problem import fits_limits
from tngraph.couplings.inspection import inspect
from tngraph.couplings.table import COUPLINGS
from tngraph.errors import DesignError
from tngraph.netlist.model import Netlist
from tngraph.physics.technology.model import Technology
from tngraph.progress import Progress

Estimate = tuple[float, ...]
Scheduler = Callable[[Network, Sequence[Register], Options, Progress], Netlist]

_MOST_COMPARED = 100  # neurons in a network whose other mappings are tried too
_MOST_SIZED = 3  # of those other mappings
_HOPELESS = 100.0  # times the price of the goal's own mapping
_WORTH_SIZING = 1.25  # times the estimated cost of the best so far


class Logic(NamedTuple):
    working: Circuit  # one tick of it, with its blocks trained and its tables complete
    reference: Lowered
    registers: Sequence[Register]


class Choice(NamedTuple):
    netlist: Netlist
    mapping: Options
    sizing: Options


class Chooser:
    """For one circuit. A mapping is named by its options, and is made and sized only once."""

    def __init__(self, logic: Logic, schedule: Scheduler, progress: Progress) -> None:
        self._working, self._reference, self.registers = logic
        self._schedule, self._progress = schedule, progress
        self._networks: dict[Options, Network] = {}
        self._outcomes: dict[tuple[Network, Options], Netlist | DesignError] = {}

    def best(self, options: Options) -> Choice | None:
        """None if no mapping that is tried suits the device."""
        for sizing in _sizings(options):
            if choice := self._first_working(sizing):
                # The paper's default is the first that works, so that its netlists stay the same.
                if sizing.optimize == "neurons" and family_of(options).has_rule("neurons"):
                    return choice
                return self._compared(choice, options)
        return None

    def has_design(self, options: Options) -> bool:
        """Whether one of the simplest mappings works. If it does, `best` finds a design."""
        return any(self._last_resort(sizing) for sizing in _sizings(options))

    def failure(self, options: Options) -> DesignError:
        """Of the goal's own mapping."""
        outcome = self._outcome(self.network(options), options)
        assert isinstance(outcome, DesignError)
        return outcome

    def deepened(self, choice: Choice, options: Options) -> list[Netlist]:
        """Its netlist, and then each that a higher effort finds to be better than the last."""
        found = [choice.netlist]
        if options.effort == 1:
            return found
        deeper = mappings(self._working, self._reference, choice.mapping, self._progress)
        for mapped in islice(deeper, 1, None):
            outcome = self._sized(_weighed(mapped, options), choice.sizing)
            if isinstance(outcome, Netlist) and is_better(outcome, found[-1], options.optimize):
                found.append(outcome)
        return found

    def network(self, mapping: Options) -> Network:
        mapping = self._no_wider_than_useful(mapping)
        key = mapping if mapping.is_as_written else replace(mapping, max_fanin=mapping.mapped_fanin)
        if mapping.is_as_written or not mapping.is_physical:  # then only the rails matter
            key = replace(key, tech=str(mapping.technology.rails))
        if key not in self._networks:
            if mapping.is_as_written:
                from tngraph.compiler.direct import map_directly

                mapped = map_directly(self._working, mapping.max_fanin)
            else:
                mapped = map_circuit(self._working, self._reference, mapping, self._progress)
            self._networks[key] = _weighed(mapped, mapping)
        return self._networks[key]

    def _no_wider_than_useful(self, mapping: Options) -> Options:
        """A single gate need not wait for the prices of every function of four inputs."""
        if mapping.is_as_written or not mapping.is_physical or len(self._working.inputs) > 3:
            return mapping
        fewest = self.network(replace(mapping, optimize="neurons"))
        return replace(mapping, max_fanin=max([2, *(len(node.inputs) for node in fewest.nodes)]))

    def _first_working(self, sizing: Options) -> Choice | None:
        """A narrower neuron has smaller gaps and a fuller virtual qubit, and a NOR the fullest."""
        if netlist := self._working_netlist(self.network(sizing), sizing):
            return Choice(netlist, sizing, sizing)
        if is_ideal(sizing.technology) and not is_slow_to_size(sizing):
            return None
        if (last := self._last_resort(sizing)) is None:
            return None
        for mapping in _narrower(sizing):
            if netlist := self._working_netlist(self.network(mapping), sizing):
                return Choice(netlist, mapping, sizing)
        return Choice(last, simplest(sizing), sizing)

    def _last_resort(self, sizing: Options) -> Netlist | None:
        """Inverters and one gate of two inputs, which ask the least of a device."""
        network = self.network(simplest(sizing))
        networks = [network, *(with_gate(network, gate) for gate in other_gates(sizing))]
        if other_gates(sizing):  # a circuit that is one such gate needs no inverter
            networks.append(self.network(replace(sizing, max_fanin=2, optimize="neurons")))
        return next(filter(None, (self._working_netlist(n, sizing) for n in networks)), None)

    def _compared(self, best: Choice, options: Options) -> Choice:
        """Prices are only a guide, so a small circuit tries the mappings of all goals."""
        if options.is_as_written or len(self.network(best.mapping).nodes) > _MOST_COMPARED:
            return best
        if not options.is_physical and best.netlist.depth <= 1:  # one neuron for each output
            return best
        rivals: dict[Network, Options] = {self.network(best.mapping): best.mapping}
        for narrowed in (options, *_narrower(options)):
            for goal in CHOICES["optimize"]:
                mapping = replace(narrowed, optimize=goal)
                rivals.setdefault(self.network(mapping), mapping)
        own, *others = rivals
        estimates = {network: _estimate(network, own, options) for network in rivals}
        bar, sized = self._bar(estimates[own], best.netlist, options), 0
        for network in sorted(others, key=estimates.__getitem__):
            if sized == _MOST_SIZED or estimates[network] >= bar:
                break
            netlist = self._working_netlist(network, best.sizing)
            sized += bool(netlist) or is_slow_to_size(options)
            if netlist and is_better(netlist, best.netlist, options.optimize):
                best = Choice(netlist, rivals[network], best.sizing)
                bar = self._bar(estimates[network], netlist, options)
        return best

    def _bar(self, estimate: Estimate, netlist: Netlist, options: Options) -> Estimate:
        """What another network's estimate has to be below, if it is to be worth sizing."""
        if options.is_physical:
            return (_WORTH_SIZING * estimate[0],)
        # Buffers may have added to the counts. Flip-flops add the same to every mapping's.
        reached = estimate if self.registers else counts(netlist, options.optimize)
        # As many neurons in fewer layers are heavier, and so no gain.
        return reached[:1] if options.optimize == "neurons" else reached

    def _working_netlist(self, network: Network, sizing: Options) -> Netlist | None:
        outcome = self._outcome(network, sizing)
        return outcome if isinstance(outcome, Netlist) else None

    def _outcome(self, network: Network, sizing: Options) -> Netlist | DesignError:
        if (network, sizing) not in self._outcomes:
            self._outcomes[network, sizing] = self._sized(network, sizing)
        return self._outcomes[network, sizing]

    def _sized(self, network: Network, sizing: Options) -> Netlist | DesignError:
        try:
            netlist = self._schedule(network, self.registers, sizing, self._progress)
        except DesignError as error:
            return error
        return _misfit(netlist, sizing) or netlist


def is_ideal(technology: Technology) -> bool:
    """Whether it is like the paper's, on which every design holds that sizing returns."""
    limited = technology.has_limits or technology.units or technology.has_places
    return not (limited or technology.is_lossy or technology.bath_law.stimulated)


def is_slow_to_size(options: Options) -> bool:
    """Neurons that drive each other are searched together."""
    return family_of(options).has_gain and not COUPLINGS[options.coupling].offers_rails


def simplest(options: Options) -> Options:
    """The same mapping for every goal and device: to NORs of two inputs, if there is a mapper."""
    if options.is_as_written:
        return options
    return replace(options, strategy="nor", max_fanin=2, optimize="neurons")


def other_gates(options: Options) -> list[Threshold]:
    """Those that may stand in for the NOR of the `simplest` mapping."""
    if options.strategy != "threshold" or is_slow_to_size(options):
        return []
    rule = family_of(options).bath_rule(options)
    return [gate for gate in TWO_INPUT_GATES if gate != NOR and rule.has_bath(gate)]


def _narrower(options: Options) -> Iterator[Options]:
    if options.strategy == "threshold":
        yield from (replace(options, max_fanin=n) for n in (3, 2) if n < options.mapped_fanin)
    if options.strategy == "threshold" or (options.strategy == "nor" and options.mapped_fanin > 2):
        yield replace(options, strategy="nor", max_fanin=2)


def _sizings(options: Options) -> Sequence[Options]:
    """Where a family's rule does not suit the device, its search takes over."""
    if family_of(options).has_rule(options.optimize) and not is_ideal(options.technology):
        return options, replace(options, optimize="entropy")
    return (options,)


def _weighed(mapped: Circuit, options: Options) -> Network:
    return choose_weights(mapped, family_of(options).bath_rule(options))


def _misfit(netlist: Netlist, options: Options) -> DesignError | None:
    if is_ideal(netlist.technology):
        return None
    physics = inspect(netlist)
    if physics.faults:
        return DesignError(f"no design found; in the nearest, {physics.faults[0]}")
    if (physics.error_bound or 0) > options.error or not all(map(fits_limits, netlist.neurons)):
        return DesignError("no design found that meets --error on this device")
    return None


def _estimate(network: Network, own: Network, options: Options) -> Estimate:
    """Of its cost once it is sized."""
    if not options.is_physical:
        count, depth = len(network.nodes), max((node.layer for node in network.nodes), default=0)
        return (count, depth) if options.optimize == "neurons" else (depth, count)
    if not COUPLINGS[options.coupling].offers_rails:
        from tngraph.compiler.sizing.gain.library import estimate_of

        return (estimate_of(network, options) if family_of(options).has_gain else 1.0,)
    rough, usual = (estimated_cost(each, options, is_rough=True) for each in (network, own))
    return (rough if rough > _HOPELESS * usual else estimated_cost(network, options),)
