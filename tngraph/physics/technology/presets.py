"""Technologies by name, and from TOML files."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Unpack

from tngraph.errors import InputError, Location, did_you_mean, field_error, finite
from tngraph.files import PathLike, read_text
from tngraph.physics.technology.keywords import TechnologyKeywords
from tngraph.physics.technology.model import DEVICE_KEYS, LIMITS, Technology
from tngraph.physics.technology.si_values import SI_KEYS, natural_values

_PAPER = {"beta_hot": 1.0, "beta_cold": 2.0, "delta": 0.1, "gamma": 1.0, "chi": 1.0}
_PAPER |= {"epsilon_z": 0.1}
PRESETS = MappingProxyType(
    {
        "paper": _PAPER,
        "wide": _PAPER | {"beta_hot": 0.1, "beta_cold": 1.0, "read_low": 0.2, "read_high": 0.9},
        "weak": _PAPER | {"gamma": 1e-3, "chi": 1e-3},
    }
)
TECHNOLOGY_KEYS = (*_PAPER, "read_low", "read_high", *LIMITS, *DEVICE_KEYS)


def load_technology(
    source: Technology | PathLike = "paper", **changes: Unpack[TechnologyKeywords]
) -> Technology:
    """A preset or a TOML file, with any of its values changed. Give it to `compile` as `tech`.

    Args:
        source: A `Technology`, a TOML file, or a preset. "paper" has rails at β = 1 and 2, and
            γ = χ = 1. "wide" has rails at 0.1 and 1, and "weak" has γ = χ = 0.001.
        changes: Any attribute of `Technology`, in its units; None changes nothing. There is also
            `delta`, which puts the read levels at (1 + δ)·β_hot and (1 − δ)·β_cold. A read level
            that is not among the changes follows the rails.

    Returns:
        A `Technology`.

    Example:
        >>> import tngraph as tn
        >>> tn.load_technology("paper", beta_cold=3).read_high
        2.7
    """
    stated = {key: value for key, value in changes.items() if value is not None}
    if isinstance(source, Technology):
        return _resolve(_changed(_as_values(source), stated)) if stated else source
    if isinstance(source, str) and source.lower() in PRESETS:
        return _resolve(_changed(PRESETS[source.lower()], stated))
    if isinstance(source, str) and re.fullmatch(r"\w+", source) and not os.path.exists(source):
        hint = did_you_mean(source, PRESETS) or f"give a TOML file, or one of {', '.join(PRESETS)}"
        raise InputError(f"there is no technology `{source}`", hint=hint)
    text = read_text(source)
    try:
        return _resolve(_changed(_file_values(text, str(source)), stated))
    except InputError as error:
        where = error.location or _locate(error.fields, text, str(source))
        raise InputError(error.message, where, error.hint) from None


def _as_values(technology: Technology) -> dict[str, Any]:
    """Read levels that follow the δ rule go on following it when a rail moves."""
    values = technology.stated()
    delta = 1 - technology.read_high / technology.beta_cold
    if abs((1 + delta) * technology.beta_hot - technology.read_low) < 1e-12:
        del values["read_low"], values["read_high"]
    return values | {"delta": delta}


def _changed(base: Mapping[str, float], changes: Mapping[str, object]) -> dict[str, Any]:
    for key in changes:
        if key not in TECHNOLOGY_KEYS:
            hint = did_you_mean(key, [*TECHNOLOGY_KEYS, *SI_KEYS])
            if key in SI_KEYS:
                hint = f"that is a key of TOML files; here, give `{SI_KEYS[key]}`"
            hint = hint or f"it has {', '.join(TECHNOLOGY_KEYS)}"
            raise InputError(f"a technology has no `{key}`", hint=hint, fields=[key])
    kept = {k: v for k, v in base.items() if not ("delta" in changes and k.startswith("read_"))}
    values: dict[str, Any] = dict(kept)
    for key, value in changes.items():
        values[key] = str(value).strip().lower() if key == "baths" else finite(key, value)
    (hot, cold), (new_hot, new_cold) = ((v["beta_hot"], v["beta_cold"]) for v in (base, values))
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


def _file_values(text: str, file: str) -> dict[str, Any]:
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error), re.DOTALL)
        if not found:
            raise InputError(f"this is not valid TOML: {error}", Location(file)) from None
        line = text.split("\n")[int(found[2]) - 1]
        hint = "write a decimal point, not a comma" if re.search(r"\d,\d", line) else ""
        if re.search(r"=\s*[\d.,]+(e-?\d+)?\s*[^\W\de]", line):
            hint = 'put a value with a unit in quotes, as in "50 mK"'
        where = Location(file, int(found[2]), int(found[3]), 1, line)
        raise InputError(f"this is not valid TOML: {found[1].lower()}", where, hint) from None
    values = _folded(table)
    if isinstance(section := values.get("technology"), dict):
        del values["technology"]
        values = _folded(values, section)
    values.pop("name", None)
    preset = str(values.pop("preset", "paper")).lower()
    if preset not in PRESETS:
        raise field_error("preset", f"must be one of {', '.join(PRESETS)}")
    if not table:
        raise InputError("the file sets nothing", Location(file), "write, say, `beta_cold = 3`")
    return _changed(PRESETS[preset], natural_values(values))


def _folded(*tables: Mapping[str, object]) -> dict[str, object]:
    values: dict[str, object] = {}
    for key, value in (item for table in tables for item in table.items()):
        if (folded := key.lower().replace("-", "_")) in values:
            raise field_error(folded, "is set twice")
        values[folded] = value
    return values


def _locate(keys: Sequence[str], text: str, file: str) -> Location:
    for key in [*keys, *(alias for alias, target in SI_KEYS.items() if target in keys)]:
        spelled = re.escape(key).replace("_", "[-_]")
        if found := re.search(rf"(?im)^[ \t\[]*({spelled})\b", text):
            return Location.at_offset(file, text, found.start(1), len(key))
    return Location(file)
