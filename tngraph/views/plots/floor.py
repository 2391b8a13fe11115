"""How the least entropy of a reading looks in a plot."""

from types import MappingProxyType
from typing import Any

from tngraph.analysis.costs.bounds import reading_floor
from tngraph.physics.technology.units import BOLTZMANN
from tngraph.views.colours import FAINT

FLOOR: MappingProxyType[str, Any] = MappingProxyType({"color": FAINT, "linestyle": "--"})


def floor_label(where: str, error: float, in_si: bool) -> str:
    least = float(reading_floor(error))
    value = f"{BOLTZMANN * least:.3g} J/K" if in_si else f"{least:.3g} $k_B$"
    return f"floor of one reading, about $k_B$ ln(1/error): {value} {where}"
