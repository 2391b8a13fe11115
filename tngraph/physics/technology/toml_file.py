"""The keys and values of a technology's TOML file, and where each one stands."""

import re
import tomllib
from collections.abc import Mapping, Sequence

from tngraph.errors import InputError, Location, field_error
from tngraph.physics.technology.places import PLACES
from tngraph.physics.technology.si_values import SI_KEYS


def read_table(text: str, file: str) -> dict[str, object]:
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
        if line.strip() == "[input]":
            hint = "write [[input]] for each input"
        where = Location(file, int(found[2]), int(found[3]), 1, line)
        raise InputError(f"this is not valid TOML: {found[1].lower()}", where, hint) from None
    if not table:
        raise InputError("the file sets nothing", Location(file), "write, say, `beta_cold = 3`")
    values = folded(table)
    if isinstance(section := values.get("technology"), dict):
        del values["technology"]
        values = folded(values, section)
    values.pop("name", None)
    return values


def folded(*tables: Mapping[str, object]) -> dict[str, object]:
    values: dict[str, object] = {}
    for key, value in (item for table in tables for item in table.items()):
        if (name := folded_key(key)) in values:
            raise field_error(name, "is set twice")
        values[name] = value
    return values


def folded_key(key: str) -> str:
    return str(key).lower().replace("-", "_")


def locate(keys: Sequence[str], text: str, file: str) -> Location:
    """Of the first of the keys that the file has, or has under another name."""
    for key in keys:
        start, own = 0, key
        place = re.fullmatch(rf"({'|'.join(PLACES)})(\d*)(?:\.(.*))?", key)
        if place and (headers := list(re.finditer(_start_of(place[1]), text))):
            start = headers[min(int(place[2] or 1), len(headers)) - 1].start()
            own = place[3] or place[1]
        for name in (own, *(alias for alias, target in SI_KEYS.items() if target == own)):
            pattern = rf"(?im)^[^#\n]*?\b({_spelled(name)})\b" if place else _start_of(name)
            if found := re.compile(pattern).search(text, start):
                return Location.at_offset(file, text, found.start(1), len(name))
    return Location(file)


def _start_of(key: str) -> str:
    return rf"(?im)^[ \t\[]*(?:technology\.)?({_spelled(key)})\b"


def _spelled(key: str) -> str:
    return re.escape(key).replace("_", "[-_]")
