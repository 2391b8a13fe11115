"""What a family tells the search, and the machines that its numbers stand for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tngraph.compiler.sizing.problem import LARGEST, WEAK_COUPLING, SizingProblem
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.validity import coupling_ratio

_STRETCH = 0.5  # in the logarithm of a weight
_MOST_COUPLING_RATIO = 0.1  # in SI, no gap is below ten linewidths
_WIDEST_LINE = 0.5  # of k_B T at the hot rail
_COLDEST_BATH = 1e3  # times the cold rail's β, where the technology sets no limit
_LEAST_DECISIVENESS = 0.02
_MOST_SLACKS = 48  # of one sort; a wide neuron has thousands of cases, and few of them bind


class Blueprint(NamedTuple):
    quick: Sequence[float]
    """Its free numbers, all positive, for about the quickest machine on an ideal device."""
    cool: Sequence[float]
    """The same for about the least entropy."""
    bounds: Sequence[tuple[float, float]]
    machine: Callable[[Sequence[float], Sequence[float]], Device]
    """From the free numbers and the weights' stretch: at C = 1, with a rough run time."""
    rooms: Callable[[Device], list[float]] = lambda _: []
    """What makes it one of the family. None of these may be negative."""
    hottest_reference: float = 0.0
    """The least β₀, over the hot rail's."""


class Built(NamedTuple):
    device: Device
    rooms: np.ndarray  # what is left of each limit; negative beyond it


class Shapes:
    """A shape holds the logarithms of the free numbers, and then those of each weight's stretch."""

    def __init__(self, problem: SizingProblem, blueprint: Blueprint) -> None:
        self.problem, self._blueprint = problem, blueprint
        self.free = len(blueprint.bounds)
        self.bounds = [(math.log(least), math.log(most)) for least, most in blueprint.bounds]
        self.bounds += [(-_STRETCH, _STRETCH)] * problem.stretches
        self.starts = [
            np.clip(np.log([*start, *[1.0] * problem.stretches]), *np.array(self.bounds).T)
            for start in (blueprint.quick, blueprint.cool)
        ]
        technology = problem.technology
        never_infinite = blueprint.hottest_reference * technology.beta_hot + 1e-3 * technology.swing
        self._hottest = max(never_infinite, technology.beta_min or 0.0)
        self._coldest = technology.beta_max or _COLDEST_BATH * technology.beta_cold

    def built(self, shape: np.ndarray, duration: float = 0.0) -> Built | None:
        """With e^duration times the family's run time. None beyond the range of a double."""
        numbers = np.exp(shape).tolist()
        asked = self._blueprint.machine(numbers[: self.free], numbers[self.free :])
        time = asked.run_time * math.exp(duration)
        if not (math.isfinite(asked.beta_0) and time < LARGEST and asked.mu > 1 / LARGEST):
            return None
        # A bath that does not exist has no rates, so the machine stays near the hottest that does.
        device = replace(asked, beta_0=max(asked.beta_0, self._hottest / 2), run_time=time)
        rooms = [*self._bath_rooms(asked), *_gap_rooms(device), *self._blueprint.rooms(device)]
        decisive = tightest(self.problem.decisiveness(asked) - _LEAST_DECISIVENESS)
        return Built(device, np.append(rooms, decisive))

    def _bath_rooms(self, device: Device) -> list[float]:
        technology, rooms = device.technology, []
        scale = device.epsilon[0] / sum(device.epsilon)  # β₀ itself runs away as its gap closes
        for beta, factor in zip(device.fixed_baths, (scale, 1.0), strict=False):
            rooms.append((beta - self._hottest) / technology.swing * factor)
            rooms.append((1 - beta / self._coldest) * factor)
        rooms.append(math.log(self.problem.strongest_mu / device.mu))
        if device.modulator:
            rooms.append(math.log(WEAK_COUPLING * technology.gamma / device.mu_prime))
        return rooms


def _gap_rooms(device: Device) -> list[float]:
    technology, rooms = device.technology, []
    if technology.max_gap is not None:
        rooms += [math.asinh(1 - gap / technology.max_gap) for gap in device.gaps]
    # A line about as wide as k_B T leaves no gap that is both wide and filled: that is warned of.
    if technology.units and technology.gamma * technology.beta_hot < _WIDEST_LINE:
        # A χ too strong for any gap that is allowed gets a warning, since no sizing can mend it.
        if technology.chi > _MOST_COUPLING_RATIO * (technology.max_gap or math.inf):
            device = replace(device, technology=replace(technology, chi=1e-100))
        rooms.append(math.log(0.999 * _MOST_COUPLING_RATIO / coupling_ratio(device)))
    return rooms


def tightest(slacks: np.ndarray) -> np.ndarray:
    """On a scale that grows only slowly far from 0, and of very many only the least."""
    return np.arcsinh(np.sort(slacks)[:_MOST_SLACKS] if len(slacks) > _MOST_SLACKS else slacks)
