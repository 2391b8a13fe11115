"""What all plots share."""

import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.transforms import ScaledTranslation

from tngraph.compiler.loading import extension_of
from tngraph.errors import InputError, Location, counted, printable
from tngraph.files import PathLike, check_target, write_file
from tngraph.physics.technology.model import Technology
from tngraph.views.colours import COLD, DEEP_COLD, DEEP_HOT, HOT, MIDDLE, UNKNOWN

SIZE = (6.4, 4.8)
HEAT = LinearSegmentedColormap.from_list(
    "heat", [DEEP_HOT, HOT, MIDDLE, COLD, DEEP_COLD]
).with_extremes(bad=UNKNOWN)
_DASHES = ("-", "--", "-.", ":", (0, (7, 3)), (0, (2, 2.5)), (0, (5, 2, 1, 2, 1, 2)), (0, (1, 3)))
_FORMATS = ("png", "svg", "pdf")
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def axes_or_new(ax: Axes | None, size: tuple[float, float] = SIZE) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """One that pyplot does not keep, and that needs no screen."""
    return Figure(figsize=size, layout="constrained")


def plain(name: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return printable(name if len(name) <= 40 else name[:39] + "…").replace("$", r"\$")


def inches_of(ax: Axes) -> tuple[float, float]:
    """Its width and height, which a layout may yet change a little."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def set_title(
    ax: Axes,
    subject: str,
    held: Mapping[str, int] | None = None,
    remarks: Mapping[str, str] | None = None,
) -> None:
    """With the bits of the inputs that are held and any remark on each, on the lines it needs."""
    bits, said = held or {}, {name: f" ({text})" for name, text in (remarks or {}).items()}
    stated = [f"{plain(name)} = {bit}{said.get(name, '')}" for name, bit in bits.items()]
    if len(stated) > 4:  # name the few that differ from the rest
        usual = int(2 * sum(bits.values()) > len(bits))
        odd = [each for each, bit in zip(stated, bits.values(), strict=True) if bit != usual]
        rest = f"{counted(len(bits) - len(odd), 'other input')} at {usual}"
        stated = [*odd, rest] if len(odd) <= 4 else [f"{len(odd)} inputs at {1 - usual}", rest]
    unbroken = ", ".join(each.replace(" ", "\xa0") for each in stated)
    title = f"{subject}, with {unbroken}" if stated else subject
    lines = textwrap.wrap(title, max(int(12.5 * inches_of(ax)[0]), 30), break_long_words=False)
    ax.set_title("\n".join(lines).replace("\xa0", " "), fontsize="medium")


def off_the_rails(betas: Mapping[str, float], technology: Technology) -> dict[str, str]:
    """For `set_title`: the temperature of each held input that is not at a rail."""
    bath = technology.units.bath
    return {name: bath(beta, 3) for name, beta in betas.items() if beta not in technology.rails}


def set_legend(ax: Axes, *entries: Sequence[Any], ncols: int = 1, **looks: Any) -> None:
    """Below the axes, where it covers nothing. With no layout to make room there, inside them."""
    looks |= {"fontsize": "small", "title_fontsize": "small"}
    if ax.figure.figure.get_layout_engine():
        below = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
        looks |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        looks |= {"ncols": ncols, "frameon": False}
    ax.legend(*entries, **looks)


def line_style(index: int) -> dict[str, Any]:
    """Forty differ. Of the first eight only the first is solid, so none hides another wholly."""
    return {"color": f"C{index % 10}", "linestyle": _DASHES[index % len(_DASHES)]}


def shade_bands(ax: Axes, technology: Technology) -> None:
    """The two ranges of β that read as a bit, out to the edges of the plot."""
    low, high = sorted(ax.get_ylim())
    looks: dict[str, Any] = {"alpha": 0.2, "linewidth": 0, "zorder": 0.6}
    ax.axhspan(technology.read_high, high, color=COLD, label="reads 1", **looks)
    ax.axhspan(low, technology.read_low, color=HOT, label="reads 0", **looks)


def show_evenly(
    ax: Axes, values: np.ndarray, extent: tuple[float, float, float, float], **looks: Any
) -> AxesImage:
    """An image whose pixels are of one size on any scale. Its extent is in the scales' places."""
    ax.set_autoscale_on(False)
    return ax.imshow(values, extent=extent, transform=ax.transLimits + ax.transAxes, **looks)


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
