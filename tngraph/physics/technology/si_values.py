"""A technology file's values with units, as natural ones. Pint is loaded only if there are any."""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from tngraph.errors import field_error, finite
from tngraph.physics.technology.units import PLANCK, Units

_TEMPERATURES = {  # each with the key of its β
    "t_hot": "beta_hot",
    "t_cold": "beta_cold",
    "t_environment": "beta_environment",
    "t_min": "beta_max",
    "t_max": "beta_min",
}
SI_KEYS = {**_TEMPERATURES, "lifetime": "loss"}
"""Keys that only a file has, and the key of a technology that each one sets."""

_KINDS = dict.fromkeys([*_TEMPERATURES, "read_low", "read_high", "kelvin"], "a temperature")
_KINDS |= dict.fromkeys(["gamma", "chi", "dephasing", "loss"], "a rate")
_KINDS |= dict.fromkeys(["epsilon_z", "max_gap"], "a frequency or an energy")
_KINDS |= {"lifetime": "a time", "leak": "a thermal conductance"}
_EXAMPLES = {
    "a temperature": "50 mK",
    "a rate": "7 MHz",
    "a frequency or an energy": "12 GHz",
    "a time": "100 us",
    "a thermal conductance": "1e-20 W/K",
}
_VALUE = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)", re.DOTALL)
_FACTOR = r"°?[^\W\d]{1,20}(?:(?:\^|\*\*)?-1)?"
_UNIT = re.compile(rf"(?:1?\s*/\s*)?{_FACTOR}(?:\s*[/* ]\s*{_FACTOR}){{0,2}}")
_SPELLINGS = {"mk": "mK", "uk": "uK", "k": "K", "w": "W", "hz": "Hz", "khz": "kHz", "ghz": "GHz"}
_SPELLINGS |= {"thz": "THz", "uev": "ueV", "ev": "eV"}


def natural_values(values: Mapping[str, object]) -> dict[str, object]:
    """With only the keys of a technology. Unless `kelvin` says otherwise, the hot rail is β = 1."""
    for key, target in SI_KEYS.items():
        if key in values and target in values:
            raise field_error(key, f"and `{target}` say the same thing", "keep one of them")
    for key, target in _TEMPERATURES.items():
        if _has_unit(values.get(target)):
            raise field_error(target, "is a plain number", f"give a temperature as `{key}`")
    found = dict(values)
    if isinstance(found.get("kelvin"), str):
        found["kelvin"] = _in_si("kelvin", found["kelvin"])
    stated = [key for key in values if key in _KINDS and key != "kelvin"]
    if not any(key in _TEMPERATURES or _has_unit(values[key]) for key in stated):
        if "lifetime" in found:
            found["loss"] = 1 / _positive("lifetime", finite("lifetime", found.pop("lifetime")))
        return found
    for key, target in _TEMPERATURES.items():
        if target in values:
            raise field_error(target, "is a bare number among SI values", f'write {key} = "50 mK"')
    si = {key: _in_si(key, found.pop(key)) for key in stated}
    for key in () if "kelvin" in found else ("t_hot", "t_cold"):
        if key not in si:
            hint = "give `t_hot` and `t_cold`, or `kelvin`"
            raise field_error(stated[0], f"has a unit, but `{key}` is missing", hint)
    if si.get("t_cold", 0) >= si.get("t_hot", math.inf):
        raise field_error("t_cold", "must be below `t_hot`")
    kelvin = _positive("kelvin", finite("kelvin", found.setdefault("kelvin", si.get("t_hot"))))
    return found | {SI_KEYS.get(key, key): _natural(key, si[key], kelvin) for key in si}


def _has_unit(value: object) -> bool:
    parts = _VALUE.fullmatch(_cleaned(value)) if isinstance(value, str) else None
    return bool(parts and parts[2])


def _cleaned(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u03bc", "u")
    return plain.strip()


def _positive(key: str, value: float) -> float:
    if not 1e-100 < value < 1e100:
        raise field_error(key, "must be positive, between 1e-100 and 1e100")
    return value


def _natural(key: str, value: float, kelvin: float) -> float:
    kind, seconds = _KINDS[key], Units(kelvin).seconds
    if kind in ("a temperature", "a time"):
        value = (kelvin if kind == "a temperature" else seconds) / value
    else:
        value *= 1 / Units(kelvin).watts_a_kelvin if key == "leak" else seconds
    return float(f"{value:.14g}")


def _in_si(key: str, value: object) -> float:
    """In kelvins, seconds, radians a second, or watts a kelvin."""
    kind = _KINDS[key]
    hint = f'write {kind}, as in "{_EXAMPLES[kind]}"'
    if value == 0 and value is not False and key in ("loss", "leak", "dephasing"):
        return 0.0
    parts = _VALUE.fullmatch(_cleaned(str(value)))
    if parts and not parts[2]:
        raise field_error(key, "is a bare number among SI values", hint)
    if not parts or not _UNIT.fullmatch(parts[2]):
        raise field_error(key, f"cannot be read: {str(value)[:40]!r}", hint)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", parts[1]):
        both = f"write {parts[1].replace(',', '')} or {parts[1].replace(',', '.')}"
        raise field_error(key, "has a comma that may mark thousands or decimals", both)
    if re.search(r"\b(mhz|MK|Mk|mev|MEV)\b", parts[2]):
        raise field_error(key, f"has `{parts[2]}`, which may mean milli or mega", hint)
    unit = re.sub(r"[^\W\d]+", lambda word: _spelled(word[0]), parts[2])
    unit = re.sub(r"(?<=\w)-1", "^-1", "1" + unit if unit.startswith("/") else unit)
    from pint import PintError

    try:
        quantity = _registry().Quantity(float(parts[1].replace(",", ".")), unit)
        number = _converted(quantity, kind)
    except (PintError, ValueError, TypeError):
        raise field_error(key, f"needs {kind}, and `{parts[2]}` is no such unit", hint) from None
    return _positive(key, number) if kind in ("a temperature", "a time") else number


def _spelled(word: str) -> str:
    return "MHz" if word in ("Mhz", "MHZ") else _SPELLINGS.get(word.lower(), word)


def _converted(quantity: Any, kind: str) -> float:
    plain = {"a temperature": "K", "a time": "s", "a thermal conductance": "W/K"}
    if kind in plain:
        return float(quantity.m_as(plain[kind]))
    if quantity.check("[energy]"):
        return float(quantity.m_as("J")) * 2 * math.pi / PLANCK
    # Pint takes a hertz for 1/s, but it counts turns.
    return float(quantity.m_as("1/s")) * (2 * math.pi if "hertz" in str(quantity.units) else 1)


@functools.cache
def _registry() -> Any:
    from pint import UnitRegistry

    return UnitRegistry()
