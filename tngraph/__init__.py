"""A compiler and simulator for logic that runs on heat.

>>> import tngraph as tn
>>> netlist = tn.compile(tn.parse("circuit differ(a, b) -> (y) { y = a ^ b }"))
>>> tn.simulate(netlist, {"a": 1, "b": 0}).outputs["y"]
1
"""

import importlib
from typing import TYPE_CHECKING, Any

from tngraph.errors import DesignError, InputError, TngraphError, TngraphWarning

if TYPE_CHECKING:
    pass

__version__ = "0.1.0"

# Each name is imported on first use, so that `import tngraph` loads no heavy library.
_HOMES = {
    "Circuit": "circuit.graph",
    "load": "compiler.loading",
    "parse": "compiler.loading",
    "compile": "compiler.pipeline",
    "Technology": "physics.technology",
    "load_technology": "physics.presets",
    "respond": "physics.response",
    "Netlist": "netlist.model",
    "Neuron": "netlist.model",
    "load_netlist": "netlist.storage",
    "simulate": "simulation.running",
    "Result": "simulation.result",
    "Summary": "simulation.summary",
    "transient": "simulation.transient",
    "Transient": "simulation.transient",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tngraph' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tngraph.{_HOMES[name]}"), name)
