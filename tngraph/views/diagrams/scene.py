"""A layered picture before it is DOT, so that a large one can be folded."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import pydot

from tngraph.buses import group_buses
from tngraph.errors import counted
from tngraph.views.colours import FAINT, FEEDBACK, INK
from tngraph.views.diagrams.rendering import lines, new_graph, small, text

# Past these, a picture is neither legible nor quick to lay out.
_MOST_BOXES = 260
_MOST_CROSSED_RANKS = 4_000
_BANDS = 8
_STYLES: dict[str, dict[str, object]] = {
    "input": {"shape": "box", "height": 0.36, "width": 0.5},
    "output": {"shape": "box", "height": 0.36, "width": 0.5, "penwidth": 2.4},
    "register": {"shape": "box", "height": 0.36, "width": 0.5, "peripheries": 2},
    "part": {"shape": "box", "style": '"filled,rounded"', "margin": '"0.1,0.04"'},
    "group": {"shape": "box3d", "margin": '"0.18,0.12"'},
}


@dataclass(frozen=True)
class Box:
    role: str
    name: str
    label: str  # markup
    rank: int
    instance: str = ""
    fill: str = "#f4f4f5"


@dataclass(frozen=True)
class Arrow:
    source: str
    target: str
    label: str = ""
    negative: bool = False
    width: float = 1.2
    feeds_back: bool = False


@dataclass(frozen=True)
class Scene:
    """The keys of `boxes` are ours, never the user's, and become the ids in the SVG."""

    title: str
    caption: str
    noun: str
    boxes: dict[str, Box] = field(default_factory=dict)
    arrows: list[Arrow] = field(default_factory=list)
    ranked: bool = True

    @property
    def is_large(self) -> bool:
        crossed = sum(
            abs(self.boxes[a.target].rank - self.boxes[a.source].rank) for a in self.arrows
        )
        return len(self.boxes) > _MOST_BOXES or crossed > _MOST_CROSSED_RANKS

    def by_instance(self) -> "Scene":
        """One box for each instance in the top circuit, and for each bus."""
        loose = sum(box.role == "part" and not box.instance for box in self.boxes.values())
        rest = "top level" if loose > _BANDS else None
        return self._folded(lambda box: box.instance.partition("/")[0] or rest, whole_ports=False)

    def by_layer(self) -> "Scene":
        """One box for each of a few bands of layers."""
        depth = max((box.rank for box in self.boxes.values() if box.role == "part"), default=1)
        size = -(-depth // _BANDS)

        def band(box: Box) -> str:
            first = max(box.rank - 1, 0) // size * size + 1
            last = min(first + size - 1, depth)
            return f"layers {first}–{last}" if last > first else f"layer {first}"

        return self._folded(band, whole_ports=True)

    def to_dot(self) -> str:
        caption, green = self.caption, f'<font color="{FEEDBACK}">green</font>'
        if any(box.role == "register" for box in self.boxes.values()):
            caption += f"; a double box is a register, which takes its {green} arrow at a tick"
        elif any(arrow.feeds_back for arrow in self.arrows):
            caption += f"; {green} arrows feed back"
        graph = new_graph(self.title, caption)
        graph.set("ranksep", 0.55)
        if len(self.boxes) > 80:
            graph.set("nslimit", 4)
            graph.set("mclimit", 0.5)
        ranks: dict[int, pydot.Subgraph] = {}
        for key, box in self.boxes.items():
            parent: pydot.Graph = graph
            if self.ranked or box.role in ("input", "output"):
                if box.rank not in ranks:
                    ranks[box.rank] = pydot.Subgraph(
                        rank={"input": "source", "register": "source", "output": "sink"}.get(
                            box.role, "same"
                        )
                    )
                    graph.add_subgraph(ranks[box.rank])
                parent = ranks[box.rank]
            looks = {"label": f"<{box.label}>", "fillcolor": f'"{box.fill}"', **_STYLES[box.role]}
            parent.add_node(pydot.Node(key, id=key, **looks))
        for arrow in self.arrows:
            looks = {
                "penwidth": round(arrow.width, 2),
                "color": f'"{FAINT if arrow.negative else INK}"',
            }
            looks |= {"label": f"<{lines(arrow.label)}>"} if arrow.label else {}
            looks |= (
                {"style": "dashed", "arrowhead": "odot", "arrowsize": 0.9} if arrow.negative else {}
            )
            if arrow.feeds_back:
                looks |= {"color": f'"{FEEDBACK}"', "constraint": "false"}
            elif self.ranked:
                looks["minlen"] = max(
                    self.boxes[arrow.target].rank - self.boxes[arrow.source].rank, 1
                )
            graph.add_edge(pydot.Edge(arrow.source, arrow.target, **looks))
        return str(graph.to_string())

    def _folded(self, group_of: Callable[[Box], str | None], whole_ports: bool) -> "Scene":
        labels = {key: group_of(box) for key, box in self.boxes.items() if box.role == "part"}
        for role in ("input", "register", "output"):
            keys = {box.name: key for key, box in self.boxes.items() if box.role == role}
            buses = group_buses(list(keys))
            if len(buses) > (6 if whole_ports else 40):
                buses = {f"{role}s": list(keys)}
            labels |= {
                keys[bit]: bus if len(bits) > 1 else None
                for bus, bits in buses.items()
                for bit in bits
            }
        members: dict[tuple[str, str], list[str]] = {}
        for key, box in self.boxes.items():
            label = labels[key]
            members.setdefault((box.role, label) if label else ("", key), []).append(key)
        boxes: dict[str, Box] = {}
        home: dict[str, str] = {}
        for (role, label), keys_inside in members.items():
            first = self.boxes[keys_inside[0]]
            count = counted(len(keys_inside), self.noun if role == "part" else "bit")
            group = Box(
                "group" if role == "part" else role,
                label,
                lines(text(label), small(count)),
                first.rank,
            )
            boxes[keys_inside[0]] = group if role else first
            home |= dict.fromkeys(keys_inside, keys_inside[0])
        wires = {(arrow.source, home[arrow.target]) for arrow in self.arrows}
        counts = Counter(
            (home[source], target) for source, target in sorted(wires) if home[source] != target
        )
        arrows = [
            Arrow(
                source,
                target,
                small(str(count)) if count > 1 else "",
                width=min(count**0.3, 4),
                feeds_back=boxes[target].role == "register",
            )
            for (source, target), count in counts.items()
        ]
        order = {
            rank: place for place, rank in enumerate(sorted({box.rank for box in boxes.values()}))
        }
        boxes = {key: replace(box, rank=order[box.rank]) for key, box in boxes.items()}
        return replace(
            self,
            caption="collapsed; a number on an arrow counts its signals",
            boxes=boxes,
            arrows=arrows,
            ranked=False,
        )
