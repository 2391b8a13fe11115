"""The values of a technology as keywords, so that a type checker catches a misspelt one."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

Quantity = float | str
"""A number in natural units, or text with a unit."""


class SharedKeywords(TypedDict, total=False):
    beta_hot: Quantity | None
    beta_cold: Quantity | None
    delta: float | None
    gamma: Quantity | None
    chi: Quantity | None
    epsilon_z: Quantity | None
    read_low: Quantity | None
    read_high: Quantity | None
    beta_min: Quantity | None
    beta_max: Quantity | None
    max_gap: Quantity | None
    baths: str | None
    dephasing: Quantity | None
    loss: Quantity | None
    leak: Quantity | None
    beta_environment: Quantity | None
    kelvin: Quantity | None
    t_hot: str | None
    t_cold: str | None
    t_environment: str | None
    t_min: str | None
    t_max: str | None
    lifetime: Quantity | None


class TechnologyKeywords(SharedKeywords, total=False):
    reference: Mapping[str, Quantity] | None
    input: Mapping[str, Quantity] | Sequence[Mapping[str, Quantity]] | None
    output: Mapping[str, Quantity] | None
