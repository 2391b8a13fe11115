"""From a line to a bare neuron whose reservoir settles at β = midpoint + gain·score."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from tngraph.compiler.sizing.problem import LARGEST, SMALLEST_CAPACITY, WEAK_COUPLING
from tngraph.errors import DesignError, counted
from tngraph.learning.compensation import Compensated, compensated
from tngraph.learning.descent import affine
from tngraph.learning.scaling import temperatures_of
from tngraph.physics.machine.construction import build_device
from tngraph.physics.machine.device import Device
from tngraph.physics.noise.law import Noise
from tngraph.physics.solvers.response import solve
from tngraph.physics.technology.model import Technology
from tngraph.rounding import rounded

_QUANTUM = 1.5  # ε_z·β at the midpoint; near this a qubit carries heat fastest
_REACH = 0.5  # of the midpoint: how far β_v may stray from it, on any inputs
_TIME_CONSTANTS = 18.0
_GATE_MARGIN = 6.5  # in σ, which keeps a gate's misreads below 1e-8
_GATE_SCORE = 5.7  # that chance, in σ of a Gaussian
_GAINS_TRIED = (1.0, 0.8, 0.6, 0.4, 0.2, 0.05)  # of the gain with no loss


def size_line(
    line: np.ndarray, cases: np.ndarray, blur: float | None, technology: Technology
) -> Device:
    """The neuron that reads 1 where Σ weight·share + bias > 0, with each share from 0 to 1.

    The line is the weights and then the bias, and `cases` are rows of shares that it will meet.
    Thermal noise blurs the sum by `blur`. None is for a gate, whose sum is never within ½ of 0.
    """
    level, weights = technology.midpoint, line[:-1]
    extremes = line[-1] + weights.clip(max=0).sum(), line[-1] + weights.clip(min=0).sum()
    gain = _REACH * level / float(max(map(abs, extremes)))
    if blur is not None:  # the least capacity is quiet enough for this gain, and more wastes heat
        gain = min(gain, level / (blur * math.sqrt(SMALLEST_CAPACITY)))
    while not _can_be_built(device := _built(line, gain, technology)):
        gain *= 0.9
    if technology.is_lossy:
        device, gain = _despite_losses(line, cases, gain, technology, blur is None)
    if blur is None:
        room = gain / 2 - (technology.read_high - technology.read_low) / 2
        if room <= 0:
            raise DesignError("no gate can clear so wide an invalid band", hint="lower `band`")
        sigma = room / _GATE_MARGIN * level / (level + gain / 2)
    else:
        sigma = gain * blur
    capacity = rounded(max((level / sigma) ** 2, SMALLEST_CAPACITY), 3, math.ceil)
    device = _timed(replace(device, capacity=capacity))
    return _sure(device, line, cases) if blur is None and technology.is_lossy else device


def resized(device: Device, factor: float) -> Device:
    """The same line, with the variance of its noise divided by `factor`.

    With a loss or a leak the gain has to stay, so the least capacity sets a limit.
    """
    technology = device.technology
    if technology.is_lossy:
        return _timed(replace(device, capacity=max(device.capacity * factor, SMALLEST_CAPACITY)))
    line = np.r_[device.signed_gaps[1:] * technology.swing, -device.offset]
    blur = device.epsilon_z * technology.midpoint / math.sqrt(device.capacity * factor)
    return size_line(line, np.empty((0, device.fanin)), blur, technology)


def _despite_losses(
    line: np.ndarray, cases: np.ndarray, gain: float, technology: Technology, is_gate: bool
) -> Compensated:
    def build(gain: float, moved: np.ndarray) -> Device | None:
        return device if _can_be_built(device := _built(moved, gain, technology)) else None

    for share in _GAINS_TRIED:  # a lower one leaves the reference bath more room
        if found := compensated(line, cases, partial(build, share * gain), is_gate):
            return found
    raise DesignError(f"no neuron of {counted(len(line) - 1, 'input')} made up for them")


def _sure(gate: Device, line: np.ndarray, cases: np.ndarray) -> Device:
    """Out of equilibrium the noise may be wider, so the capacity is checked by the jump process."""
    exponents = gate.exponents(temperatures_of(cases, gate.technology))
    low, high = Noise().at_read_levels(gate, exponents).scores.T
    weakest = float(np.where(affine(cases, line) > 0, -high, low).min())
    if weakest <= 0:
        raise DesignError(f"a gate of {gate.fanin} inputs reads wrongly")
    if weakest >= _GATE_SCORE:
        return gate
    capacity = gate.capacity * (_GATE_MARGIN / weakest) ** 2
    return _timed(replace(gate, capacity=rounded(capacity, 3, math.ceil)))


def _built(line: np.ndarray, gain: float, technology: Technology) -> Device:
    gap = min(_QUANTUM / technology.midpoint, (technology.max_gap or math.inf) / 2)
    return build_device(
        (gap * gain * line[:-1]).tolist(),
        -gap * (technology.midpoint + gain * float(line[-1])),
        technology,
        epsilon_z=gap,
        mu=WEAK_COUPLING * min(technology.gammas(len(line) - 1)),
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
    first = solve(device, exponents, duration=0)
    last = solve(device, exponents, start=first["steady"], duration=0)
    slowest = float(min(first["rate"].min(), last["rate"].min()))
    if not slowest > 1e3 / LARGEST:
        raise DesignError(
            f"a neuron of {device.fanin} inputs starves for longer than a double can count",
            hint="lower `max_fanin`",
        )
    return replace(device, run_time=rounded(_TIME_CONSTANTS / slowest, 3, math.ceil))
