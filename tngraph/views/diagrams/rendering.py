"""DOT text, and the Graphviz inside the pygraphviz wheel."""

import html
import importlib.util
import re
import sys
from pathlib import Path

import pydot

from tngraph.errors import InputError, printable
from tngraph.formats.programs.running import started
from tngraph.views.colours import FAINT, INK

FONT = "DejaVu Sans"
_SECONDS = 45
_LONGEST_NAME = 40
_ORDINARY = "0123456789_abcdeghknopqsuvxyzβΣ"
# In a process of its own a layout can be stopped, and can have its own fonts.
# On Python 3.11.2, which Debian 12 ships, pygraphviz cannot write the picture to a path itself.
_RENDER = """
import os, pathlib, sys
sys.excepthook = lambda kind, error, trace: print(f"{kind.__name__}: {error}")
os.environ["FONTCONFIG_FILE"] = os.path.abspath("fonts.conf")
import pygraphviz
graph = pygraphviz.AGraph(string=pathlib.Path("graph.dot").read_text("utf-8"))
pathlib.Path("picture").write_bytes(graph.draw(format=sys.argv[1], prog="dot"))
"""
_FONTS = "<fontconfig><dir>fonts</dir><cachedir>cache</cachedir>{}</fontconfig>"
_SYSTEM_FONTS = '<include ignore_missing="yes">/etc/fonts/fonts.conf</include>'


def new_graph(title: str, *captions: str) -> pydot.Dot:
    name = f'<font point-size="17"><b>{text(title)}</b></font>'
    heading = lines(name, *map(small, captions), " ")
    graph = pydot.Dot(
        "diagram", graph_type="digraph", rankdir="LR", label=f"<{heading}>", labelloc="t"
    )
    for key, value in {
        "fontname": f'"{FONT}"',
        "fontcolor": f'"{INK}"',
        "pad": 0.25,
        "nodesep": 0.28,
    }.items():
        graph.set(key, value)
    shared = {"fontname": f'"{FONT}"', "fontcolor": f'"{INK}"', "color": f'"{INK}"'}
    graph.set_node_defaults(
        label='"\\N"', fontsize=13, style="filled", fillcolor="white", penwidth=1.3, **shared
    )
    graph.set_edge_defaults(fontsize=11, arrowsize=0.7, penwidth=1.2, **shared)
    return graph


def text(name: str) -> str:
    """A user's text for an HTML-like label."""
    name = printable(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")
    name = name.replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")
    # Graphviz takes a lone `]` for the end of a section, and a backslash for an escape.
    return html.escape(name).replace("\\", "\\\\").replace("]", "&#93;") or " "


def lines(*rows: str) -> str:
    """Markup, one row above the next. `<br/>` would set rows of different sizes too close."""
    cells = "".join(f"<tr><td>{row}</td></tr>" for row in rows)
    return f'<table border="0" cellspacing="0" cellpadding="1">{cells}</table>'


def small(markup: str, colour: str = FAINT) -> str:
    return f'<font point-size="10.5" color="{colour}">{markup}</font>'


def width_of(markup: str) -> float:
    """In points, and rather too much than too little."""
    size = float(found[1]) if (found := re.search(r'<font point-size="(.*?)"', markup)) else 13
    shown = html.unescape(re.sub("<.*?>", "", markup))
    ems = sum(0.45 if c in " .,/[]fijlrt" else 0.7 if c in _ORDINARY else 1.1 for c in shown)
    return size * ems * (1 if "<b>" in markup else 0.9)


def render(dot: str, kind: str) -> bytes:
    if kind == "dot":
        return dot.encode()
    matplotlib = importlib.util.find_spec("matplotlib")
    fonts = Path(matplotlib.origin or "").parent / "mpl-data/fonts/ttf" if matplotlib else Path()
    beyond_dejavu = max(dot) > "\u2e00"
    files: dict[str, bytes | Path] = {
        "graph.dot": dot.encode(),
        "fonts.conf": _FONTS.format(_SYSTEM_FONTS * beyond_dejavu).encode(),
        "fonts": fonts,
    }
    with started([sys.executable, "-c", _RENDER, kind], files, _SECONDS) as job:
        finished, picture = job.wait(), job.read("picture")
        if not finished or job.process.returncode or not picture:
            cause = printable(job.log.strip()[:200]) or f"status {job.process.returncode}"
            reason = f"failed ({cause})" if finished else f"took over {_SECONDS} s"
            hint = "draw less, with --only OUTPUT or --collapse, or save it as .dot"
            raise InputError(f"the layout {reason}", hint=hint)
    # A viewer may lack DejaVu, so an SVG names others of about its width.
    family = f'font-family="{FONT}'.encode()
    return picture.replace(family, family + b",Verdana,sans-serif") if kind == "svg" else picture


def number(value: float, digits: int = 3) -> str:
    """With a true minus sign, and a power of ten as one."""
    mantissa, _, power = f"{value + 0.0:.{digits}g}".partition("e")
    raised = str(int(power or 0)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return mantissa.replace("-", "−") + (f"×10{raised}" if power else "")
