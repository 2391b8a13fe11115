"""Unknown keys of a netlist's JSON that look as if they were meant to change its physics."""

import difflib
from collections.abc import Iterator, Sequence
from typing import Any

from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.si_values import SI_KEYS

_SHARED = tuple(Technology.__dataclass_fields__)
_OF_A_PLACE = ("gamma", "loss")
_OTHER_NAMES = SI_KEYS | {"t1": "loss", "rate": "gamma", "γ": "gamma", "χ": "chi", "μ": "mu"}
_OTHER_NAMES |= {"gap": "epsilon", "delta": "read_low"}
_HINTS = {"name", "weights", "threshold", "origin", "instance", "proof", "training", "format"}
_NEAR = 0.75

Path = tuple[str | int, ...]


def stray_keys(
    data: dict[str, Any], top: Sequence[str], of_a_neuron: Sequence[str]
) -> Iterator[tuple[Path, str]]:
    """Of a file that is otherwise sound: each such key once, with a warning."""
    technology = data["technology"]
    tables: list[tuple[Path, Any, Sequence[str]]] = [((), data, top)]
    tables.append((("technology",), technology, _SHARED))
    tables += [(("technology", k), technology.get(k), _OF_A_PLACE) for k in ("reference", "output")]
    inputs = enumerate(technology.get("input", ()))
    tables += [(("technology", "input", k), place, _OF_A_PLACE) for k, place in inputs]
    tables += [(("neurons", k), neuron, of_a_neuron) for k, neuron in enumerate(data["neurons"])]
    seen = set()
    for path, table, known in tables:
        for key in sorted((table or {}).keys() - known):
            if (path[:1], key) not in seen and (advice := _advice(key, known, of_a_neuron)):
                yield (*path, key), f"the key `{key}` is unknown here, and is ignored: {advice}"
            seen.add((path[:1], key))


def _advice(key: str, known: Sequence[str], of_a_neuron: Sequence[str]) -> str:
    physical = {*known, *_SHARED, *of_a_neuron, *_OTHER_NAMES, "technology"} - _HINTS
    near = difflib.get_close_matches(key[:100].casefold(), sorted(physical), 1, _NEAR)
    if not near:
        return ""
    meant = _OTHER_NAMES.get(near[0], near[0])
    if meant not in known:
        home = "`technology`" if meant in _SHARED else "a neuron"
        return "all neurons share one" if meant == "technology" else f"`{meant}` belongs in {home}"
    if near[0] in SI_KEYS or near[0] == "t1":
        return f"a netlist states its inverse, `{meant}`, in natural units"
    return f"did you mean `{meant}`?"
