"""One neuron's machine. Kernels, files, tables and exports all take their fields from here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

import numpy as np

from tngraph.errors import field_error, finite
from tngraph.physics.technology.model import LARGEST_EXPONENT, Technology

Model = Literal["exact", "ideal"]
MODELS = ("exact", "ideal")

_SMALLEST, _LARGEST = 1e-305, 1e305


class Qubit(NamedTuple):
    """A qubit that a bath at `beta` resets at `rate`. None stands for a bath that is not known."""

    gap: float
    rate: float
    beta: float | None
    bit: int  # its level in the state that the interaction leads out of
    loss: float  # the rate at which the environment acts on it

    @property
    def signed_gap(self) -> float:
        return -self.gap if self.bit else self.gap


class Modulator(NamedTuple):
    """A qubit that the reservoir resets at `rate`, and a bath at `beta` at the rate γ."""

    gap: float
    rate: float
    beta: float


class Reservoir(NamedTuple):
    capacity: float
    start: float  # β


def _number(symbol: str, sign: str, **default: Any) -> Any:
    return field(metadata={"symbol": symbol, "sign": sign}, **default)


@dataclass(frozen=True, slots=True, kw_only=True)
class Device:
    """A collector, a modulator and a reservoir. `h` and `epsilon` begin with the reference."""

    technology: Technology
    h: tuple[int, ...]
    epsilon: tuple[float, ...]
    beta_0: float = _number("β₀", "any")
    epsilon_z: float = _number("ε_z", "positive")
    mu: float = _number("μ", "positive")
    mu_prime: float = _number("μ′", "not negative")  # 0 for no modulator
    beta_r: float = _number("β_r", "any")
    capacity: float = _number("C", "positive")
    run_time: float = _number("run time", "not negative")
    epsilon_m: float | None = _number("ε_M", "positive", default=None)  # ε_z if not given
    beta_start: float | None = _number("β at start", "positive", default=None)  # else midway
    # Its own, in place of the technology's.
    gamma: tuple[float, ...] | None = None  # of the qubits 0..n
    loss: tuple[float, ...] | None = None  # of those, and then z
    chi: float | None = None

    def collector(
        self, inputs: Sequence[float | None] | None = None, reservoir: float | None = None
    ) -> list[Qubit]:
        """The qubits 0..n and then z, with β of the input baths and of the reservoir if given."""
        baths = [self.beta_0, *([None] * self.fanin if inputs is None else inputs)]
        gaps, rates = (*self.epsilon, self.epsilon_z), (*self.gammas, self.mu)
        return list(map(Qubit, gaps, rates, [*baths, reservoir], (*self.h, 1), self.losses))

    @property
    def gammas(self) -> tuple[float, ...]:
        return self.gamma or self.technology.gammas(self.fanin)

    @property
    def losses(self) -> tuple[float, ...]:
        return self.loss or self.technology.losses(self.fanin)

    @property
    def is_lossy(self) -> bool:
        """Whether heat reaches the environment."""
        shared = self.technology
        if shared.leak or shared.loss:
            return True
        return bool(self.loss or shared.reference or shared.input or shared.output) and any(
            self.losses
        )

    @property
    def input_kinds(self) -> list[tuple[float, ...]]:
        """Equal for inputs that can be swapped."""
        gaps = self.signed_gaps[1:].tolist()
        return list(zip(gaps, self.gammas[1:], self.losses[1:-1], strict=True))

    @property
    def interaction(self) -> float:
        """χ"""
        return self.chi or self.technology.chi

    @property
    def modulator(self) -> Modulator | None:
        if not self.mu_prime:
            return None
        return Modulator(self.epsilon_m or self.epsilon_z, self.mu_prime, self.beta_r)

    @property
    def reservoir(self) -> Reservoir:
        return Reservoir(self.capacity, self.beta_start or self.technology.midpoint)

    @property
    def load(self) -> float:
        """A steady current of heat into the reservoir, which only a proof supposes."""
        return 0.0

    @property
    def gaps(self) -> list[float]:
        """Of all its qubits."""
        modulating = [self.modulator.gap] if self.modulator else []
        return [*self.epsilon, self.epsilon_z, *modulating]

    @property
    def fixed_baths(self) -> list[float]:
        """β of the baths that belong to it alone."""
        return [self.beta_0, self.beta_r] if self.modulator else [self.beta_0]

    @property
    def fanin(self) -> int:
        return len(self.h) - 1

    @property
    def signed_gaps(self) -> np.ndarray:
        """s_k·ε_k for k = 0..n."""
        return np.array(
            [-gap if bit else gap for bit, gap in zip(self.h, self.epsilon, strict=True)]
        )

    @property
    def detuning(self) -> float:
        """Σ s_k·ε_k − ε_z, which is 0 on resonance."""
        signed = [-gap if bit else gap for bit, gap in zip(self.h, self.epsilon, strict=True)]
        return math.fsum([*signed, -self.epsilon_z])

    def decay(self, flips: Any) -> Any:
        """D, the rate at which the collector's coherence decays, where Σ Γ_k is `flips`."""
        technology = self.technology
        return technology.bath_law.decoherence * flips + (len(self.h) + 1) * technology.dephasing

    @property
    def is_resonant(self) -> bool:
        return abs(self.detuning) <= 1e-9 * math.fsum(self.epsilon)

    @property
    def decision_level(self) -> float:
        """The x above which it heads for 1. With no modulator, β heads for x/ε_z itself."""
        return 0.0 if self.modulator else self.epsilon_z * self.technology.midpoint

    @property
    def offset(self) -> float:
        """In x − decision_level = Σ slope·bit − offset, with each slope s_k·ε_k·swing."""
        return self.decision_level - float(self.exponents([self.technology.beta_hot]).sum())

    def exponents(self, inputs: Any) -> np.ndarray:
        """s_k·ε_k·β_k for k = 0..n, along the last axis of the input baths."""
        gaps = self.signed_gaps
        exponents = np.empty((*np.shape(inputs)[:-1], len(gaps)))
        exponents[..., 0] = gaps[0] * self.beta_0
        exponents[..., 1:] = gaps[1:] * inputs
        return exponents

    @property
    def device(self) -> "Device":
        """The physics alone, so that like neurons compare equal."""
        return Device(**self.parameters())

    def parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Device.__dataclass_fields__}

    def numbers(self) -> dict[str, float]:
        """The value of each of `NUMBERS`, with the defaults filled in."""
        filled = {"epsilon_m": self.epsilon_m or self.epsilon_z, "beta_start": self.reservoir.start}
        return {name: getattr(self, name) for name in NUMBERS} | filled

    def modulation(self, model: Model) -> float:
        """The modulator's rate m. In `exact`, the reservoir and its own bath act in series."""
        in_series = self.mu_prime / (1 + self.mu_prime / self.technology.gamma)
        return in_series if model == "exact" else self.mu_prime

    def constants(self, model: Model) -> np.ndarray:
        """ε_z, μ, m, β_r, C, γ and χ, and whether the model is `exact`."""
        own = self.epsilon_z, self.mu, self.modulation(model), self.beta_r, self.capacity
        return np.array([*own, self.technology.gamma, self.interaction, model == "exact"], float)

    def validate(self) -> None:
        """Refuse numbers that describe no machine at all. A machine that fails is allowed."""
        if len(self.h) != len(self.epsilon) or not self.h:
            raise field_error("h", "and `epsilon` need one entry for each qubit")
        if not set(self.h) <= {0, 1}:
            raise field_error("h", "may hold only 0 and 1")
        for gap in self.epsilon:
            _check_sign("epsilon", gap, "positive")
        for name, count, sign, whose in (
            ("gamma", len(self.h), "positive", "the reference, and then each input"),
            ("loss", len(self.h) + 1, "not negative", "the reference, each input, and then z"),
        ):
            if (rates := getattr(self, name)) is not None and len(rates) != count:
                raise field_error(name, f"has {len(rates)} entries, but needs {count}: {whose}")
            for rate in rates or ():
                _check_sign(name, rate, sign)
        if self.chi is not None:
            _check_sign("chi", self.chi, "positive")
        for name, number in NUMBERS.items():
            if getattr(self, name) is not None or number.default is not None:
                _check_sign(name, getattr(self, name), number.metadata["sign"])
        coldest = max(abs(self.beta_r), self.technology.beta_cold)
        # Only the gap that holds the reservoir needs an occupation that a double can express.
        if (
            self.epsilon_m if self.modulator and self.epsilon_m else 0
        ) * coldest > LARGEST_EXPONENT:
            raise field_error("epsilon_m", f"times β must be at most {LARGEST_EXPONENT:g}")
        if not (self.modulator and self.epsilon_m) and self.epsilon_z * coldest > LARGEST_EXPONENT:
            raise field_error("epsilon_z", f"times β must be at most {LARGEST_EXPONENT:g}")
        if max(abs(self.beta_0), self.technology.beta_cold) * math.fsum(self.epsilon) > _LARGEST:
            raise field_error("epsilon", "times β leaves the range of a double")


NUMBERS = {each.name: each for each in fields(Device) if each.metadata}
"""The fields that hold one number each."""


def stated_numbers(devices: Sequence[Device]) -> list[str]:
    """The columns of a table of these devices: an optional one only if some device has it."""
    return [
        name
        for name, number in NUMBERS.items()
        if number.default is not None or any(getattr(each, name) is not None for each in devices)
    ]


def _check_sign(name: str, value: object, sign: str) -> None:
    number = finite(name, value)
    if sign == "positive" and not _SMALLEST <= number <= _LARGEST:
        raise field_error(name, f"must be positive, from 1e-305 to 1e305, not {number:g}")
    if sign == "not negative" and number < 0:
        raise field_error(name, "cannot be negative")
