"""The ways in which a real machine strays from its design, and the search for where it fails."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np

from tngraph.physics.machine.device import Device

Machine = TypeVar("Machine", bound=Device)

_PRECISION = 1.004
_STRIDE = 4.0
_LONGEST_STRIDE = 64.0
_MOST_STRAYED = 0.9  # of a temperature or a gap


def _with_more(key: str, device: Machine, value: float) -> Machine:
    changes: dict[str, Any] = {key: max(value, getattr(device.technology, key))}
    return replace(device, technology=replace(device.technology, **changes))


def _detuned(device: Machine, shift: float) -> Machine:
    return replace(device, epsilon=(device.epsilon[0] + shift, *device.epsilon[1:]))


def _bath_off(key: str, device: Machine, share: float) -> Machine:
    return replace(device, **{key: getattr(device, key) / (1 + share)})


def _as_it_is(device: Machine, share: float) -> Machine:
    return device


_CHANGES: MappingProxyType[str, Callable[[Any, float], Any]] = MappingProxyType(
    {
        "loss": partial(_with_more, "loss"),
        "leak": partial(_with_more, "leak"),
        "detuning": _detuned,
        "hot_rail": _as_it_is,
        "cold_rail": _as_it_is,
        "reference_baths": partial(_bath_off, "beta_0"),
        "modulator_baths": partial(_bath_off, "beta_r"),
    }
)
QUANTITIES = tuple(_CHANGES)


def ways(quantity: str, size: float) -> tuple[float, ...]:
    """The signed values that it takes when it is off by so much."""
    return (size,) if quantity in ("loss", "leak") else (size, -size)


def strayed(device: Machine, quantity: str, value: float) -> Machine:
    return _CHANGES[quantity](device, value)


def strayed_rails(device: Device, quantity: str, value: float) -> np.ndarray:
    concerned = np.array([quantity == "hot_rail", quantity == "cold_rail"])
    return np.array(device.technology.rails) / (1 + value * concerned)


def search_range(quantity: str, device: Device) -> tuple[float, float]:
    """A value that is likely to do no harm, and the largest that is tried."""
    gamma = device.technology.gamma
    if quantity in ("loss", "leak"):
        pace = min(device.capacity / (device.run_time or 1.0), device.mu)
        return 1e-4 * pace, min(1e3 * max(gamma, device.mu), 1e100)
    if quantity == "detuning":
        return 1e-3 * min(gamma, device.epsilon[0]), _MOST_STRAYED * device.epsilon[0]
    return 1e-3, _MOST_STRAYED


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
    while high > _PRECISION * low:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
