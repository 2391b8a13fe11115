"""What a netlist asks of a laboratory: how far each quantity can go, with all else as designed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from tngraph.couplings.table import coupling_of
from tngraph.netlist.behaviour import Behaviour, behaviours
from tngraph.netlist.model import Netlist
from tngraph.physics.device import Device
from tngraph.physics.noise.law import Noise, stated_chance
from tngraph.physics.reading import read
from tngraph.physics.response import solve
from tngraph.physics.validity import validity_doubt

_MOST_CASES = 20_000
_MOST_NOISY_CASES = 128
_PRECISION = 1.004
_STRIDE = 4.0
_MOST_STRAYED = 0.9  # of a temperature or a gap

Trial = tuple[Device, np.ndarray]
"""A machine, and the β of its two rails."""


@dataclass(frozen=True)
class Limit:
    """In natural units. None where nothing in the range that was searched does that harm."""

    fails: float | None
    """Beyond this, a neuron reads wrong or invalid on some inputs, even with no noise."""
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


def data_sheet(netlist: Netlist) -> DataSheet:
    gaps = [gap for neuron in netlist.neurons for gap in neuron.gaps]
    doubt = validity_doubt(netlist.neurons)
    sheet = DataSheet(min(gaps, default=None), max(gaps, default=None), {}, False, None, doubt)
    if not coupling_of(netlist).offers_rails:
        return replace(sheet, missing="limits are found only where every neuron is measured")
    pairs = zip(behaviours(netlist), netlist.ordered, strict=True)
    names = {behaviour: neuron.name for behaviour, neuron in reversed(list(pairs))}
    kinds = [_Kind(name, behaviour) for behaviour, name in reversed(names.items())]
    cases = sum(len(behaviour.runs) for behaviour in names)
    if cases > _MOST_CASES:
        return replace(sheet, missing=f"limits are found for up to {_MOST_CASES:,} cases")
    if any((behaviour.reading != behaviour.aim).any() for behaviour in names):
        return replace(sheet, missing="the design fails as it is")
    technology = netlist.technology
    noisy = bool(technology.units or technology.is_general) and cases <= _MOST_NOISY_CASES
    limits = {}
    for quantity, vary in _VARIED.items():
        if concerned := [k for k in kinds if k.device.modulator or quantity != "modulator_baths"]:
            search = partial(_least, concerned, quantity, vary)
            limits[quantity] = Limit(
                *search(_Kind.reads), search(_Kind.is_quiet)[0] if noisy else None
            )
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
        return max(self._error(self.device, _rails(self.device)), 1e-300)

    def _error(self, device: Device, rails: np.ndarray) -> float:
        levels = np.array(device.technology.read_levels)[self._aim.astype(int), None]
        scores = Noise().spread(device, device.exponents(rails[self._bits]), levels).scores[:, 0]
        return float(stated_chance((np.where(self._aim, -1, 1) * scores).min()))


def _rails(device: Device) -> np.ndarray:
    return np.array(device.technology.rails)


def _with_more(key: str, device: Device, value: float) -> list[Trial]:
    changes: dict[str, Any] = {key: max(value, getattr(device.technology, key))}
    return [(replace(device, technology=replace(device.technology, **changes)), _rails(device))]


def _detuned(device: Device, shift: float) -> list[Trial]:
    gaps = ((device.epsilon[0] + side * shift, *device.epsilon[1:]) for side in (1, -1))
    return [(replace(device, epsilon=each), _rails(device)) for each in gaps]


def _rail_off(bit: int, device: Device, share: float) -> list[Trial]:
    return [(device, _rails(device) / (1 + s * share * (np.arange(2) == bit))) for s in (1, -1)]


def _bath_off(key: str, device: Device, share: float) -> list[Trial]:
    changes = ({key: getattr(device, key) / (1 + side * share)} for side in (1, -1))
    return [(replace(device, **each), _rails(device)) for each in changes]


_VARIED: dict[str, Callable[[Device, float], list[Trial]]] = {
    "loss": partial(_with_more, "loss"),
    "leak": partial(_with_more, "leak"),
    "detuning": _detuned,
    "hot_rail": partial(_rail_off, 0),
    "cold_rail": partial(_rail_off, 1),
    "reference_baths": partial(_bath_off, "beta_0"),
    "modulator_baths": partial(_bath_off, "beta_r"),
}


def _range(quantity: str, device: Device) -> tuple[float, float]:
    """A value that is likely to do no harm, and the largest that is tried."""
    gamma = device.technology.gamma
    if quantity in ("loss", "leak"):
        pace = min(device.capacity / (device.run_time or 1.0), device.mu)
        return 1e-4 * pace, min(1e3 * max(gamma, device.mu), 1e100)
    if quantity == "detuning":
        return 1e-3 * min(gamma, device.epsilon[0]), _MOST_STRAYED * device.epsilon[0]
    return 1e-3, _MOST_STRAYED


def _least(
    kinds: Sequence[_Kind], quantity: str, vary: Callable[[Device, float], list[Trial]],
    test: Callable[[_Kind, Device, np.ndarray], bool],
) -> tuple[float | None, str | None]:  # fmt: skip
    """The most that every kind bears, and the one that bears no more."""
    least, name = math.inf, None
    for kind in kinds:

        def holds(value: float, kind: _Kind = kind) -> bool:
            return all(test(kind, *trial) for trial in vary(kind.device, value))

        low, most = _range(quantity, kind.device)
        if least <= most and holds(least):
            continue
        if (edge := _edge(holds, min(low, least), min(most, least))) < least:
            least, name = edge, kind.name
    return (None, None) if name is None else (least, name)


def _edge(holds: Callable[[float], bool], low: float, most: float) -> float:
    """The last value that holds on the way up, or infinity if all do."""
    while not holds(low):
        if (low := low / 1e3) < 1e-300:
            return 0.0
    while holds(high := min(_STRIDE * low, most)):
        if high == most:
            return math.inf
        low = high
    while high > _PRECISION * low:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
