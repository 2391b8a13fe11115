"""Natural units in SI, given the temperature of β = 1, and how each kind of number is written."""

import math
from dataclasses import dataclass

BOLTZMANN = 1.380649e-23  # J/K, exact
PLANCK = 6.62607015e-34  # J·s, exact

_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


@dataclass(frozen=True)
class Units:
    """With no `kelvin`, every number is written as it is."""

    kelvin: float | None = None

    def __bool__(self) -> bool:
        return self.kelvin is not None

    @property
    def joules(self) -> float:
        """In one natural unit of energy."""
        return BOLTZMANN * (self.kelvin or math.nan)

    @property
    def seconds(self) -> float:
        """In one natural unit of time."""
        return PLANCK / (2 * math.pi) / self.joules

    @property
    def hertz(self) -> float:
        """ε/h of one natural unit of energy, and Γ/2π of one of rate."""
        return self.joules / PLANCK

    @property
    def watts_a_kelvin(self) -> float:
        """In one natural unit of conductance."""
        return BOLTZMANN / self.seconds

    def keys_for(self, time: float) -> dict[str, float]:
        """What JSON gains beside a time in natural units."""
        return {"kelvin": self.kelvin, "seconds": time * self.seconds} if self.kelvin else {}

    def time(self, value: float | None, digits: int = 3) -> str:
        return self._written(value, self.seconds, "s", digits, range(-12, 1))

    def frequency(self, value: float | None, digits: int = 3) -> str:
        """A gap, as ε/h."""
        return self._written(value, self.hertz, "Hz", digits, range(13))

    def rate(self, value: float | None, digits: int = 3) -> str:
        """As in "2π × 7 MHz", which a technology reads back as the same rate."""
        return f"{'2π × ' if self and value else ''}{self.frequency(value, digits)}"

    def heat(self, value: float | None, digits: int = 3) -> str:
        return self._written(value, self.joules, "J", digits)

    def power(self, value: float | None, digits: int = 3) -> str:
        return self._written(value, self.joules / self.seconds, "W", digits)

    def entropy(self, value: float | None, digits: int = 3) -> str:
        """Also a heat capacity."""
        return self._written(value, BOLTZMANN, "J/K", digits)

    def conductance(self, value: float | None, digits: int = 3) -> str:
        return self._written(value, self.watts_a_kelvin, "W/K", digits)

    def temperature(self, beta: float, digits: int = 3) -> str:
        """In natural units, β itself."""
        if self.kelvin is None:
            return f"{beta:.{digits}g}"
        return self._written(1 / beta, self.kelvin, "K", digits, range(-6, 1)) if beta else "∞ K"

    def beta_difference(self, value: float) -> str:
        """A margin or a droop. In SI it is a difference of 1/T."""
        return f"{value / self.kelvin:.3g}/K in 1/T" if self.kelvin else f"{value:.3g} in β"

    def bath(self, beta: float, digits: int = 4, index: str = "") -> str:
        """As in "β = 2" and "T = 50 mK"."""
        return f"{'T' if self else 'β'}{index} = {self.temperature(beta, digits)}"

    def _written(
        self, value: float | None, scale: float, unit: str, digits: int, powers: range = range(0)
    ) -> str:
        if value is None:
            return "-"
        if self.kelvin is None:
            return f"{value:.{digits}g}"
        value = float(f"{value * scale:.{digits}g}")
        power = 3 * math.floor(math.log10(abs(value)) / 3) if 0 < abs(value) < math.inf else 0
        if power not in powers:
            return f"{value:.{digits}g} {unit}"
        return f"{value / 10.0**power:.{max(digits, 3)}g} {_PREFIXES[power]}{unit}"


NATURAL = Units()
