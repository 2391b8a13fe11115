"""A classifier's decision regions, and what its accuracy costs."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from tngraph.errors import InputError
from tngraph.learning.evaluation import UNDECIDED, classification_of, labelled_shares
from tngraph.learning.studies import FACTORS, at_other_sizes, decision_map, plane_of
from tngraph.netlist.model import Netlist
from tngraph.views.colours import COLD, HOT
from tngraph.views.plots.canvas import axes_or_new, plain

_MOST_POINTS, _MOST_NAMED = 2000, 16
_NO_CLASS = (0.0, 0.0, 0.0, 1.0)


def plot_regions(
    netlist: Netlist,
    data: Any,
    labels: Any = None,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
) -> Axes:
    """The simulated class over two inputs, with the others at their medians, under the rows."""
    stated, (shares, truth) = classification_of(netlist), labelled_shares(netlist, data, labels)
    plane, count = plane_of(netlist, shares, x, y), len(stated.classes)
    choices = decision_map(netlist, np.quantile(shares, 0.5, axis=0, method="lower"), plane)
    if count <= 10:
        palette = colormaps["tab10"](np.arange(count))
    else:
        palette = colormaps["turbo"](np.linspace(0, 1, count))
    colours, ax = np.vstack([palette, _NO_CLASS]), axes_or_new(ax)
    (left, right), (bottom, top) = (stated.features[index].span for index in plane)
    ax.imshow(
        colours[choices], origin="lower", extent=(left, right, bottom, top), aspect="auto",
        alpha=0.3, interpolation="nearest",
    )  # fmt: skip
    shown = slice(None, None, -(-len(shares) // _MOST_POINTS))
    numbers = {name: index for index, name in enumerate(stated.classes)}
    marks = [UNDECIDED] if truth is None else [numbers.get(n, UNDECIDED) for n in truth[shown]]
    across, up = ([left, bottom] + shares[shown][:, plane] * [right - left, top - bottom]).T
    ax.scatter(
        across, up, s=16, c=colours[marks], edgecolors="white", linewidths=0.4, clip_on=False
    )
    entries = list(zip(colours, stated.classes, strict=False))[:_MOST_NAMED]
    entries += [(colours[-1], "undecided")] if (choices == UNDECIDED).any() else []
    ax.legend(
        [Patch(color=colour) for colour, _ in entries], [plain(name) for _, name in entries],
        loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False,
    )  # fmt: skip
    ax.set(xlabel=plain(netlist.inputs[plane[0]]), ylabel=plain(netlist.inputs[plane[1]]))
    others = ", other inputs at their medians" if len(netlist.inputs) > 2 else ""
    ax.set_title(f"Simulated class{others}", fontsize="medium")
    return ax


def plot_accuracy(
    netlist: Netlist, data: Any, labels: Any = None, ax: Axes | None = None, *, seed: int = 0
) -> Axes:
    """Accuracy under thermal noise against entropy, as the trained neurons are resized."""
    shares, truth = labelled_shares(netlist, data, labels)
    if truth is None:
        raise InputError("accuracy needs the true classes, and these rows have no label column")
    runs = at_other_sizes(netlist, shares, truth, seed)
    entropy = [run.entropy.mean() for run in runs]
    rates = [rate for run in runs if (rate := run.accuracy)]
    low, middle, high = 100 * np.array([(each.low, each.rate, each.high) for each in rates]).T
    ax, own = axes_or_new(ax), FACTORS.index(1.0)
    ax.plot(entropy, middle, "o-", color=COLD, markersize=4, label="resized")
    ax.fill_between(entropy, low, high, color=COLD, alpha=0.15, linewidth=0, label="95% interval")
    ax.plot(entropy[own], middle[own], "o", color=HOT, markersize=8, label="this netlist")
    ax.set(xscale="log", xlabel="mean entropy of one prediction (k_B)", ylabel="accuracy (%)")
    ax.set_title(f"Accuracy on {len(shares):,} rows, with thermal noise", fontsize="medium")
    ax.legend(loc="lower right", frameon=False)
    return ax
