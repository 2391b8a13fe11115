"""Diagrams, data and scripts inside the page."""

import json
import re
from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np

from tngraph.analysis.levels import Levels, levels_of
from tngraph.netlist.model import Netlist
from tngraph.physics.technology.model import Technology
from tngraph.views.diagrams.drawing import Diagram
from tngraph.views.states import colour_among, state_among

_LEAST_SCALE = 0.45


def inline(diagram: Diagram, prefix: str, own_boxes: bool = False) -> str:
    """An SVG element whose generated ids, or with `own_boxes` all, clash with no other's."""
    svg = diagram.svg()
    svg = re.sub(r"<title>.*?</title>|<!--.*?-->", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(
        '<g id="' if own_boxes else '<g id="(?=graph|edge|node|clust)', f'<g id="{prefix}-', svg
    )
    # A wide one scrolls, since it would be illegible at the width of the page.
    least = _LEAST_SCALE * float(re.findall(r'width="([\d.]+)pt"', svg)[0])
    svg = svg.replace("<svg", f'<svg style="min-width: {least:.0f}pt"', 1)
    return f'<div class="picture diagram">{svg}</div>'


def numbered_states(
    betas: np.ndarray, levels: Sequence[Levels], technology: Technology
) -> tuple[list[Any], Any]:
    """Each different colour and label, and the table as numbers of those. A column has `levels`."""
    states: dict[tuple[str, str], int] = {}
    numbers = np.empty(betas.shape, int)
    for own in dict.fromkeys(levels):
        columns = [each == own for each in levels]
        distinct, places = np.unique(betas[:, columns], return_inverse=True)
        seen = (
            (colour_among(own, beta, technology), state_among(own, beta, technology))
            for beta in distinct.tolist()
        )
        found = np.array([states.setdefault(each, len(states)) for each in seen])
        numbers[:, columns] = found[places].reshape(len(betas), -1)
    return list(states), numbers.tolist()


def box_levels(netlist: Netlist) -> list[Levels]:
    """Of the signals, and then of the outputs."""
    levels, rails = levels_of(netlist), Levels.on_rails(netlist.technology)
    return [levels[name] for name in netlist.signal_index] + [rails] * len(netlist.outputs)


def scripted(file: str, data_id: str, data: Any) -> str:
    # With `<` escaped, no name can end the script element.
    payload = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    script = resources.files(__package__).joinpath(file).read_text("utf-8")
    held = f'<script type="application/json" id="{data_id}">{payload}</script>'
    return f"{held}<script>{script}</script>"
