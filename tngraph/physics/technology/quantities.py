"""One value with a unit, as people write it. Pint is loaded only if there is one."""

import functools
import math
import re
import unicodedata
from typing import Any

from tngraph.errors import field_error
from tngraph.physics.technology.units import PLANCK

TEMPERATURE, TIME, CONDUCTANCE = "a temperature", "a time", "a thermal conductance"
RATE, GAP = "a rate", "a frequency or an energy"

_EXAMPLES = {
    TEMPERATURE: "50 mK",
    RATE: "7 MHz",
    GAP: "12 GHz",
    TIME: "100 us",
    CONDUCTANCE: "1e-20 W/K",
}
_BASE_UNITS = {TEMPERATURE: "K", TIME: "s", CONDUCTANCE: "W/K"}
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?"
_VALUE = re.compile(rf"({_NUMBER})\s*(.*)", re.DOTALL)
_TIMES = r"\s*(?:[×x*·⋅]|\\times|\\cdot)?\s*"
_PI = r"(?:π|\\?(?i:pi)(?![a-wyz]))"
_TWO_PI = re.compile(rf"{_TIMES}\(?(?<![\d.,/])(?<![eE][-+])2\s*[*×·]?\s*{_PI}\)?{_TIMES}")
_POWER_OF_TEN = re.compile(r"(?:(?<=\d)\s*[×x*·⋅]\s*|(?<![\d.,]))10(?:\^|\*\*)\{?([-+]?\d+)\}?")
_FACTOR = r"°?[^\W\d]{1,20}(?:(?:\^|\*\*)?-1)?"
_UNIT = re.compile(rf"(?:1?\s*/\s*)?{_FACTOR}(?:\s*[/* ]\s*{_FACTOR}){{0,2}}")
_SPELLINGS = {"mk": "mK", "uk": "uK", "k": "K", "w": "W", "hz": "Hz", "khz": "kHz", "ghz": "GHz"}
_SPELLINGS |= {"thz": "THz", "uev": "ueV", "ev": "eV"}
_LONGEST = 200


def has_unit(value: object) -> bool:
    parts = _VALUE.fullmatch(_split(value)[0]) if isinstance(value, str) else None
    return bool(parts and parts[2] and not parts[2][0].isdigit())


def in_si(key: str, kind: str, value: object) -> float:
    """In kelvins, seconds, radians a second, or watts a kelvin."""
    hint = f'write {kind}, as in "{_EXAMPLES[kind]}"'
    text, is_angular = _split(str(value))
    parts = _VALUE.fullmatch(text)
    if parts and not parts[2]:
        raise field_error(key, "is a bare number among SI values", hint)
    if not parts or not _UNIT.fullmatch(parts[2]) or re.search(r"π|\bpi\b", parts[2]):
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
        if is_angular and (kind in _BASE_UNITS or quantity.check("[energy]")):
            raise field_error(key, "has a factor 2π, which only a rate or a frequency takes", hint)
        return _converted(quantity, kind, is_angular)
    except (PintError, ValueError, TypeError):
        raise field_error(key, f"needs {kind}, and `{parts[2]}` is no such unit", hint) from None


def _split(text: str) -> tuple[str, bool]:
    """The text without a factor 2π, and whether it had one."""
    if len(text := " ".join(text.split())) > _LONGEST:
        return "", False
    text = re.sub(r"(?<=\d)(?=[⁻⁺⁰¹²³⁴-⁹])", "^", text, count=1)
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u03bc", "u")
    text, factors = _TWO_PI.subn(" ", text, count=1)
    text = _POWER_OF_TEN.sub(lambda m: f"{'1' * m[0].startswith('10')}e{m[1]}", text).strip()
    return f"1 {text}" if factors and not _VALUE.match(text) else text, bool(factors)


def _spelled(word: str) -> str:
    return "MHz" if word in ("Mhz", "MHZ") else _SPELLINGS.get(word.lower(), word)


def _converted(quantity: Any, kind: str, is_angular: bool) -> float:
    if kind in _BASE_UNITS:
        return float(quantity.m_as(_BASE_UNITS[kind]))
    if quantity.check("[energy]"):
        return float(quantity.m_as("J")) * 2 * math.pi / PLANCK
    # Pint takes a hertz for 1/s, but it counts turns. "2π × 7 MHz" only spells that out.
    counts_turns = is_angular or "hertz" in str(quantity.units)
    return float(quantity.m_as("1/s")) * (2 * math.pi if counts_turns else 1)


@functools.cache
def _registry() -> Any:
    from pint import UnitRegistry

    return UnitRegistry()
