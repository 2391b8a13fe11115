"""What a netlist asks of a laboratory: how far each quantity can go, with all else as designed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tngraph.analysis.laboratory.network_limits import NetworkSearch
from tngraph.analysis.laboratory.straying import (
    QUANTITIES,
    edge_of,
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
class DataSheet:
    smallest_gap: float | None
    largest_gap: float | None
    limits: dict[str, Limit]
    """`loss`, which is one over the qubits' lifetime; `leak`; `detuning`, by which a reference gap
    may be off either way; and the share by which a temperature may be off either way, for
    `hot_rail`, `cold_rail`, `reference_baths` and `modulator_baths`."""
    with_noise: bool
    """Whether `error_doubles` was searched for: it is, for a small design on a real device."""
    missing: str | None
    """Why there are no `limits`."""
    warning: str | None
    """Where the local master equation does not hold."""
    failure: str = "a neuron reads wrong or invalid on some inputs"
    """What counts as one."""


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
    return search(sheet, netlist, quantities if gaps else [], thorough, progress)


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
    return replace(sheet, limits=limits, failure=search.method)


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
    is_real = bool(netlist.technology.units or netlist.technology.is_general)
    noisy = thorough or (is_real and cases <= _MOST_NOISY_CASES)
    limits: dict[str, Limit] = {}
    for quantity in quantities:
        progress("data sheet", len(limits), len(quantities))
        concerned = [k for k in kinds if k.device.modulator or quantity != "modulator_baths"]
        doubles = _least(concerned, quantity, _Kind.is_quiet)[0] if noisy else None
        limits[quantity] = Limit(*_least(concerned, quantity, _Kind.reads), doubles)
    return replace(sheet, limits=limits, with_noise=noisy)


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
    kinds: Sequence[_Kind], quantity: str, test: Callable[[_Kind, Device, np.ndarray], bool]
) -> tuple[float | None, str | None]:
    """The most that every kind bears, and the one that bears no more."""
    least, name = math.inf, None
    for kind in kinds:

        def holds(size: float, kind: _Kind = kind) -> bool:
            trials = ((kind.device, quantity, value) for value in ways(quantity, size))
            return all(test(kind, strayed(*trial), strayed_rails(*trial)) for trial in trials)

        low, most = search_range(quantity, kind.device)
        if least <= most and holds(least):
            continue
        if (edge := edge_of(holds, min(low, least), min(most, least))) < least:
            least, name = edge, kind.name
    return (None, None) if name is None else (least, name)
