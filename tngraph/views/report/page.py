"""`report`: everything about a netlist on one page."""

import base64
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import resources

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tngraph.analysis.costs.accounting import analyze
from tngraph.analysis.reliability.verification import check
from tngraph.couplings.table import coupling_of
from tngraph.errors import DesignError, TngraphError
from tngraph.files import PathLike, check_target, write_file
from tngraph.netlist.levels import felt_neurons
from tngraph.netlist.memory import find_memory
from tngraph.netlist.model import Netlist, check_netlist
from tngraph.physics.machine.device import Model
from tngraph.progress import Progress, silent
from tngraph.simulation.running import simulate
from tngraph.simulation.tracing import transient
from tngraph.views.analysis_tables import analysis_grids
from tngraph.views.design_tables import check_grids, overview_grid, parameter_grid
from tngraph.views.diagrams.drawing import draw
from tngraph.views.grid import escaped
from tngraph.views.plots.canvas import figure_bytes, new_figure
from tngraph.views.plots.margins import plot_margins
from tngraph.views.plots.regimes import plot_regimes
from tngraph.views.plots.response import plot_response
from tngraph.views.plots.studies import plot_loss
from tngraph.views.plots.trade_off import plot_tradeoff
from tngraph.views.plots.transfer import plot_transfer
from tngraph.views.plots.transient import transient_figure
from tngraph.views.plots.waveform import waveform_figure
from tngraph.views.report.embedding import inline
from tngraph.views.report.formulas import formula_section
from tngraph.views.report.network import network_section
from tngraph.views.report.player import player_section, ticking_section
from tngraph.views.result_tables import result_grid

_MOST_LISTED = 200
_MOST_TRACED = 200
_TICKS_SHOWN, _TICKS_PLAYED = 16, 4
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def report(
    netlist: Netlist,
    path: PathLike | None = None,
    *,
    model: Model = "exact",
    progress: Progress | None = None,
) -> str:
    """One HTML page with a netlist's diagram, truth table, parameters, equations, plots and costs.

    Args:
        netlist: A `Netlist`.
        path: A file to write as well; by default none.
        model: "exact", the master equation, or "ideal", the paper's approximation.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        The page's text. It needs no other file and no network.

    Example:
        >>> import tngraph as tn
        >>> page = tn.report(tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }")), "flip.html")
        >>> "<h2>Truth table</h2>" in page
        True
    """
    check_netlist(netlist)
    if path is not None:
        check_target(path)
    makers: dict[str, Callable[[Netlist, Model], str]] = {
        "Summary": _summary,
        "Network": network_section,
        "Ticks" if netlist.has_memory else "Truth table": _truth_table,
        "Parameters": _parameters,
        "Equations": formula_section,
        "Plots": _plots,
        "Costs": _costs,
    }
    links, sections = [], []
    for index, (title, make) in enumerate(makers.items()):
        (progress or silent)("reporting", index, len(makers))
        anchor = title.lower().replace(" ", "-")
        links.append(f'<a href="#{anchor}">{title}</a>')
        sections.append(
            f'<section id="{anchor}"><h2>{title}</h2>\n{make(netlist, model)}</section>'
        )
    style = resources.files(__package__).joinpath("page.css").read_text("utf-8")
    page = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<title>{escaped(netlist.name)} · tngraph</title><link rel="icon" '
        f'href="data:,"><style>{style}</style></head>\n'
        f"<body><h1>{escaped(netlist.name)}</h1><nav>{''.join(links)}</nav>\n"
        + "\n".join(sections)
        + "</body></html>\n"
    )
    if path is not None:
        write_file(path, page)
    return page


def _summary(netlist: Netlist, model: Model) -> str:
    """The proof is made afresh, since a saved one says nothing of later edits."""
    overview = overview_grid(netlist)
    if netlist.has_loop and not find_memory(netlist):
        return overview.html()
    (checked,) = check_grids(netlist, check(netlist))
    # The costs have a section of their own, under the page's model.
    elsewhere = ("proof", "error bound", "mean entropy", "reset entropy")
    rows = [row for row in overview.rows if row[0] not in elsewhere]
    return replace(checked, title="", rows=[*rows, *checked.rows]).html()


def _truth_table(netlist: Netlist, model: Model) -> str:
    if netlist.has_memory:
        result = simulate(netlist, ticks=_TICKS_SHOWN, model=model)
        picture = f'<div class="picture">{_image(waveform_figure(result), "Waveforms")}</div>'
        played = result.waveforms(_TICKS_PLAYED if netlist.has_loop else None)
        return result_grid(result).html() + picture + ticking_section(played)
    whole = len(netlist.inputs) <= min(coupling_of(netlist).budget(netlist).simulated_inputs, 8)
    note = "" if whole else "<p>32 random patterns.</p>"
    return note + result_grid(simulate(netlist, random=None if whole else 32, model=model)).html()


def _parameters(netlist: Netlist, model: Model) -> str:
    machine = inline(draw(netlist, view="machine"), "machine") if netlist.neurons else ""
    return parameter_grid(netlist, _MOST_LISTED).html() + machine


def _costs(netlist: Netlist, model: Model) -> str:
    try:
        found = analyze(netlist, model=model)
    except DesignError as error:  # the rest of the page still holds
        return f"<p>The costs were not found: {escaped(error.message)}.</p>"
    return "".join(grid.html() for grid in analysis_grids(found, _MOST_LISTED))


def _plots(netlist: Netlist, model: Model) -> str:
    if not netlist.neurons:
        return "<p>There is no neuron to plot.</p>"
    plots: dict[str, Callable[[Netlist, Axes], Axes]] = {}
    if netlist.neuron().inputs:
        plots |= {
            "Transfer curve": partial(plot_transfer, neuron=netlist.neuron().name),
            "Regimes": plot_regimes,
            "Error and dissipation": partial(plot_tradeoff, model=model),
        }
    felt = felt_neurons(netlist)
    if loaded := [n.name for n in netlist.ordered if n.name in felt and n.inputs]:
        plots["Noise margins"] = partial(plot_margins, neuron=loaded[-1])
    if len(netlist.inputs) == 1 < netlist.depth and not netlist.has_memory:
        plots["Transfer curve of the network"] = partial(plot_transfer, model=model)
    if len(netlist.inputs) > 1 and netlist.outputs:
        plots["Response map"] = partial(plot_response, model=model)
    if netlist.training:
        plots["Training loss"] = plot_loss
    images = []
    for title, plot in plots.items():
        try:
            plot(netlist, (figure := new_figure()).subplots())
            images.append(_image(figure, title))
        except TngraphError as error:
            images.append(f"<p>{title}: {escaped(error.message)}.</p>")
    page = f'<div class="plots">{"".join(images)}</div>'
    if len(netlist.neurons) <= _MOST_TRACED and not netlist.has_memory:
        pattern = {name: 1 - index % 2 for index, name in enumerate(netlist.inputs)}
        carry = bool(pattern) and not coupling_of(netlist).takes_turns
        inputs = {name: [1 - bit, bit] for name, bit in pattern.items()} if carry else pattern
        trace = transient(netlist, inputs, model=model, carry=carry)
        page += f'<div class="picture">{_image(transient_figure(trace), "Transient")}</div>'
        page += player_section(trace)
    return page


def _image(figure: Figure, title: str) -> str:
    encoded = base64.b64encode(figure_bytes(figure, "svg")).decode()
    return f'<img alt="{title}" src="data:image/svg+xml;base64,{encoded}">'
