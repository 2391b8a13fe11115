"""A compiler and simulator for logic that runs on heat.

>>> import tngraph as tn
>>> netlist = tn.compile(tn.parse("circuit differ(a, b) -> (y) { y = a ^ b }"))
>>> tn.simulate(netlist, {"a": 1, "b": 0}).outputs["y"]
1
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from tngraph.errors import DesignError, InputError, TngraphError, TngraphWarning

if TYPE_CHECKING:
    from tngraph.analysis.costs.accounting import analyze
    from tngraph.analysis.costs.trade_offs import trade_off
    from tngraph.analysis.equations.algebra import Equations, virtual_temperatures
    from tngraph.analysis.exports.exporting import export
    from tngraph.analysis.exports.qutip_bridge import to_qutip
    from tngraph.analysis.reliability.verification import check
    from tngraph.analysis.sweeps.storage import load_sweep
    from tngraph.analysis.sweeps.sweeping import sweep
    from tngraph.circuit.graph import Circuit
    from tngraph.compiler.loading import load, parse
    from tngraph.compiler.pipeline import compile
    from tngraph.compiler.reopening import load_netlist
    from tngraph.learning.estimator import Classifier
    from tngraph.learning.evaluation import classify
    from tngraph.netlist.design import design_neuron
    from tngraph.netlist.model import Netlist, Neuron
    from tngraph.physics.solvers.response import respond
    from tngraph.physics.technology.model import Technology
    from tngraph.physics.technology.presets import load_technology
    from tngraph.simulation.result import Result
    from tngraph.simulation.running import simulate
    from tngraph.simulation.summary import Summary
    from tngraph.simulation.tracing import transient
    from tngraph.simulation.transient import Transient
    from tngraph.views.diagrams.drawing import draw
    from tngraph.views.plots.classifier import plot_accuracy, plot_regions
    from tngraph.views.plots.margins import plot_margins
    from tngraph.views.plots.regimes import plot_regimes
    from tngraph.views.plots.response import plot_response
    from tngraph.views.plots.studies import plot_loss, plot_pareto
    from tngraph.views.plots.trade_off import plot_tradeoff
    from tngraph.views.plots.transfer import plot_transfer
    from tngraph.views.plots.transient import plot_transient
    from tngraph.views.plots.waveform import plot_waveform
    from tngraph.views.report.page import report
    from tngraph.views.waveform import write_vcd

__version__ = "0.1.0"
__all__ = [
    "Circuit",
    "Classifier",
    "DesignError",
    "Equations",
    "InputError",
    "Netlist",
    "Neuron",
    "Result",
    "Summary",
    "Technology",
    "TngraphError",
    "TngraphWarning",
    "Transient",
    "analyze",
    "check",
    "classify",
    "compile",
    "design_neuron",
    "draw",
    "export",
    "load",
    "load_netlist",
    "load_sweep",
    "load_technology",
    "parse",
    "plot_accuracy",
    "plot_loss",
    "plot_margins",
    "plot_pareto",
    "plot_regimes",
    "plot_regions",
    "plot_response",
    "plot_tradeoff",
    "plot_transfer",
    "plot_transient",
    "plot_waveform",
    "report",
    "respond",
    "simulate",
    "sweep",
    "to_qutip",
    "trade_off",
    "transient",
    "virtual_temperatures",
    "write_vcd",
]

# Each name is imported on first use, so that `import tngraph` loads no heavy library.
_HOMES = {
    "Circuit": "circuit.graph",
    "load": "compiler.loading",
    "parse": "compiler.loading",
    "compile": "compiler.pipeline",
    "Technology": "physics.technology.model",
    "load_technology": "physics.technology.presets",
    "respond": "physics.solvers.response",
    "Netlist": "netlist.model",
    "Neuron": "netlist.model",
    "design_neuron": "netlist.design",
    "load_netlist": "compiler.reopening",
    "simulate": "simulation.running",
    "Result": "simulation.result",
    "Summary": "simulation.summary",
    "Transient": "simulation.transient",
    "transient": "simulation.tracing",
    "check": "analysis.reliability.verification",
    "analyze": "analysis.costs.accounting",
    "Equations": "analysis.equations.algebra",
    "virtual_temperatures": "analysis.equations.algebra",
    "trade_off": "analysis.costs.trade_offs",
    "sweep": "analysis.sweeps.sweeping",
    "load_sweep": "analysis.sweeps.storage",
    "export": "analysis.exports.exporting",
    "to_qutip": "analysis.exports.qutip_bridge",
    "Classifier": "learning.estimator",
    "classify": "learning.evaluation",
    "plot_accuracy": "views.plots.classifier",
    "plot_regions": "views.plots.classifier",
    "draw": "views.diagrams.drawing",
    "plot_regimes": "views.plots.regimes",
    "plot_tradeoff": "views.plots.trade_off",
    "plot_transfer": "views.plots.transfer",
    "plot_response": "views.plots.response",
    "plot_loss": "views.plots.studies",
    "plot_margins": "views.plots.margins",
    "plot_pareto": "views.plots.studies",
    "plot_transient": "views.plots.transient",
    "plot_waveform": "views.plots.waveform",
    "report": "views.report.page",
    "write_vcd": "views.waveform",
}


if not TYPE_CHECKING:  # a type checker that saw this would accept any name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'tngraph' has no attribute {name!r}")
        home = _HOMES[name]
        if name == "Classifier" and importlib.util.find_spec("sklearn") is None:
            home = "learning.unavailable"  # `import *` must work without the extra
        return getattr(importlib.import_module(f"tngraph.{home}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
