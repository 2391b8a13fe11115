"""Plots of a training run and of a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from tngraph.analysis.sweep_file import GAUSSIAN, varied_names
from tngraph.errors import InputError, check_type
from tngraph.netlist.model import Netlist, check_netlist
from tngraph.views.colours import DEEP_HOT, INK
from tngraph.views.plots.canvas import axes_or_new, plain

_COSTS = ("time", "entropy", "error_bound")
_MOST_LABELS = 14


def plot_loss(netlist: Netlist, ax: Axes | None = None) -> Axes:
    """The cross-entropy in each epoch, for each trained block."""
    check_netlist(netlist)
    if not netlist.training:
        raise InputError(
            f"nothing in `{netlist.name}` was trained", hint="use --strategy trained, or `@train`"
        )
    ax = axes_or_new(ax)
    for run in {each.loss: each for each in netlist.training}.values():
        ax.plot(
            np.arange(len(run.loss)) + 1,
            run.loss,
            label=f" {plain(run.block)}, hidden {list(run.hidden)}",
        )
    ax.set(xlabel="epoch", ylabel="cross-entropy", yscale="log", title="Training loss")
    ax.legend(frameon=False, fontsize="small")
    return ax


def plot_pareto(rows: Sequence[Mapping[str, Any]], ax: Axes | None = None) -> Axes:
    """A sweep's heat against its time, coloured by error. Points that none beats are ringed."""
    check_type(rows, list | tuple, "the rows of a sweep", "read a file with `tn.load_sweep`")
    usable = [row for row in rows if row["status"] == "ok" and all(row[cost] for cost in _COSTS)]
    if not usable:
        raise InputError("no point of the sweep has a working machine with neurons to plot")
    ax = axes_or_new(ax)
    costs = np.array([[row[cost] for cost in _COSTS] for row in usable], float)
    # Bounds under two laws of noise cannot be compared, so the true one alone has a front.
    gaussian = np.array([row.get("noise") == GAUSSIAN for row in usable])
    ranked, best = gaussian if gaussian.all() else ~gaussian, np.zeros(len(usable), bool)
    best[ranked] = pareto_front(costs[ranked])
    errors = costs[:, 2]
    scale = LogNorm(errors.min() / 3, errors.max() * 3)
    points = ax.scatter(
        costs[:, 0],
        costs[:, 1],
        c=errors,
        norm=scale,
        cmap="viridis",
        s=np.where(best, 60, 22),
        zorder=3,
    )
    ax.scatter(
        costs[best, 0],
        costs[best, 1],
        s=130,
        facecolors="none",
        edgecolors=INK,
        label="Pareto-optimal",
    )
    if gaussian.any():
        label = "Gaussian noise: the error is understated"
        times, heats = costs[gaussian, :2].T
        ax.scatter(times, heats, s=90, marker="x", color=DEEP_HOT, zorder=4, label=label)
    ax.figure.colorbar(points, ax=ax, label="error bound")
    ax.set(xscale="log", yscale="log", xlabel="time", ylabel="mean entropy production")
    ax.margins(0.14)
    varied = [name for name in varied_names(usable[0]) if name != "error"]
    labelled: dict[str, np.ndarray] = {}
    for row, point in sorted(zip(usable, costs, strict=True), key=lambda pair: pair[1][1]):
        labelled[
            ", ".join(plain(v if isinstance(v := row[n], str) else f"{n} {v}") for n in varied)
        ] = point
    for label, point in labelled.items() if len(labelled) <= _MOST_LABELS else ():
        ax.annotate(
            label,
            tuple(point[:2]),
            (0, 9),
            textcoords="offset points",
            ha="center",
            fontsize="x-small",
        )
    ax.set_title("Error, heat and time")
    ax.legend(frameon=False, fontsize="small")
    return ax


def pareto_front(costs: np.ndarray) -> np.ndarray:
    """Which rows no other row beats. Rounding moves costs, so within 5% they count as equal."""
    logs = np.log(costs)
    return np.array(
        [
            not ((logs <= row + 0.05).all(axis=1) & (logs < row - 0.05).any(axis=1)).any()
            for row in logs
        ]
    )
