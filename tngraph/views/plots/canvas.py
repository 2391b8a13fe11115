"""What all plots share."""

import io
import re
import warnings
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from tngraph.compiler.loading import extension_of
from tngraph.errors import InputError, Location, printable
from tngraph.files import PathLike, check_target, write_file
from tngraph.physics.technology import Technology
from tngraph.views.colours import COLD, HOT

SIZE = (6.4, 4.2)
_FORMATS = ("png", "svg", "pdf")
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """One that pyplot does not keep, and that needs no screen."""
    return Figure(figsize=size, layout="constrained")


def plain(name: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return printable(name if len(name) <= 40 else name[:39] + "…").replace("$", r"\$")


def titled(subject: str, bits: Mapping[str, int]) -> str:
    held = ", ".join(f"{plain(name)} = {bit}" for name, bit in bits.items())
    return f"{subject}, with {held}" if 0 < len(held) < 45 else subject


def shade_bands(ax: Axes, technology: Technology) -> None:
    """The two ranges of β that read as a bit, out to the edges of the plot."""
    low, high = ax.get_ylim()
    low, high = (
        min(low, technology.beta_hot - 0.06 * technology.swing),
        max(high, technology.beta_cold + 0.06 * technology.swing),
    )
    ax.axhspan(low, technology.read_low, color=HOT, alpha=0.2, linewidth=0, zorder=0.6)
    ax.axhspan(technology.read_high, high, color=COLD, alpha=0.2, linewidth=0, zorder=0.6)
    ax.set_ylim(low, high)


def mark_temperatures(technology: Technology, *axes: Axis) -> None:
    """In SI, label these axes of β with temperatures. They stay linear in β."""
    if units := technology.units:
        for axis in axes:
            axis.set_major_formatter(FuncFormatter(lambda b, _: units.temperature(round(b, 12))))
            axis.set_label_text(re.sub("β|inverse temperature", "T", axis.get_label_text()))


def plot_format(path: PathLike) -> str:
    check_target(path)
    if extension_of(path) not in _FORMATS:
        raise InputError("a plot's name must end in .png, .svg or .pdf", Location(str(path)))
    return extension_of(path)


def figure_bytes(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=160, metadata=_UNDATED.get(kind))
    return stream.getvalue()


def save_figure(figure: Figure, path: PathLike) -> None:
    write_file(path, figure_bytes(figure, plot_format(path)))
