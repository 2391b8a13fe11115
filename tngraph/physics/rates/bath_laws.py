"""How a bath acts on a qubit. Every law leads to the occupation g(βε), each at its own pace."""

import math
from types import MappingProxyType
from typing import Any, NamedTuple

from tngraph.physics.rates.occupation import populations


class BathLaw(NamedTuple):
    stimulated: bool  # whether the quanta in the bath speed it up
    decoherence: float  # the decay of a coherence, over the rate of flips


BATH_LAWS = MappingProxyType(
    {
        "reset": BathLaw(stimulated=False, decoherence=1.0),
        "bosonic": BathLaw(stimulated=True, decoherence=0.5),
        "fermionic": BathLaw(stimulated=False, decoherence=0.5),
    }
)


def flip_rate(rate: float, exponent: float, stimulated: float) -> float:
    """Γ, the sum of the upward and the downward rate, where βε is `exponent`."""
    return rate / math.tanh(max(abs(exponent), 1e-100) / 2) if stimulated else rate


def hop_resistance(decay: Any, detuning: Any, chi: Any) -> Any:
    """(D² + Δ²)/(2χ²D): the interaction is a classical hop, at one over this rate."""
    ratio = detuning / decay
    return decay / (2.0 * (chi * chi)) * (1.0 + ratio * ratio)


def bath_rates(rate: float, exponent: float, stimulated: float) -> tuple[float, float]:
    """The upward and the downward rate."""
    if not rate:
        return 0.0, 0.0
    flips, (excited, ground) = flip_rate(rate, exponent, stimulated), populations(exponent)
    return flips * excited, flips * ground
