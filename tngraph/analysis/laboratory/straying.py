"""The ways in which a real machine strays from its design, and the search for where it fails."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tngraph.bisection import last_holding
from tngraph.physics.machine.device import Device

Machine = TypeVar("Machine", bound=Device)

_PRECISION = 1.004
_STRIDE = 4.0
_LONGEST_STRIDE = 64.0
_MOST_STRAYED = 0.9  # of a temperature or a gap


class QubitLoss(NamedTuple):
    """The loss of the qubit in one place alone. It strays by a factor on what it is."""

    place: str  # one of `places_of`
    unit: float  # stands in for a loss of 0

    def of(self, device: Device) -> float:
        """The loss at a factor of 1, or 0 if the device has no such qubit."""
        losses = dict(zip(places_of(device), device.losses, strict=True))
        return (losses[self.place] or self.unit) if self.place in losses else 0.0

    def scaled(self, device: Machine, factor: float) -> Machine:
        if not (loss := factor * self.of(device)):
            return device
        losses = zip(places_of(device), device.losses, strict=True)
        return replace(device, loss=tuple(loss if p == self.place else own for p, own in losses))


Quantity = str | QubitLoss
Edge = tuple[float | None, str | None]
"""The most of a quantity that is borne and the neuron that bears no more, if one was found."""


def places_of(device: Device) -> list[str]:
    """Of its collector's qubits, named as in a technology's keys."""
    return ["reference", *(f"input{k}" for k in range(1, device.fanin + 1)), "output"]


def _with_more(key: str, device: Machine, value: float) -> Machine:
    changes: dict[str, Any] = {key: max(value, getattr(device.technology, key))}
    return replace(device, technology=replace(device.technology, **changes))


def _lossier(device: Machine, loss: float) -> Machine:
    losses = tuple(max(loss, own) for own in device.losses)
    return replace(_with_more("loss", device, loss), loss=losses)


def _detuned(device: Machine, shift: float) -> Machine:
    return replace(device, epsilon=(device.epsilon[0] + shift, *device.epsilon[1:]))


def _bath_off(key: str, device: Machine, share: float) -> Machine:
    return replace(device, **{key: getattr(device, key) / (1 + share)})


def _as_it_is(device: Machine, share: float) -> Machine:
    return device


_CHANGES: MappingProxyType[str, Callable[[Any, float], Any]] = MappingProxyType(
    {
        "loss": _lossier,
        "leak": partial(_with_more, "leak"),
        "detuning": _detuned,
        "hot_rail": _as_it_is,
        "cold_rail": _as_it_is,
        "reference_baths": partial(_bath_off, "beta_0"),
        "modulator_baths": partial(_bath_off, "beta_r"),
    }
)
QUANTITIES = tuple(_CHANGES)


def ways(quantity: Quantity, size: float) -> tuple[float, ...]:
    """The signed values that it takes when it is off by so much."""
    only_grows = isinstance(quantity, QubitLoss) or quantity in ("loss", "leak")
    return (size,) if only_grows else (size, -size)


def strayed(device: Machine, quantity: Quantity, value: float) -> Machine:
    change = quantity.scaled if isinstance(quantity, QubitLoss) else _CHANGES[quantity]
    return change(device, value)


def strayed_rails(device: Device, quantity: Quantity, value: float) -> np.ndarray:
    concerned = np.array([quantity == "hot_rail", quantity == "cold_rail"])
    return np.array(device.technology.rails) / (1 + value * concerned)


def search_range(quantity: Quantity, device: Device) -> tuple[float, float]:
    """A value that is likely to do no harm, and the largest that is tried."""
    if isinstance(quantity, QubitLoss):
        loss = quantity.of(device)
        return 1.0, max(search_range("loss", device)[1] / loss, 1.0) if loss else math.inf
    if quantity in ("loss", "leak"):
        pace = min(device.capacity / (device.run_time or 1.0), device.mu)
        return 1e-4 * pace, min(1e3 * max(*device.gammas, device.mu), 1e100)
    if quantity == "detuning":
        return 1e-3 * min(*device.gammas, device.epsilon[0]), _MOST_STRAYED * device.epsilon[0]
    return 1e-3, _MOST_STRAYED


def edge_below(holds: Callable[[float], bool], low: float, most: float, known: float) -> float:
    """The same as `edge_of`, but one trial is enough to show that it is not below a known edge."""
    if known <= most and holds(known):
        return math.inf
    return edge_of(holds, min(low, known), min(most, known))


def edge_of(holds: Callable[[float], bool], low: float, most: float) -> float:
    """The last value that holds on the way up, or infinity if all do."""
    while not holds(low):
        if (low := low / 1e3) < 1e-300:
            return 0.0
    stride = _STRIDE
    while holds(high := min(stride * low, most)):
        if high == most:
            return math.inf
        low, stride = high, min(2 * stride, _LONGEST_STRIDE) if high < 1e-3 * most else _STRIDE
    return last_holding(holds, low, high, _PRECISION)
