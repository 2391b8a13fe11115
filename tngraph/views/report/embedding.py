"""Diagrams, data and scripts inside the page."""

import json
import re
from importlib import resources
from typing import Any

import numpy as np

from tngraph.physics.technology.model import Technology
from tngraph.views.colours import colour_of
from tngraph.views.diagrams.drawing import Diagram
from tngraph.views.diagrams.network import state_of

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


def numbered_states(betas: np.ndarray, technology: Technology) -> tuple[list[Any], Any]:
    """The colour and the label of each different β, and the table as numbers of those."""
    distinct, numbers = np.unique(betas, return_inverse=True)
    states = [[colour_of(b, technology), state_of(b, technology)] for b in distinct.tolist()]
    return states, numbers.reshape(betas.shape).tolist()


def scripted(file: str, data_id: str, data: Any) -> str:
    # With `<` escaped, no name can end the script element.
    payload = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    script = resources.files(__package__).joinpath(file).read_text("utf-8")
    held = f'<script type="application/json" id="{data_id}">{payload}</script>'
    return f"{held}<script>{script}</script>"
