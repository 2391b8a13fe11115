"""Technologies by name, and from TOML files."""

import os
import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Unpack

from tngraph.errors import InputError, did_you_mean, field_error, finite, warn
from tngraph.files import PathLike, read_text
from tngraph.physics.technology.keywords import TechnologyKeywords
from tngraph.physics.technology.model import DEVICE_KEYS, LIMITS, Technology
from tngraph.physics.technology.places import PLACES, is_place_key, tables_of, with_place_value
from tngraph.physics.technology.quantities import has_unit
from tngraph.physics.technology.si_values import (
    SI_KEYS,
    check_all_si,
    is_si,
    kind_of,
    natural_values,
    target_of,
    written_in_si,
)
from tngraph.physics.technology.toml_file import folded, locate, read_table

_PAPER = {"beta_hot": 1.0, "beta_cold": 2.0, "delta": 0.1, "gamma": 1.0, "chi": 1.0}
_PAPER |= {"epsilon_z": 0.1}
PRESETS = MappingProxyType(
    {
        "paper": _PAPER,
        "wide": _PAPER | {"beta_hot": 0.1, "beta_cold": 1.0, "read_low": 0.2, "read_high": 0.9},
        "weak": _PAPER | {"gamma": 1e-3, "chi": 1e-3},
    }
)
TECHNOLOGY_KEYS = (*_PAPER, "read_low", "read_high", *LIMITS, *DEVICE_KEYS, *SI_KEYS, *PLACES)
_RAILS = ("t_hot", "t_cold")


def is_technology_key(key: str) -> bool:
    return key in TECHNOLOGY_KEYS or is_place_key(key)


def load_technology(
    source: Technology | PathLike = "paper", **changes: Unpack[TechnologyKeywords]
) -> Technology:
    """A preset or a TOML file, with any of its values changed. Give it to `compile` as `tech`.

    Args:
        source: A `Technology`, a TOML file, or a preset. "paper" has rails at β = 1 and 2, and
            γ = χ = 1. "wide" has rails at 0.1 and 1, and "weak" has γ = χ = 0.001.
        changes: Any key of a technology file; None changes nothing. A number is in natural units.
            Text may have a unit, as in `lifetime="5 us"`, if the technology has `kelvin` or gets
            `t_hot` and `t_cold`. `delta` puts the read levels at (1 + δ)·β_hot and (1 − δ)·β_cold.
            Other read levels follow a new `beta_hot` or `beta_cold`, and keep their temperature
            under a new `t_hot` or `t_cold`. A place is a dict, as in `output={"loss": 1e-6}`, and
            keeps the values that the dict leaves out. A list for `input` replaces all the inputs.

    Returns:
        A `Technology`.

    Example:
        >>> import tngraph as tn
        >>> tn.load_technology("paper", beta_cold=3).read_high
        2.7
        >>> device = tn.load_technology(t_hot="100 mK", t_cold="40 mK", gamma="2π × 7 MHz")
        >>> device.rails, device.units.rate(device.gamma)
        ((1.0, 2.5), '2π × 7 MHz')
    """
    stated = {key: _as_number(value) for key, value in changes.items() if value is not None}
    if isinstance(source, Technology):
        return _with_changes(_as_values(source), stated) if stated else source
    if isinstance(source, str) and source.lower() in PRESETS:
        return _with_changes(PRESETS[source.lower()], stated)
    if isinstance(source, str) and re.fullmatch(r"\w+", source) and not os.path.exists(source):
        hint = did_you_mean(source, PRESETS) or f"give a TOML file, or one of {', '.join(PRESETS)}"
        raise InputError(f"there is no technology `{source}`", hint=hint)
    text = read_text(source)
    try:
        return _from_table(read_table(text, str(source)), stated)
    except InputError as error:
        changed = {target_of(key) for key in stated}
        if not changed.isdisjoint(map(target_of, error.fields)):
            raise
        where = error.location or locate(error.fields, text, str(source))
        raise InputError(error.message, where, error.hint) from None


def check_technology_key(key: str) -> None:
    if not is_technology_key(key):
        raise InputError(f"a technology has no `{key}`", hint=_hint_for(key), fields=[key])


def _as_number(value: object) -> object:
    """A command line has only text."""
    is_bare = isinstance(value, str) and re.fullmatch(r"\s*[-+]?[\d._]+([eE][-+]?\d+)?\s*", value)
    try:
        return float(str(value)) if is_bare else value
    except ValueError:
        return value


def _from_table(table: dict[str, object], changes: dict[str, object]) -> Technology:
    preset = str(table.pop("preset", "paper")).lower()
    if preset not in PRESETS:
        raise field_error("preset", f"must be one of {', '.join(PRESETS)}")
    if "kelvin" not in changes:  # `t_hot` sets the file's natural units, so edit it there
        table |= {
            key: changes[key] for key in _RAILS if key in table and has_unit(changes.get(key))
        }
    check_all_si(_flattened(table))
    return _with_changes(_changed(PRESETS[preset], table), changes)


