"""How circuits, netlists and results show themselves in a notebook."""

from typing import Any

from tngraph.errors import TngraphError

_ROWS_SHOWN = 32


def mime_bundle(shown: object) -> dict[str, str]:
    try:
        return {"text/plain": repr(shown)} | _VIEWS[type(shown).__name__](shown)
    except TngraphError:  # too large to draw, say; the summary still stands
        return {"text/plain": repr(shown)}


def _circuit(circuit: Any) -> dict[str, str]:
    from tngraph.views.diagrams.drawing import Diagram, fitted
    from tngraph.views.diagrams.logic import logic_scene

    return {
        "image/svg+xml": Diagram(
            fitted(logic_scene(circuit, set(circuit.outputs)), "auto", True).to_dot()
        ).svg()
    }


def _netlist(netlist: Any) -> dict[str, str]:
    from tngraph.views.design_tables import overview_grid
    from tngraph.views.diagrams.drawing import Diagram, fitted
    from tngraph.views.diagrams.network import network_scene

    scene = network_scene(netlist, {output.name for output in netlist.outputs}, None)
    svg = Diagram(fitted(scene, "auto", True).to_dot()).svg()
    return {
        "image/svg+xml": svg,
        "text/html": svg[svg.index("<svg") :] + overview_grid(netlist).html(),
    }


def _result(result: Any) -> dict[str, str]:
    from tngraph.views.result_tables import result_grid

    return {"text/html": result_grid(result, _ROWS_SHOWN).html()}


def _summary(summary: Any) -> dict[str, str]:
    from tngraph.views.result_tables import summary_grids

    return {"text/html": "".join(grid.html() for grid in summary_grids(summary))}


def _analysis(analysis: Any) -> dict[str, str]:
    from tngraph.views.analysis_tables import analysis_grids

    return {"text/html": "".join(grid.html() for grid in analysis_grids(analysis))}


def _transient(transient: Any) -> dict[str, str]:
    from tngraph.views.plots.canvas import figure_bytes
    from tngraph.views.plots.transient import transient_figure

    return {"image/svg+xml": figure_bytes(transient_figure(transient), "svg").decode()}


_VIEWS = {
    "Circuit": _circuit,
    "Netlist": _netlist,
    "Result": _result,
    "Summary": _summary,
    "Analysis": _analysis,
    "Transient": _transient,
}
