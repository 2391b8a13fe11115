"""The constants that all neurons of a network share."""

import sys
from dataclasses import dataclass, fields
from numbers import Real
from typing import cast

from tngraph.errors import InputError

# e^(−β·ε) has to stay well inside the range of a double.
LARGEST_EXPONENT = 600.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Technology:
    """Rails, read levels and rates, in units with k_B = ħ = 1. See `load_technology`."""

    beta_hot: float
    beta_cold: float
    read_low: float
    read_high: float
    gamma: float = 1.0
    chi: float = 1.0
    epsilon_z: float = 0.1  # the output gap that the compiler starts from

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, finite(field.name, getattr(self, field.name)))
        if self.beta_hot < 0:
            raise InputError(f"`beta_hot` is {self.beta_hot:g}, but no bath has β below 0")
        if self.beta_cold <= self.beta_hot:
            raise InputError(
                f"`beta_cold` ({self.beta_cold:g}) must be above `beta_hot` ({self.beta_hot:g})",
                hint="β is the inverse temperature, so cold is the larger",
            )
        if not self.beta_hot < self.read_low < self.read_high < self.beta_cold:
            raise InputError(
                f"`read_low` ({self.read_low:g}) and `read_high` ({self.read_high:g}) must lie in "
                f"that order strictly between the rails {self.beta_hot:g} and {self.beta_cold:g}",
                hint="set `delta`, or `read_low` and `read_high`, in a technology file",
            )
        for name in ("gamma", "chi", "epsilon_z"):
            if not 1e-100 <= getattr(self, name) <= 1e100:
                raise InputError(f"`{name}` must be positive, between 1e-100 and 1e100")

    @property
    def swing(self) -> float:
        return self.beta_cold - self.beta_hot

    @property
    def midpoint(self) -> float:
        """Where every reservoir starts."""
        return (self.beta_hot + self.beta_cold) / 2

    @property
    def rails(self) -> tuple[float, float]:
        """β for logical 0 and for logical 1."""
        return self.beta_hot, self.beta_cold


def finite(name: str, value: object) -> float:
    """A value as a float, or an error that names it."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not abs(cast(float, value)) <= sys.float_info.max
    ):
        raise InputError(f"`{name}` must be a finite number, not {str(value)[:40]!r}")
    return float(value)
