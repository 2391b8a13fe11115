"""An amplifying neuron from numbers that each act on their own, so that a search can move them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.compiler.sizing.problem import LARGEST, SMALLEST_CAPACITY, WEAK_COUPLING, too_wide
from tngraph.physics.machine.bands import COLDEST, Bands, Cases
from tngraph.physics.machine.cases import MOST_CASES, case_count, lay_out_cases
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.validity import WEAK, coupling_ratios
from tngraph.physics.rates.bath_laws import bath_rates, hop_resistance
from tngraph.physics.rates.occupation import log_occupation, populations
from tngraph.physics.technology.model import Technology

_OVER_MODULATOR = 10.0  # the least ε_z/ε_M
_FOR_ROUNDING = 3e-5  # of each limit, which `tidied` may use up


class Numbers(NamedTuple):
    """All are positive. The edges are those that it has to reach."""

    on: float  # e^(−x/2) on the worst case that should heat it
    off: float  # e^(x/2) on the worst case that should not
    gain: float  # ε_z over the largest input gap
    fed: float  # μ over what the emptiest virtual qubit can supply
    modulator: float  # ε_M·β at its cold edge
    balance: float  # the modulator's power in the hot band, over the heater's
    anchor: float  # how far β_r lies beyond the cold edge, relative to it
    quanta: float  # C/ε_z
    overshoot: float  # how far T may lie beyond the hot edge, relative to it
    rails: float = 1.0  # a factor on the gaps of inputs at the rails, beside other ones


QUICK_START = Numbers(1.8, 3.2, 20.0, 0.4, 0.7, 0.8, 5.0, 300.0, 6.0)
"""For levels far apart, with a heater that is partly starved."""


def sure_start(bands: Bands, readers: int) -> Numbers:
    """With no losses and no limits this works, however slowly."""
    width = min(bands.coldest / bands.cold - 1, 1.0)
    window = min(bands.hot / bands.cold, 0.5)
    on, off = (math.sqrt(12 / share) for share in (window, width))
    gain = 12 * max(readers, 1) / min(width, window)
    return Numbers(on, off, gain, 0.02 * window, 1.0, 1.0, 0.7 * width, 1e3, 2.0)


class Heater:
    """A function on its inputs' bands."""

    def __init__(
        self, function: Threshold, on_rails: tuple[bool, ...], technology: Technology
    ) -> None:
        self.technology, self._on_rails = technology, np.array(on_rails)
        self._weights = np.array(function.weights, float)
        places = technology.places(len(on_rails))[1:-1]
        kinds = list(zip(function.weights, on_rails, places, strict=True))
        if case_count(kinds) > MOST_CASES:
            raise too_wide(function)
        layout = lay_out_cases(kinds)
        self.cases = Cases(
            layout.bits, layout.bits @ self._weights >= function.threshold, layout.shares
        )
        self.is_mixed = any(on_rails) and not all(on_rails)
        self._h = (0, *(int(weight < 0) for weight in function.weights))
        # The edge of each input that takes each case nearest to the threshold.
        self._worst = 2 * layout.bits + ((self._weights < 0) == self.cases.ones[:, None])
        gamma = min(technology.gammas(len(on_rails)))
        decay = technology.bath_law.decoherence * len(self._h) * gamma
        decay += (len(self._h) + 1) * technology.dephasing
        self._resistance = 2 / gamma + hop_resistance(decay, 0.0, technology.chi)

    def inputs(self, inner: Bands) -> list[Bands]:
        rails = Bands.at(self.technology.rails)
        return [rails if each else inner for each in self._on_rails]

    def machine(self, numbers: Numbers, inner: Bands, own: Bands) -> Device | None:
        """None where the numbers describe none."""
        technology, ones = self.technology, self.cases.ones
        edges = np.minimum(self.inputs(inner), COLDEST * technology.beta_cold)
        slopes = self._weights / (edges[:, 2] - edges[:, 1])
        if self.is_mixed:
            slopes[self._on_rails] *= numbers.rails
        baths = edges[np.arange(len(edges)), self._worst]
        sums = baths @ slopes
        on, off = -2 * math.log(numbers.on), 2 * math.log(numbers.off)
        top, bottom = sums[ones].min(), sums[~ones].max()
        if not (top > bottom and off > on):
            return None
        gaps = slopes * ((off - on) / (top - bottom))
        bias = off - top * (off - on) / (top - bottom)
        epsilon_z = numbers.gain * float(np.abs(gaps).max())
        if not (bias > 0 and (reference := epsilon_z - math.fsum(gaps)) > 0):
            return None
        heating = log_occupation(baths[~ones] * gaps).sum(axis=1).min() + log_occupation(bias)
        if not (supply := math.exp(heating) / self._resistance) > 1e10 / LARGEST:
            return None
        mu = numbers.fed * supply
        power = epsilon_z * mu / (1 + math.exp(on) + numbers.fed)
        gap, beta_r = numbers.modulator / own.cold, own.cold * (1 + numbers.anchor)
        hot = own.hot / (1 + numbers.overshoot / 2)
        up, down = bath_rates(1.0, gap * hot, technology.bath_law.stimulated)
        excited, ground = populations(gap * beta_r)
        return Device(
            technology=technology,
            h=self._h,
            epsilon=(reference, *np.abs(gaps).tolist()),
            beta_0=bias / reference,
            epsilon_z=epsilon_z,
            mu=mu,
            mu_prime=numbers.balance * power / (gap * (up * ground - down * excited)),
            beta_r=beta_r,
            capacity=numbers.quanta * epsilon_z,
            run_time=0.0,
            epsilon_m=gap,
        )


def rooms(device: Device, hottest: float) -> list[float]:
    """The logarithm of what is left of each limit of the technology and of the model."""
    technology, strongest = device.technology, WEAK_COUPLING * device.technology.gamma
    ratios = [
        strongest / device.mu,
        strongest / device.mu_prime,
        device.capacity / SMALLEST_CAPACITY,
        device.epsilon_z / (_OVER_MODULATOR * (device.epsilon_m or 0.0)),
    ]
    if technology.max_gap:
        ratios += [technology.max_gap / gap for gap in (device.epsilon[0], device.epsilon_z)]
    if technology.beta_min:
        ratios += [beta / technology.beta_min for beta in device.fixed_baths]
    if technology.beta_max:
        ratios += [technology.beta_max / beta for beta in device.fixed_baths]
    if technology.units:
        ratios += [WEAK / each for each in coupling_ratios(device, hottest)]
    return [math.log(each) - _FOR_ROUNDING for each in ratios]


def tidied(device: Device) -> Device:
    """With numbers of few digits, and still on resonance."""

    def short(values: Sequence[float], digits: int = 6) -> list[float]:
        return [float(f"{value:.{digits}g}") for value in values]

    (epsilon_z,), gaps = short([device.epsilon_z]), short(device.signed_gaps[1:].tolist())
    (reference,) = short([epsilon_z - math.fsum(gaps)], 14)
    keys = "mu", "mu_prime", "beta_r", "capacity", "epsilon_m"
    values: dict[str, Any] = dict(
        zip(keys, short([getattr(device, key) for key in keys]), strict=True)
    )
    (values["beta_0"],) = short([device.beta_0 * device.epsilon[0] / reference])
    return replace(device, epsilon=(reference, *map(abs, gaps)), epsilon_z=epsilon_z, **values)
