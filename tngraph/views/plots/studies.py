"""Plots of a training run and of a sweep."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from tngraph.analysis.costs.bounds import reading_floor
from tngraph.analysis.sweeps.storage import GAUSSIAN, SECONDS, varied_names
from tngraph.compiler.options import Options
from tngraph.errors import InputError, check_type, counted
from tngraph.netlist.model import Netlist, check_netlist
from tngraph.physics.technology.presets import TECHNOLOGY_KEYS
from tngraph.physics.technology.units import BOLTZMANN
from tngraph.views.colours import DEEP_HOT, INK, UNKNOWN
from tngraph.views.plots.canvas import axes_or_new, line_style, plain, set_legend, set_title
from tngraph.views.plots.floor import FLOOR, floor_label
from tngraph.views.plots.labels import PointLabels
from tngraph.views.plots.rulers import Ruler

_COSTS = ("time", "entropy", "error_bound")
_OPTIONS = {*Options().stated(), *TECHNOLOGY_KEYS, "run_time_scale"}
_LIKE_ERRORS = 10  # bounds within this factor are of one order
_LEAST_TIE = 1.05  # rounding moves costs by nearly so much
_MOST_BLOCKS = 12
_LOOSEST_FLOORED = 0.1  # a reading that fails more often needs next to no entropy


def plot_loss(netlist: Netlist, ax: Axes | None = None) -> Axes:
    """Plot the cross-entropy in each epoch, for up to 12 trained blocks.

    Args:
        netlist: One that was compiled with `strategy="trained"`, or from a `@train` block.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.

    Returns:
        The Axes.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.Circuit.from_truth_table("0001"), strategy="trained")
        >>> tn.plot_loss(netlist).get_ylabel()
        'cross-entropy'
    """
    check_netlist(netlist)
    if not netlist.training:
        raise InputError(
            f"nothing in `{netlist.name}` was trained", hint="use --strategy trained, or `@train`"
        )
    ax = axes_or_new(ax)
    runs = list({each.loss: each for each in netlist.training}.values())
    title = "Training loss"
    if len(runs) > _MOST_BLOCKS:
        title += f" of the {_MOST_BLOCKS} blocks of {len(runs)} that took longest"
        runs = sorted(runs, key=lambda run: -len(run.loss))[:_MOST_BLOCKS]
    for index, run in enumerate(runs):
        label = f" {plain(run.block)}, hidden {list(run.hidden)}"
        ax.plot(np.arange(len(run.loss)) + 1, run.loss, label=label, **line_style(index))
    Ruler().over(0, [len(run.loss) for run in runs], margin=0.03).mark(ax.xaxis, "epoch")
    losses = Ruler().over(*(run.loss for run in runs), margin=0.05, logarithmic=True)
    losses.mark(ax.yaxis, "cross-entropy")
    set_title(ax, title)
    set_legend(ax, ncols=2 if all(len(run.block) < 22 for run in runs) else 1)
    return ax


def plot_pareto(rows: Sequence[Mapping[str, Any]], ax: Axes | None = None) -> Axes:
    """Plot a sweep's entropy against its time, coloured by error, with its Pareto front ringed.

    A point is ringed if no rival beats it in time and entropy, by enough to be seen. Its rivals are
    the designs of the same circuit that meet its `error`; if that was not varied, those whose bound
    is under ten times its own. The floor is about ln(1/error), at the largest bound.

    Args:
        rows: From `sweep` or `load_sweep`. Those that failed are left out.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.

    Returns:
        The Axes, in natural units (k_B = ħ = 1), or in SI if every row has `seconds`.

    Example:
        >>> import tngraph as tn
        >>> circuit = tn.parse("circuit flip(a) -> (y) { y = ~a }")
        >>> tn.plot_pareto(tn.sweep(circuit, {"error": [1e-3, 1e-9]}, workers=1)).get_title()
        'Entropy, time and error'
    """
    check_type(rows, list | tuple, "the rows of a sweep", "read a file with `tn.load_sweep`")
    usable = [row for row in rows if row["status"] == "ok" and all(row[cost] for cost in _COSTS)]
    if not usable:
        raise InputError("no point of the sweep has a working machine with neurons to plot")
    ax, named = axes_or_new(ax), varied_names(usable[0])
    costs = np.array([[row[cost] for cost in _COSTS] for row in usable], float)
    seconds = np.array([row.get(SECONDS) for row in usable], float)
    if in_si := SECONDS not in named and bool((seconds > 0).all()):
        costs[:, 0], costs[:, 1] = seconds, BOLTZMANN * costs[:, 1]
    varied = [name for name in named if len({row[name] for row in usable}) > 1]
    gaussian = np.array([row.get("noise") == GAUSSIAN for row in usable])
    best, rule = _front(usable, costs, varied, gaussian)
    places, (times, heats, errors) = costs[:, :2], costs.T
    scale = LogNorm(errors.min() / 3, min(errors.max() * 3, max(errors.max(), 1)))
    sizes = np.where(best, 50, 22)
    points = ax.scatter(times, heats, c=errors, norm=scale, cmap="viridis", s=sizes, zorder=3)
    ax.scatter(times[best], heats[best], s=130, facecolors="none", edgecolors=INK, label=rule)
    if gaussian.any():
        label = "Gaussian noise: the error is understated"
        ax.scatter(
            times[gaussian], heats[gaussian], 90, DEEP_HOT, marker="x", zorder=4, label=label
        )
    bar = ax.figure.colorbar(points, ax=ax).ax
    Ruler().over(bar.get_ylim(), logarithmic=True).mark(bar.yaxis, "error bound")
    Ruler("s" if in_si else "").over(times, margin=0.16).mark(ax.xaxis, "time")
    floors = _draw_floor(ax, errors[~gaussian], in_si)
    Ruler.of_entropy(in_si).over(heats, floors, margin=0.16).mark(
        ax.yaxis, "mean entropy production"
    )
    _label_designs(ax, usable, places, [name for name in varied if name != "error"], best)
    omitted = len(rows) - len(usable)
    note = f" ({counted(omitted, 'failed or empty point')} left out)" if omitted else ""
    set_title(ax, f"Entropy, time and error{note}")
    set_legend(ax)
    return ax


def _draw_floor(ax: Axes, errors: np.ndarray, in_si: bool) -> list[float]:
    """That of the loosest design holds for all. The speed relation's differs with each design."""
    if not errors.size or errors.max() > _LOOSEST_FLOORED:
        return []
    floor = (BOLTZMANN if in_si else 1.0) * float(reading_floor(errors.max()))
    ax.axhline(floor, label=floor_label("at the largest error", errors.max(), in_si), **FLOOR)
    return [floor]


