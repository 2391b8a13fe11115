"""A layered picture before it is DOT, so that a large one can be folded."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from tngraph.buses import group_buses
from tngraph.errors import counted
from tngraph.views.diagrams.columns import Arrow, Box, columns_dot
from tngraph.views.diagrams.rendering import small, text

# Past these, a picture is neither legible nor quick to lay out.
_MOST_BOXES = 260
_MOST_CROSSED_RANKS = 4_000
_BANDS = 8


@dataclass(frozen=True)
class Scene:
    """The keys of `boxes` are ours, never the user's, and become the ids in the SVG."""

    title: str
    caption: str
    noun: str
    boxes: dict[str, Box] = field(default_factory=dict)
    arrows: list[Arrow] = field(default_factory=list)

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

    def by_wiring(self) -> "Scene":
        """With each part just after those of its sources that come before it, as loops need."""
        sources = defaultdict(list)
        for arrow in self.arrows:
            sources[arrow.target].append(arrow.source)
        ranks = {key: 0 for key, box in self.boxes.items() if box.role in ("input", "register")}
        for key, box in sorted(self.boxes.items(), key=lambda item: item[1].rank):
            if box.role in ("part", "group"):
                ranks[key] = 1 + max((ranks.get(each, 0) for each in sources[key]), default=0)
        last = 1 + max(ranks.values(), default=0)
        boxes = {key: replace(box, rank=ranks.get(key, last)) for key, box in self.boxes.items()}
        return replace(self, boxes=boxes)

    def to_dot(self) -> str:
        return columns_dot(self.title, self.caption, self.boxes, self.arrows)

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
            kind = "group" if role == "part" else role
            group = Box(kind, label, f"<b>{text(label)}</b>", first.rank, notes=(small(count),))
            boxes[keys_inside[0]] = group if role else first
            home |= dict.fromkeys(keys_inside, keys_inside[0])
        wires = {(arrow.source, home[arrow.target]) for arrow in self.arrows}
        counts = Counter(
            (home[source], target) for source, target in sorted(wires) if home[source] != target
        )
        arrows = [
            Arrow(source, target, f"{count} from", width=min(count**0.3, 3))
            for (source, target), count in counts.items()
        ]
        caption = "collapsed; each row of a box counts the signals that it gets from another"
        return replace(self, caption=caption, boxes=boxes, arrows=arrows).by_wiring()
