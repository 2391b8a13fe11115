"""Where things end up: in Graphviz's own layout, and on a Matplotlib canvas."""

import itertools
import json

import numpy as np
import pytest
from matplotlib.text import Text

from tngraph.views.diagrams.rendering import render


class Layout:
    """Boxes are (left, bottom, right, top) and paths are rows of (x, y), all in points."""

    def __init__(self, diagram):
        drawn = json.loads(render(diagram.dot, "json"))
        nodes = {each["_gvid"]: each for each in drawn["objects"] if "pos" in each}
        nodes = {key: each for key, each in nodes.items() if each.get("style") != "invis"}
        self.nodes = {each["name"]: each for each in nodes.values()}
        self.edges = [
            each | {"tail": nodes[each["tail"]]["name"], "head": nodes[each["head"]]["name"]}
            for each in drawn.get("edges", [])
        ]

    def box(self, name):
        node = self.nodes[name]
        centre = np.array(node["pos"].split(","), float)
        half = 36 * np.array([node["width"], node["height"]], float)
        return np.r_[centre - half, centre + half]

    def struck_boxes(self):
        """Each edge with a box that it runs through, or passes within 3 points of."""
        names = [name for name, node in self.nodes.items() if node.get("shape") != "point"]
        boxes, found = np.array([self.box(name) for name in names]), []
        for edge in self.edges:
            # An edge ends a little inside the bounds of a double frame or a rounded corner.
            depths = [6 if name in (edge["tail"], edge["head"]) else -3 for name in names]
            hit = touched(boxes + np.outer(depths, [1, 1, -1, -1]), path_of(edge))
            found += [(edge["tail"], edge["head"], name) for name in itertools.compress(names, hit)]
        return found

    def stray_ends(self):
        """The boxes that an edge joins at the top or the bottom, and so seems to run through."""
        found = []
        for edge in self.edges:
            for name, (_, y) in zip(
                (edge["tail"], edge["head"]), path_of(edge)[[0, -1]], strict=True
            ):
                _, bottom, _, top = self.box(name)
                if self.nodes[name]["shape"] != "point" and not bottom < y < top:
                    found.append(name)
        return found

    def struck_words(self):
        shown = [word for each in (*self.nodes.values(), *self.edges) for word in words_of(each)]
        boxes = np.array([box for _, box in shown])
        hit = sum((touched(boxes, path_of(e)) for e in self.edges), np.zeros(len(boxes)))
        return [word for word, _ in itertools.compress(shown, hit)]


def path_of(edge):
    controls = np.array(next(op["points"] for op in edge["_draw_"] if op["op"] == "b"))
    pieces = []
    for a, b, c, d in (controls[k : k + 4] for k in range(0, len(controls) - 1, 3)):
        t = np.linspace(0, 1, 8 + int(np.abs(d - a).sum() / 3))[:, None]
        pieces.append((1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d)
    return np.vstack(pieces)


def words_of(drawn):
    """Each piece of text of a node or an edge, with its box."""
    found = []
    for op in drawn.get("_ldraw_", []):
        if op["op"] == "F":
            size = op["size"]
        elif op["op"] == "T" and (word := op["text"].strip()):
            x, y = op["pt"]
            left = x - op["width"] * {"l": 0, "c": 0.5, "r": 1}[op["align"]]
            found.append((word, (left + 2, y, left + op["width"] - 1, y + 0.7 * size)))
    return found


def touched(boxes, points):
    x, y = points.T[:, :, None]
    left, bottom, right, top = boxes.T
    return ((left < x) & (x < right) & (bottom < y) & (y < top)).any(axis=0)


def drawn_texts(figure):
    """Every text that is really drawn, with its box in pixels."""
    found, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[text] = Text.get_window_extent(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", noting)
        figure.draw_without_rendering()
    return [(text.get_text(), box) for text, box in found.items()]


def faults_of(figure, texts=None):
    """Texts that overprint each other, or leave the figure."""
    texts = texts or drawn_texts(figure)
    boxes = np.array([box.padded(-0.5).extents for _, box in texts])
    low, high = boxes[:, :2], boxes[:, 2:]
    meet = ((low[:, None] < high) & (low < high[:, None])).all(axis=2)
    outside = (low < 0).any(axis=1) | (high > figure.bbox.size).any(axis=1)
    pairs = [(texts[i][0], texts[j][0]) for i, j in np.argwhere(np.triu(meet, 1))]
    return pairs + [text for text, _ in itertools.compress(texts, outside)]
