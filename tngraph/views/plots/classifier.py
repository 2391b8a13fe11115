"""A classifier's decision regions, and what its accuracy costs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.patches import Patch
from scipy.ndimage import distance_transform_edt

from tngraph.errors import InputError, counted
from tngraph.learning.evaluation import UNDECIDED, classification_of, labelled_shares
from tngraph.learning.studies import FACTORS, at_other_sizes, decision_map, plane_of
from tngraph.netlist.classification import FORMATS, Feature
from tngraph.netlist.model import Netlist
from tngraph.physics.technology.units import BOLTZMANN
from tngraph.views.colours import COLD, HOT
from tngraph.views.plots.canvas import axes_or_new, plain, set_legend, set_title
from tngraph.views.plots.labels import PointLabels
from tngraph.views.plots.rulers import Ruler

_MOST_POINTS, _MOST_NAMED = 2000, 10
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
    """Plot a classifier's simulated class over two inputs, with the rows of data on top.

    Args:
        netlist, data, labels: As for `classify`. The other inputs are at their medians in `data`.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        x, y: Two of `netlist.inputs`; by default those that move the neurons most.

    Returns:
        The Axes, in the units of the data.

    Example:
        >>> import tngraph as tn
        >>> X, y = [[0.0, 1.0], [1.0, 0.0], [4.0, 5.0], [5.0, 4.0]], ["low", "low", "high", "high"]
        >>> tn.plot_regions(tn.Classifier().fit(X, y).netlist_, X, y).get_title()
        'Simulated class, and 4 rows'
    """
    stated, (shares, truth) = classification_of(netlist), labelled_shares(netlist, data, labels)
    plane, count = plane_of(netlist, shares, x, y), len(stated.classes)
    choices = decision_map(netlist, np.quantile(shares, 0.5, axis=0, method="lower"), plane)
    palette = colormaps["tab20"](np.resize(np.r_[0:20:2, 1:20:2], count))  # strong colours first
    colours, ax = np.vstack([palette, _NO_CLASS]), axes_or_new(ax)
    (left, right), (bottom, top) = (stated.features[index].span for index in plane)
    ax.imshow(
        colours[choices],
        origin="lower",
        extent=(left, right, bottom, top),
        aspect="auto",
        alpha=0.3,
        interpolation="nearest",
    )
    shown = slice(None, None, -(-len(shares) // _MOST_POINTS))
    numbers = {name: index for index, name in enumerate(stated.classes)}
    marks = [UNDECIDED] if truth is None else [numbers.get(n, UNDECIDED) for n in truth[shown]]
    across, up = ([left, bottom] + shares[shown][:, plane] * [right - left, top - bottom]).T
    ax.scatter(
        across, up, s=16, c=colours[marks], edgecolors="white", linewidths=0.4, clip_on=False
    )
    entries = list(zip(palette, stated.classes, strict=True))
    if count > _MOST_NAMED:  # too many to tell apart by colour
        entries = []
        _name_regions(ax, choices, stated.classes)
    entries += [((0.7, 0.7, 0.7), "undecided")] if (choices == UNDECIDED).any() else []
    entries += [(_NO_CLASS, "no known label")] if UNDECIDED in marks else []
    ax.legend(
        [Patch(color=colour) for colour, _ in entries],
        [plain(name) for _, name in entries],
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
    )
    for axis, index in zip((ax.xaxis, ax.yaxis), plane, strict=True):
        _label_axis(axis, netlist.inputs[index], stated.features[index])
    others = ", other inputs at their medians" if len(netlist.inputs) > 2 else ""
    some = "" if len(across) == len(shares) else f"{len(across):,} of "
    set_title(ax, f"Simulated class{others}, and {some}{counted(len(shares), 'row')}")
    return ax


def _label_axis(axis: Axis, name: str, feature: Feature) -> None:
    holds = FORMATS[feature.format or "number"]
    axis.set_label_text(plain(f"{name} (s)" if holds == "duration" else name))
    if holds == "date":  # in days since 1970, as Matplotlib's own dates are
        axis.set_major_locator(marks := AutoDateLocator(minticks=3, maxticks=7))
        axis.set_major_formatter(ConciseDateFormatter(marks))


def _name_regions(ax: Axes, choices: np.ndarray, classes: Sequence[str]) -> None:
    """At the point of each that lies furthest from its border."""
    (left, right, bottom, top), names, points = ax.images[-1].get_extent(), [], []
    for index in np.setdiff1d(choices, [UNDECIDED]).tolist():
        depth = distance_transform_edt(np.pad(choices == index, 1))[1:-1, 1:-1]
        up, across = np.add(np.unravel_index(depth.argmax(), depth.shape), 0.5) / depth.shape
        names.append(plain(classes[index]))
        points.append([left + across * (right - left), bottom + up * (top - bottom)])
    labels = [(name, row) for row, name in enumerate(names)]
    PointLabels(ax, labels, np.reshape(points, (-1, 2)), marked=False)


def plot_accuracy(
    netlist: Netlist, data: Any, labels: Any = None, ax: Axes | None = None, *, seed: int = 0
) -> Axes:
    """Plot a classifier's accuracy under thermal noise, as its trained neurons are resized.

    Args:
        netlist, data, labels: As for `classify`. The true classes must be known.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        seed: For the noise.

    Returns:
        The Axes: accuracy in percent, with its 95% interval, against the mean entropy of one
        prediction. That is in k_B, or in SI if the technology has `kelvin`.

    Example:
        >>> import tngraph as tn
        >>> X, y = [[0.0], [1.0], [4.0], [5.0]], ["low", "low", "high", "high"]
        >>> tn.plot_accuracy(tn.Classifier().fit(X, y).netlist_, X, y).get_xlabel()
        'mean entropy of one prediction ($k_B$)'
    """
    shares, truth = labelled_shares(netlist, data, labels)
    if truth is None:
        raise InputError("accuracy needs the true classes, and these rows have no label column")
    runs = at_other_sizes(netlist, shares, truth, seed)
    units = netlist.technology.units
    entropy = [(BOLTZMANN if units else 1) * run.entropy.mean() for run in runs]
    rates = [rate for run in runs if (rate := run.accuracy)]
    low, middle, high = 100 * np.array([(each.low, each.rate, each.high) for each in rates]).T
    ax, own = axes_or_new(ax), FACTORS.index(1.0)
    ax.plot(entropy, middle, "o-", color=COLD, markersize=4, label="resized")
    ax.fill_between(entropy, low, high, color=COLD, alpha=0.15, linewidth=0, label="95% interval")
    ax.plot(entropy[own], middle[own], "o", color=HOT, markersize=8, label="this netlist")
    Ruler.of_entropy(units).over(entropy, margin=0.05).mark(
        ax.xaxis, "mean entropy of one prediction"
    )
    Ruler("%").over(low, high, margin=0.05, logarithmic=False).mark(ax.yaxis, "accuracy")
    set_title(ax, f"Accuracy on {len(shares):,} rows, with thermal noise")
    set_legend(ax, ncols=3)
    return ax
