"""A technology's values with units, as natural ones."""

import math
from collections.abc import Mapping
from typing import Any

from tngraph.errors import field_error, finite
from tngraph.physics.technology.quantities import (
    CONDUCTANCE,
    GAP,
    RATE,
    TEMPERATURE,
    TIME,
    has_unit,
    in_si,
)
from tngraph.physics.technology.units import Units

TEMPERATURES = {  # each with the key of its β
    "t_hot": "beta_hot",
    "t_cold": "beta_cold",
    "t_environment": "beta_environment",
    "t_min": "beta_max",
    "t_max": "beta_min",
}
SI_KEYS = {**TEMPERATURES, "lifetime": "loss"}
"""Keys that a `Technology` does not have, and the key that each one sets."""

_KINDS = dict.fromkeys([*TEMPERATURES, *TEMPERATURES.values()], TEMPERATURE)
_KINDS |= dict.fromkeys(["read_low", "read_high"], TEMPERATURE)
_KINDS |= dict.fromkeys(["gamma", "chi", "dephasing", "loss"], RATE)
_KINDS |= {"epsilon_z": GAP, "max_gap": GAP, "lifetime": TIME, "leak": CONDUCTANCE}


def kind_of(key: str) -> str | None:
    """What a key measures, be it a place's; None for a pure number or a word."""
    return _KINDS.get(key.rpartition(".")[2])


def target_of(key: str) -> str:
    """The key that it sets: `output.loss` for `output.lifetime`."""
    place, dot, own = key.rpartition(".")
    return place + dot + SI_KEYS.get(own, own)


def is_si(values: Mapping[str, object]) -> bool:
    return any(k in TEMPERATURES or (kind_of(k) and has_unit(v)) for k, v in values.items())


def check_all_si(values: Mapping[str, object]) -> None:
    """A file has units on all its values or on none, so that a forgotten one is caught."""
    for key, target in TEMPERATURES.items():
        if has_unit(values.get(target)):
            raise field_error(target, "is a plain number", f"give a temperature as `{key}`")
    if not is_si(values):
        return
    for key, target in TEMPERATURES.items():
        if target in values:
            raise field_error(target, "is a bare number among SI values", f'write {key} = "50 mK"')
    for key, value in values.items():
        if (kind := kind_of(key)) and not has_unit(value) and (value != 0 or kind == TEMPERATURE):
            in_si(key, kind, value)


def natural_values(values: Mapping[str, object], kelvin: float | None = None) -> dict[str, Any]:
    """By the keys that they set. With no `kelvin`, here or among them, the hot rail is β = 1."""
    for key in values:
        if (target := target_of(key)) != key and target in values:
            raise field_error(key, f"and `{target}` say the same thing", "keep one of them")
    si = {
        key: _in_si(key, kind, value)
        for key, value in values.items()
        if (kind := kind_of(key)) and (key in TEMPERATURES or isinstance(value, str))
    }
    found = {key: value for key, value in values.items() if key not in si}
    for key in [key for key in found if kind_of(key) == TIME]:
        found[target_of(key)] = 1 / _positive(key, finite(key, found.pop(key)))
    if isinstance(found.get("kelvin"), str):
        found["kelvin"] = _in_si("kelvin", TEMPERATURE, found["kelvin"])
    if not si:
        return found
    if "kelvin" not in found and kelvin is None:
        rails = {target_of(key): value for key, value in si.items()}
        for key in ("t_hot", "t_cold"):
            if TEMPERATURES[key] not in rails:
                hint = "give `t_hot` and `t_cold`, or `kelvin`"
                raise field_error(next(iter(si)), f"has a unit, but `{key}` is missing", hint)
        found["kelvin"] = rails["beta_hot"]
    units = Units(_positive("kelvin", finite("kelvin", found.get("kelvin", kelvin))))
    return found | {target_of(key): _natural(key, value, units) for key, value in si.items()}


def written_in_si(key: str, value: float, units: Units) -> str:
    """What a bare number comes to."""
    writers = {
        TEMPERATURE: units.temperature,
        RATE: units.rate,
        GAP: units.frequency,
        TIME: units.time,
        CONDUCTANCE: units.conductance,
    }
    return writers[kind_of(key) or GAP](value, 4)


def _in_si(key: str, kind: str, value: object) -> float:
    if kind == TEMPERATURE and isinstance(value, int | float):
        raise field_error(key, "needs a unit", 'write a temperature, as in "50 mK"')
    number = in_si(key, kind, value)
    return _positive(key, number) if kind in (TEMPERATURE, TIME) else number


def _positive(key: str, value: float) -> float:
    if not 1e-100 < value < 1e100:
        raise field_error(key, "must be positive, between 1e-100 and 1e100")
    return value


def _natural(key: str, value: float, units: Units) -> float:
    kind = kind_of(key)
    if kind in (TEMPERATURE, TIME):
        value = (units.seconds if kind == TIME else units.kelvin or math.nan) / value
    else:
        value *= 1 / units.watts_a_kelvin if kind == CONDUCTANCE else units.seconds
    return float(f"{value:.14g}")