def _with_changes(base: Mapping[str, Any], changes: Mapping[str, object]) -> Technology:
    held = {}
    if "kelvin" in base and "delta" not in changes and any(key in changes for key in _RAILS):
        held = {key: base[key] for key in ("read_low", "read_high") if key in base}
    technology = _resolve(_changed(base, held | dict(changes)))
    _warn_of_surprises(base, _flattened(changes), technology)
    return technology


def _warn_of_surprises(
    base: Mapping[str, Any], flat: Mapping[str, object], technology: Technology
) -> None:
    if base.get("kelvin", technology.kelvin) != technology.kelvin:
        warn("a new `kelvin` keeps the other values in natural units, so they all change in SI")
    if ("kelvin" in base and "kelvin" not in flat) or is_si(flat):
        for key, value in flat.items():
            if kind_of(key) and value and not isinstance(value, str):
                number = finite(key, value)
                warn(
                    f"`{key}` = {number:g} has no unit, so it is in natural units, and comes to "
                    f"{written_in_si(key, number, technology.units)}"
                )
    inputs = technology.input or [None]
    for key in flat.keys() & {"gamma", "loss", "lifetime"}:
        places = [technology.reference, *inputs, *[technology.output] * (key != "gamma")]
        if all(each and target_of(key) in each.stated() for each in places):
            warn(f"every place states its own `{key}`, so this one reaches only a modulator")


def _as_values(technology: Technology) -> dict[str, Any]:
    """Read levels that follow the δ rule go on following it when a rail moves."""
    values = technology.stated()
    delta = 1 - technology.read_high / technology.beta_cold
    if abs((1 + delta) * technology.beta_hot - technology.read_low) < 1e-12:
        del values["read_low"], values["read_high"]
    return values | {"delta": delta}


def _flattened(values: Mapping[str, object]) -> dict[str, object]:
    """With each value of a place under a key of its own, such as `input2.gamma`."""
    flat = {key: value for key, value in values.items() if key not in PLACES}
    for name in (name for name in PLACES if name in values):
        for title, table in tables_of(name, values[name]).items():
            flat |= {f"{title}.{k}": v for k, v in folded(table).items() if v is not None}
    for key in flat:
        check_technology_key(key)
    return flat


def _hint_for(key: str) -> str:
    place, dot, own = key.rpartition(".")
    if not dot:
        return did_you_mean(key, TECHNOLOGY_KEYS) or f"it has {', '.join(TECHNOLOGY_KEYS)}"
    if not is_place_key(f"{place}.loss"):
        return "the places are reference, output, input for all inputs, and input1, input2, …"
    if own in TECHNOLOGY_KEYS:
        return f"all qubits share `{own}`: in a file, put it above the first table"
    return did_you_mean(own, ["gamma", "lifetime", "loss"]) or "a place has gamma, lifetime or loss"


def _changed(base: Mapping[str, Any], stated: Mapping[str, object]) -> dict[str, Any]:
    changes = natural_values(_flattened(stated), base.get("kelvin"))
    kept = {k: v for k, v in base.items() if not ("delta" in changes and k.startswith("read_"))}
    values: dict[str, Any] = dict(kept)
    if isinstance(listed := stated.get("input"), list | tuple):
        values["input"] = [{} for _ in listed]
        for key in map(target_of, _flattened({"input": listed})):
            title, _, own = key.partition(".")
            values["input"][int(title.removeprefix("input")) - 1][own] = changes.pop(key)
    # Those for every input come first, so that one input's own value stands.
    for key in sorted(changes, key=lambda key: not key.startswith("input.")):
        value = changes[key]
        if is_place_key(key):
            values = with_place_value(values, key, finite(key, value))
        else:
            values[key] = str(value).strip().lower() if key == "baths" else finite(key, value)
    (hot, cold), (new_hot, new_cold) = ((v["beta_hot"], v["beta_cold"]) for v in (base, values))
    if new_cold <= new_hot and any(key in stated for key in _RAILS):
        raise field_error("t_cold", "must be below `t_hot`")
    for level in ("read_low", "read_high"):
        if level in kept and level not in changes and cold > hot:  # keep its share of the swing
            share = (kept[level] - hot) / (cold - hot)
            moved = _tidy(new_hot + share * (new_cold - new_hot))
            values[level] = kept[level] if (hot, cold) == (new_hot, new_cold) else moved
    return values


def _tidy(value: float) -> float:
    return float(f"{value:.15g}")


def _resolve(values: dict[str, Any]) -> Technology:
    delta = values.pop("delta")
    if not 0 < delta < 1:
        raise field_error("delta", f"must lie between 0 and 1, but is {delta:g}")
    values.setdefault("read_low", _tidy((1 + delta) * values["beta_hot"]))
    values.setdefault("read_high", _tidy((1 - delta) * values["beta_cold"]))
    return Technology(**values)