def pareto_front(
    costs: np.ndarray, allowed: np.ndarray | None = None, ties: np.ndarray | float = _LEAST_TIE
) -> np.ndarray:
    """Which rows of (time, entropy, error) no row beats whose error is below their `allowed` one.

    Times and entropies count as equal within the factors `ties`.
    """
    logs, errors = np.log(costs[:, :2]) / np.log(ties), costs[:, 2]
    allowed = _LIKE_ERRORS * errors if allowed is None else allowed
    rivals = (logs[errors < most] - row for row, most in zip(logs, allowed, strict=True))
    return np.array([not ((r <= 1).all(axis=1) & (r < -1).any(axis=1)).any() for r in rivals])


def _front(
    rows: Sequence[Mapping[str, Any]], costs: np.ndarray, varied: list[str], gaussian: np.ndarray
) -> tuple[np.ndarray, str]:
    """Which rows are on it, and the rule in words."""
    allowed, rivals = _LIKE_ERRORS * costs[:, 2], f"with under {_LIKE_ERRORS} times its error"
    if "error" in varied:
        targets = [row["error"] or Options().error for row in rows]
        allowed, rivals = 1.001 * np.maximum(targets, costs[:, 2]), "that meets its error target"
    parameters = [name for name in varied if name not in _OPTIONS]
    circuits = defaultdict(list)
    # Bounds under two laws of noise cannot be compared, so the true one alone has a front.
    for index in np.flatnonzero(gaussian if gaussian.all() else ~gaussian).tolist():
        circuits[tuple(rows[index][name] for name in parameters)].append(index)
    # A lead of a hundredth of an axis cannot be seen, and should not make up for decades.
    ties = np.maximum(np.exp(np.ptp(np.log(costs[:, :2]), axis=0) / 100), _LEAST_TIE)
    best = np.zeros(len(rows), bool)
    for members in circuits.values():
        best[members] = pareto_front(costs[members], allowed[members], ties)
    each = f" of each {plain(', '.join(parameters))}" if parameters else ""
    return best, (
        f"Pareto front{each}: no design {rivals}\nis better in time or entropy and as good in the "
        f"other;\ntimes within ×{ties[0]:.3g} and entropies within ×{ties[1]:.3g} count as equal"
    )


def _label_designs(
    ax: Axes,
    rows: Sequence[Mapping[str, Any]],
    places: np.ndarray,
    names: list[str],
    best: np.ndarray,
) -> None:
    """Rows that differ only in their error target are joined, and share a label."""
    designs = defaultdict(list)
    for index in np.argsort(-places[:, 1]).tolist():
        designs[", ".join(_setting(name, rows[index][name]) for name in names)].append(index)
    joined = [places[members] for members in designs.values() if len(members) > 1]
    path = np.vstack([np.empty((0, 2)), *(np.vstack([each, [np.nan] * 2]) for each in joined)])
    if joined:
        ax.plot(*path.T, color=UNKNOWN, zorder=1, label="one design at several error targets")
    in_turn = sorted(designs.items(), key=lambda design: not best[design[1]].any())
    PointLabels(ax, [(label, members[0]) for label, members in in_turn if label], places, path)


def _setting(name: str, value: Any) -> str:
    if isinstance(value, str):
        return plain(value)
    return plain(f"{name} {value:.6g}" if isinstance(value, float) else f"{name} {value}")
