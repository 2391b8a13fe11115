"""What a netlist asks of a laboratory: how far each quantity can go, with all else as designed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tngraph.analysis.laboratory.network_limits import NetworkSearch
from tngraph.analysis.laboratory.straying import (
    QUANTITIES,
    Edge,
    Quantity,
    QubitLoss,
    edge_below,
    places_of,
    search_range,
    strayed,
    strayed_rails,
    ways,
)
from tngraph.couplings.table import coupling_of
from tngraph.netlist.behaviour import Behaviour, behaviours
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.reading import read
from tngraph.physics.machine.validity import validity_doubt
from tngraph.physics.noise.law import Noise, stated_chance
from tngraph.physics.solvers.response import solve
from tngraph.progress import Progress, silent

_MOST_CASES = 20_000
_MOST_NOISY_CASES = 128
_MOST_SIMULATED = 100  # neurons, unless more are asked for
_PATTERNS, _THOROUGH_PATTERNS = 32, 256
_ASK = "`tngraph analyze --data-sheet` finds them"
_FAILS_ALREADY = "the design fails as it is"


@dataclass(frozen=True)
class Limit:
    """In natural units. None where nothing in the range that was searched does that harm."""

    fails: float | None
    """Beyond this, what `DataSheet.failure` says happens even with no noise."""
    neuron: str | None
    """The first to fail."""
    error_doubles: float | None
    """Beyond this, some neuron's error bound is twice what it was. See `DataSheet.with_noise`."""


@dataclass(frozen=True)
class BindingQubit:
    """The qubit whose lifetime can fall by the smallest factor, with the others as they are.

    Where no qubit has a loss, it is the one that needs the longest lifetime.
    """

    place: str
    """`reference`, `input1` and so on, or `output`."""
    neuron: str | None
    loss: float
    """One over its lifetime as designed. In a network that fails as one, the most in that place."""
    fails: float
    """The loss beyond which it fails."""


@dataclass(frozen=True)
class HeatTime:
    """C/leak, the time for which the largest reservoir keeps its heat. Others do in proportion."""

    neuron: str
    assumed: float | None
    """By the design; None if it has no leak, and so assumes for ever."""
    fails: float | None
    """At the leak of `Limit.fails`."""


@dataclass(frozen=True)
class DataSheet:
    smallest_gap: float | None
    largest_gap: float | None
    limits: dict[str, Limit]
    """`loss`, which is one over a lifetime that no qubit exceeds; `leak`; `detuning`, by which a
    reference gap may be off either way; and the share by which a temperature may be off either
    way, for `hot_rail`, `cold_rail`, `reference_baths` and `modulator_baths`."""
    with_noise: bool
    """Whether `error_doubles` was searched for: it is, for a small design on a real device."""
    missing: str | None
    """Why there are no `limits`."""
    warning: str | None
    """Where the local master equation does not hold."""
    failure: str = "a neuron reads wrong or invalid on some inputs"
    """What counts as one."""
    binding_qubit: BindingQubit | None = None
    heat_time: HeatTime | None = None


def data_sheet(netlist: Netlist, thorough: bool = False, progress: Progress = silent) -> DataSheet:
    """Unless `thorough`, the search is left out where it would take long."""
    gaps = [gap for neuron in netlist.neurons for gap in neuron.gaps]
    doubt = validity_doubt(netlist.neurons)
    sheet = DataSheet(min(gaps, default=None), max(gaps, default=None), {}, False, None, doubt)
    modulated = any(neuron.modulator for neuron in netlist.neurons)
    quantities = [each for each in QUANTITIES if modulated or each != "modulator_baths"]
    # A leak acts on a reservoir that waits, even if no neuron feels it.
    leaky = replace(netlist, technology=replace(netlist.technology, leak=1.0))
    search = _of_neurons if coupling_of(leaky).offers_rails else _of_network
    sheet = search(sheet, netlist, quantities if gaps else [], thorough, progress)
    return replace(sheet, heat_time=_heat_time(netlist, sheet.limits)) if gaps else sheet


def _heat_time(netlist: Netlist, limits: dict[str, Limit]) -> HeatTime:
    largest = max(netlist.ordered, key=lambda neuron: neuron.capacity)
    leaks = netlist.technology.leak, limits["leak"].fails if limits else None
    return HeatTime(largest.name, *(largest.capacity / leak if leak else None for leak in leaks))


def _binding_qubit(
    netlist: Netlist, limit: Callable[[Quantity, float], Edge], by_neuron: bool
) -> BindingQubit | None:
    """`limit` searches below a factor. With `by_neuron`, the neuron that it names fails alone."""
    neurons, least, found = netlist.neurons, math.inf, None
    if not neurons:
        return None
    is_lossy = any(any(each.losses) for each in neurons)
    unit = 0.0 if is_lossy else min(search_range("loss", each)[0] for each in neurons)
    # The output comes first: as a rule it binds, and then each other place takes one trial.
    for place in reversed(places_of(max(neurons, key=lambda each: each.fanin))):
        quantity = QubitLoss(place, unit)
        if not any(map(quantity.of, neurons)):
            continue
        factor, name = limit(quantity, least)
        if factor is not None:
            loss = max(quantity.of(n) for n in neurons if n.name == name or not by_neuron)
            least, found = factor, BindingQubit(place, name, loss * is_lossy, factor * loss)
    return found


