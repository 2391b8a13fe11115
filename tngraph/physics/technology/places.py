"""The qubits of a collector by their place, and the keys that name one place's value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from tngraph.errors import did_you_mean, field_error, finite

PLACES = ("reference", "input", "output")
_KEY = re.compile(r"(reference|output|input)((?<=input)[1-9]\d{0,2})?\.(\w+)")
_VALUES = ("gamma", "loss", "lifetime")


@dataclass(frozen=True, slots=True, kw_only=True)
class Place:
    """The qubit in one place of every collector. None stands for the technology's own value."""

    gamma: float | None = None
    loss: float | None = None

    def stated(self) -> dict[str, float]:
        return {key: value for key, value in asdict(self).items() if value is not None}


def is_place_key(key: str) -> bool:
    """As `output.loss`, `input.loss` for every input, and `input2.loss` for the second."""
    return bool((found := _KEY.fullmatch(key)) and found[3] in _VALUES)


def tables_of(name: str, stated: object) -> dict[str, Mapping[str, Any]]:
    """What a technology states under one of `PLACES`, by the name of each table."""
    tables = {name: {} if stated is None else stated}
    if name == "input" and isinstance(stated, list | tuple | None):
        tables = {f"input{k}": each for k, each in enumerate(stated or (), 1)}
    found = {}
    for title, table in tables.items():
        table = table.stated() if isinstance(table, Place) else table
        if not isinstance(table, Mapping):
            hint = "write [[input]] once for each" if name == "input" else f"write [{name}] once"
            raise field_error(title, "must be a table of `gamma`, and `lifetime` or `loss`", hint)
        found[title] = table
    return found


def checked_places(name: str, stated: object) -> Place | tuple[Place, ...] | None:
    """From `Place`s or dicts in natural units. Places that state nothing are left out."""
    places = [_checked(title, table) for title, table in tables_of(name, stated).items()]
    if name != "input":
        return places[0] if places[0].stated() else None
    while places and places[-1] == (places[-2] if len(places) > 1 else Place()):
        places.pop()
    return tuple(places)


def _checked(title: str, table: Mapping[str, Any]) -> Place:
    values = {}
    for key, value in table.items():
        name = f"{title}.{key}"
        if key not in ("gamma", "loss"):
            hint = did_you_mean(key, _VALUES) or "a place has `gamma`, and `lifetime` or `loss`"
            raise field_error(name, "is no value of a place", "" if key in _VALUES else hint)
        if value is None:
            continue
        if name == "output.gamma":
            raise field_error(name, "cannot be set: the output's rate is μ, which sizing chooses")
        values[key] = finite(name, value)
        if key == "gamma" and not 1e-100 <= value <= 1e100:
            raise field_error(name, "must be positive, between 1e-100 and 1e100")
        if not 0 <= value <= 1e100:
            raise field_error(name, "must lie from 0 to 1e100")
    return Place(**values)


def with_place_value(values: Mapping[str, Any], key: str, value: float) -> dict[str, Any]:
    """A technology's values with that of one place key changed, and no other qubit's."""
    found = _KEY.fullmatch(key)
    assert found
    name, number, own = found[1], int(found[2] or 0), found[3]
    tables: Sequence[Mapping[str, Any]] = list(tables_of(name, values.get(name)).values()) or [{}]
    # The last input serves any further ones, so it has to lie beyond the one that changes.
    tables = [*tables, *[tables[-1]] * (number + 1 - len(tables))]
    tables = [{**t, own: value} if number in (0, k) else t for k, t in enumerate(tables, 1)]
    return {**values, name: tables if name == "input" else tables[0]}
