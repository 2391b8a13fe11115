"""From a line to a bare neuron whose reservoir settles at β = midpoint + gain·score."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tngraph.compiler.sizing.problem import LARGEST, SMALLEST_CAPACITY, WEAK_COUPLING, rounded
from tngraph.errors import DesignError
from tngraph.physics.machine.construction import build_device
from tngraph.physics.machine.device import Device
from tngraph.physics.solvers.response import solve
from tngraph.physics.technology.model import Technology

_QUANTUM = 1.5  # ε_z·β at the midpoint; near this a qubit carries heat fastest
_REACH = 0.5  # of the midpoint: how far β_v may stray from it, on any inputs
_TIME_CONSTANTS = 18.0
_GATE_MARGIN = 6.5  # in σ, which keeps a gate's misreads below 1e-8


def size_line(
    weights: Sequence[float], bias: float, blur: float | None, technology: Technology
) -> Device:
    """The neuron that reads 1 where Σ weight·share + bias > 0, with each share from 0 to 1.

    Thermal noise blurs that sum by `blur`. None is for a gate, whose sum is never within ½ of 0.
    """
    level, line = technology.midpoint, np.array(weights, float)
    extremes = bias + line.clip(max=0).sum(), bias + line.clip(min=0).sum()
    gain = _REACH * level / max(map(abs, extremes))
    if blur is not None:  # the least capacity is quiet enough for this gain, and more wastes heat
        gain = min(gain, level / (blur * math.sqrt(SMALLEST_CAPACITY)))
    while not _can_be_built(device := _built(line, bias, gain, technology)):
        gain *= 0.9
    if blur is None:
        room = gain / 2 - (technology.read_high - technology.read_low) / 2
        if room <= 0:
            raise DesignError("no gate can clear so wide an invalid band", hint="lower `band`")
        sigma = room / _GATE_MARGIN * level / (level + gain / 2)
    else:
        sigma = gain * blur
    capacity = rounded(max((level / sigma) ** 2, SMALLEST_CAPACITY), 3, math.ceil)
    return _timed(replace(device, capacity=capacity))


def resized(device: Device, factor: float) -> Device:
    """The same line, with the variance of its noise divided by `factor`."""
    technology = device.technology
    slopes = device.signed_gaps[1:] * technology.swing
    blur = device.epsilon_z * technology.midpoint / math.sqrt(device.capacity * factor)
    return size_line(slopes.tolist(), -device.offset, blur, technology)


def _built(line: np.ndarray, bias: float, gain: float, technology: Technology) -> Device:
    gap = min(_QUANTUM / technology.midpoint, (technology.max_gap or math.inf) / 2)
    return build_device(
        (gap * gain * line).tolist(),
        -gap * (technology.midpoint + gain * bias),
        technology,
        epsilon_z=gap,
        mu=WEAK_COUPLING * technology.gamma,
        modulator=None,
    )


def _can_be_built(device: Device) -> bool:
    """As the gain falls, the reference qubit tends to ε_z and its bath to the midpoint."""
    technology = device.technology
    hottest = max(technology.beta_min or 0, 0.1 * technology.midpoint)
    coldest = min(technology.beta_max or math.inf, 3 * technology.midpoint)
    return (
        device.signed_gaps[0] > 0.1 * device.epsilon_z
        and hottest <= device.beta_0 <= coldest
        and max(device.epsilon) <= (technology.max_gap or math.inf)
    )


def _timed(device: Device) -> Device:
    """With time to settle on the corners where it is hottest, coldest and most starved."""
    rising = device.signed_gaps[1:] > 0
    corners = np.array([rising, ~rising, rising | True, rising & False], int)
    exponents = device.exponents(np.array(device.technology.rails)[corners])
    virtual = exponents.sum(axis=1) / device.epsilon_z
    runs = [solve(device, exponents, start=start, duration=0) for start in (None, virtual)]
    slowest = min(float(each["rate"].min()) for each in runs)
    if not slowest > 1e3 / LARGEST:
        raise DesignError(
            f"a neuron of {device.fanin} inputs starves for longer than a double can count",
            hint="lower `max_fanin`",
        )
    return replace(device, run_time=rounded(_TIME_CONSTANTS / slowest, 3, math.ceil))