def _of_network(
    sheet: DataSheet, netlist: Netlist, quantities: list[str], thorough: bool, progress: Progress
) -> DataSheet:
    is_slow = len(netlist.neurons) > _MOST_SIMULATED or netlist.has_loop or netlist.cycles > 1
    if is_slow and not thorough:
        return replace(sheet, missing=f"they take some 150 runs of the whole network; {_ASK}")
    search = NetworkSearch(netlist, _THOROUGH_PATTERNS if thorough else _PATTERNS)
    if not search.works:
        return replace(sheet, missing=_FAILS_ALREADY)
    limits: dict[str, Limit] = {}
    for quantity in quantities:
        progress("data sheet", len(limits), len(quantities))
        limits[quantity] = Limit(*search.limit(quantity), None)
    binding = _binding_qubit(netlist, search.limit, by_neuron=False)
    return replace(sheet, limits=limits, failure=search.method, binding_qubit=binding)


def _of_neurons(
    sheet: DataSheet, netlist: Netlist, quantities: list[str], thorough: bool, progress: Progress
) -> DataSheet:
    pairs = zip(behaviours(netlist), netlist.ordered, strict=True)
    names = {behaviour: neuron.name for behaviour, neuron in reversed(list(pairs))}
    kinds = [_Kind(name, behaviour) for behaviour, name in reversed(names.items())]
    cases = sum(len(behaviour.runs) for behaviour in names)
    if cases > _MOST_CASES and not thorough:
        return replace(sheet, missing=f"its neurons have {cases:,} cases to try; {_ASK}")
    if any((behaviour.reading != behaviour.aim).any() for behaviour in names):
        return replace(sheet, missing=_FAILS_ALREADY)
    technology = netlist.technology
    is_real = bool(technology.units) or netlist.is_lossy or technology.bath_law.stimulated
    noisy = thorough or (is_real and cases <= _MOST_NOISY_CASES)
    limits: dict[str, Limit] = {}
    for quantity in quantities:
        progress("data sheet", len(limits), len(quantities))
        concerned = [k for k in kinds if k.device.modulator or quantity != "modulator_baths"]
        doubles = _least(concerned, _Kind.is_quiet, quantity)[0] if noisy else None
        limits[quantity] = Limit(*_least(concerned, _Kind.reads, quantity), doubles)
    binding = _binding_qubit(netlist, partial(_least, kinds, _Kind.reads), by_neuron=True)
    return replace(sheet, limits=limits, with_noise=noisy, binding_qubit=binding)


class _Kind:
    """Like neurons, on every case."""

    def __init__(self, name: str, behaviour: Behaviour) -> None:
        self.name, self.device = name, behaviour.device
        self._bits, self._aim = behaviour.layout.bits, behaviour.aim

    def reads(self, device: Device, rails: np.ndarray) -> bool:
        beta = solve(device, device.exponents(rails[self._bits]))["beta"]
        return bool((read(beta, device.technology) == self._aim).all())

    def is_quiet(self, device: Device, rails: np.ndarray) -> bool:
        return self.reads(device, rails) and self._error(device, rails) <= 2 * self._usual_error

    @cached_property
    def _usual_error(self) -> float:
        return max(self._error(self.device, np.array(self.device.technology.rails)), 1e-300)

    def _error(self, device: Device, rails: np.ndarray) -> float:
        levels = np.array(device.technology.read_levels)[self._aim.astype(int), None]
        scores = Noise().spread(device, device.exponents(rails[self._bits]), levels).scores[:, 0]
        return float(stated_chance((np.where(self._aim, -1, 1) * scores).min()))


def _least(
    kinds: Sequence[_Kind],
    test: Callable[[_Kind, Device, np.ndarray], bool],
    quantity: Quantity,
    below: float = math.inf,
) -> Edge:
    """The most that every kind bears, and the one that bears no more."""
    least, name = below, None
    for kind in kinds:
        if isinstance(quantity, QubitLoss) and not quantity.of(kind.device):
            continue

        def holds(size: float, kind: _Kind = kind) -> bool:
            trials = ((kind.device, quantity, value) for value in ways(quantity, size))
            return all(test(kind, strayed(*trial), strayed_rails(*trial)) for trial in trials)

        if (edge := edge_below(holds, *search_range(quantity, kind.device), least)) < least:
            least, name = edge, kind.name
    return (None, None) if name is None else (least, name)
