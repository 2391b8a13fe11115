"""The values of a technology as keywords, so that a type checker catches a misspelt one."""

from typing import TypedDict


class TechnologyKeywords(TypedDict, total=False):
    beta_hot: float | None
    beta_cold: float | None
    delta: float | None
    gamma: float | None
    chi: float | None
    epsilon_z: float | None
    read_low: float | None
    read_high: float | None
    beta_min: float | None
    beta_max: float | None
    max_gap: float | None
    baths: str | None
    dephasing: float | None
    loss: float | None
    leak: float | None
    beta_environment: float | None
    kelvin: float | None
