"""Boxes in columns and the arrows between them, as DOT that Graphviz lays out cleanly.

Left to itself, Graphviz puts the label of an edge wherever there is room, grazes boxes, and joins
edges to their tops and bottoms, so that lines seem to run through them. So what an arrow carries is
a row of the box that it enters, the boxes of a column are equally wide, and every arrow joins two
sides that face each other.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pydot

from tngraph.views.colours import FAINT, FEEDBACK, INK
from tngraph.views.diagrams.rendering import new_graph, small, text, width_of

_STYLES: dict[str, dict[str, object]] = {
    "input": {},
    "output": {"penwidth": 2.4},
    "register": {"peripheries": 2},
    "part": {"style": '"filled,rounded"'},
    "group": {"style": '"filled,rounded"', "penwidth": 2},
}
_PADDING, _CLEARANCE = 24, 20  # points, on both sides together


@dataclass(frozen=True)
class Box:
    """From the top it shows `heading`, a row for each arrow in, and `notes`."""

    role: str
    name: str
    heading: str  # markup, as are the notes
    rank: int
    instance: str = ""
    fill: str = "#f4f4f5"
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Arrow:
    source: str
    target: str
    label: str | None = None  # markup before the source's name; with None it has no row
    negative: bool = False
    width: float = 1.2


def columns_dot(title: str, caption: str, boxes: Mapping[str, Box], arrows: Sequence[Arrow]) -> str:
    graph = new_graph(title, caption, *_key(boxes, arrows))
    graph.set("ranksep", round(min(0.3 + 0.06 * len(arrows) ** 0.5, 2), 2))
    graph.set("nodesep", 0.2)
    if len(boxes) > 80:
        graph.set("nslimit", 4)
        graph.set("mclimit", 0.5)
    rows: dict[str, list[tuple[str, str]]] = {key: [] for key in boxes}
    columns: dict[int, list[pydot.Node]] = defaultdict(list)
    edges = []
    for index, arrow in enumerate(arrows):
        source, target, port = boxes[arrow.source], boxes[arrow.target], "name"
        if arrow.label is not None:
            port = f"in{len(rows[arrow.target])}"
            rows[arrow.target].append((arrow.label, text(source.name)))
        start, end = f"{arrow.source}:name", f"{arrow.target}:{port}"
        span = target.rank - source.rank
        colour = FEEDBACK if span <= 0 else FAINT if arrow.negative else INK
        line: dict[str, object] = {"penwidth": round(arrow.width, 2), "color": f'"{colour}"'}
        line |= {"style": "dashed"} if arrow.negative else {}
        tip = "odot" if arrow.negative else "normal"
        if span > 0:
            edges.append(pydot.Edge(f"{start}:e", f"{end}:w", minlen=span, arrowhead=tip, **line))
            continue
        start = f"{start}:w"
        if span == 0:  # it turns round in the next column
            start = f"turn{index}"
            columns[source.rank + 1].append(pydot.Node(start, shape="point", width=0.01, **line))
            edges.append(pydot.Edge(f"{arrow.source}:name:e", start, dir="none", **line))
        edges.append(
            pydot.Edge(f"{end}:e", start, minlen=-span or 1, dir="back", arrowtail=tip, **line)
        )
    widths: dict[int, float] = defaultdict(float)
    for key, box in boxes.items():
        shown = [box.heading, *box.notes, *(small("  ".join(row)) for row in rows[key])]
        widths[box.rank] = max(widths[box.rank], *map(width_of, shown))
    for key, box in boxes.items():
        label = _table(box, rows[key], round(widths[box.rank]) + _PADDING)
        looks = {"label": f"<{label}>", "fillcolor": f'"{box.fill}"', **_STYLES[box.role]}
        columns[box.rank].append(
            pydot.Node(key, id=key, shape="box", margin=0, width=0, height=0, **looks)
        )
    for rank, width in widths.items():  # passing edges keep clear of a column's widest node
        inches = round((width + _PADDING + _CLEARANCE) / 72, 2)
        unseen = {"shape": "box", "style": "invis", "label": '""', "height": 0.01}
        columns[rank].append(pydot.Node(f"margin{rank}", width=inches, **unseen))
    ends = {box.rank: "sink" for box in boxes.values() if box.role == "output"} | {0: "source"}
    for rank, nodes in columns.items():
        graph.add_subgraph(column := pydot.Subgraph(rank=ends.get(rank, "same")))
        for node in nodes:
            column.add_node(node)
    for edge in edges:
        graph.add_edge(edge)
    return str(graph.to_string())


def _table(box: Box, rows: Sequence[tuple[str, str]], width: int) -> str:
    cells = [f'<td port="name" width="{width}" height="24">{box.heading}</td>']
    for index, (label, source) in enumerate(rows):
        markup = small(f"<b>  {label}</b> {source}", INK)
        cells.append(f'<td port="in{index}" align="left">{markup}</td>')
    cells += [f'<td height="17">{note}</td>' for note in box.notes]
    cells += ['<td height="3"></td>'] if rows else []
    body = "".join(f"<tr>{cell}</tr>" for cell in cells)
    return f'<table border="0" cellspacing="0" cellpadding="1">{body}</table>'


def _key(boxes: Mapping[str, Box], arrows: Sequence[Arrow]) -> list[str]:
    notes, green = [], f'<font color="{FEEDBACK}">green</font>'
    if any(arrow.negative for arrow in arrows):
        notes.append("each arrow ends at its weight, and is dashed if that is negative")
    if any(box.role == "register" for box in boxes.values()):
        notes.append(f"a double box is a register, which takes its {green} arrow at a tick")
    elif any(boxes[arrow.source].rank >= boxes[arrow.target].rank for arrow in arrows):
        notes.append(f"{green} arrows lead back")
    return notes
