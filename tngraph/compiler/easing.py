"""A device made easier, one round value at a time, in the words of its file."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from tngraph.errors import TngraphWarning
from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.presets import load_technology

# Renard's series R20, in which neighbours are at most 15% apart.
_ROUND = 1, 1.1, 1.25, 1.4, 1.6, 1.8, 2, 2.2, 2.5, 2.8, 3.2, 3.6, 4, 4.5, 5, 5.6, 6.3, 7.1, 8, 9
_TENFOLD = len(_ROUND)


class Lever(NamedTuple):
    """A value of a technology that may stand in a design's way."""

    name: str  # in `Technology`
    key: str  # as a user writes it
    stated: float  # in the units of that key
    rises: bool  # whether a larger value is easier
    unit: str = ""

    @property
    def is_limit(self) -> bool:
        return self.name not in ("loss", "leak")

    def value(self, steps: int) -> float:
        """The round value that lies so many steps, from 1, beyond the stated one."""
        index = math.floor(_TENFOLD * math.log10(self.stated)) + (-2 if self.rises else 3)
        way = 1 if self.rises else -1
        while way * (_round_value(index) / self.stated - 1) < 1e-6:
            index += way
        return _round_value(index + way * (steps - 1))


def levers_of(technology: Technology) -> list[Lever]:
    """The limits, and then the leak and the loss of the worst qubit."""
    units, loss = technology.units, max(technology.loss, *technology.losses(len(technology.input)))
    gap, hottest, coldest = technology.max_gap, technology.beta_min, technology.beta_max
    if not units:
        stated = {"max_gap": gap, "beta_min": hottest, "beta_max": coldest}
        stated |= {"leak": technology.leak, "loss": loss}
        rising = ("max_gap", "beta_max")
        return [Lever(key, key, value, key in rising) for key, value in stated.items() if value]
    kelvin = units.kelvin or math.nan
    levers = [
        Lever("max_gap", "max_gap", (gap or 0) * units.hertz, True, "Hz"),
        Lever("beta_min", "t_max", kelvin / (hottest or math.inf), True, "K"),
        Lever("beta_max", "t_min", kelvin / (coldest or math.inf), False, "K"),
        Lever("leak", "leak", technology.leak * units.watts_a_kelvin, False, "W/K"),
        Lever("loss", "lifetime", units.seconds / (loss or math.inf), True, "s"),
    ]
    return [each for each in levers if each.stated]


def eased(technology: Technology, steps: Mapping[Lever, int]) -> Technology:
    """Read from the very text of the `advice`, so that what is printed is what was tried."""
    changes: dict[str, Any] = {key: text for _, key, text in _changes(technology, steps)}
    with warnings.catch_warnings(action="ignore", category=TngraphWarning):
        return load_technology(technology, **changes)


def advice(technology: Technology, steps: Mapping[Lever, int]) -> str:
    return " and ".join(
        f"{'raise' if lever.rises else 'lower'} `{key}` to {text}"
        for lever, key, text in _changes(technology, steps)
    )


def _changes(technology: Technology, steps: Mapping[Lever, int]) -> list[tuple[Lever, str, str]]:
    changes = []
    for lever in reversed([each for each in steps if steps[each]]):
        value, keys = lever.value(steps[lever]), [lever.key]
        if lever.name == "loss":
            most = technology.units.seconds / value if lever.unit else value
            keys = [place + lever.key for place in _places_above(technology, most)]
        changes += [(lever, key, _written(lever, value, technology)) for key in keys]
    return changes


def _places_above(technology: Technology, loss: float) -> list[str]:
    """The prefixes of the keys that state a larger loss."""
    inputs = {f"input{k}.": place for k, place in enumerate(technology.input, 1)}
    if inputs and min(technology.losses(len(inputs))[1:-1]) > loss:
        inputs = {"input.": max(technology.input, key=lambda place: place.loss or 0)}
    places = {"reference.": technology.reference, **inputs, "output.": technology.output}
    stated = {"": technology.loss} | {name: each and each.loss for name, each in places.items()}
    return [prefix for prefix, own in stated.items() if (own or 0) > loss * (1 + 1e-9)]


def _written(lever: Lever, value: float, technology: Technology) -> str:
    units = technology.units
    if not units:
        return f"{value:g}"
    if lever.unit == "K":
        return units.temperature((units.kelvin or math.nan) / value)
    if lever.unit == "Hz":
        return units.frequency(value / units.hertz)
    if lever.unit == "s":
        return units.time(value / units.seconds)
    return units.conductance(value / units.watts_a_kelvin)


def _round_value(index: int) -> float:
    return float(f"{_ROUND[index % _TENFOLD]}e{index // _TENFOLD}")
