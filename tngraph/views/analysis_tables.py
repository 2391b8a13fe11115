"""Tables of an analysis and of a sweep."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from tngraph.analysis.costs.accounting import Analysis
from tngraph.analysis.costs.timekeeping import Timekeeping
from tngraph.analysis.laboratory.tolerance import Tolerance
from tngraph.physics.technology.units import Units
from tngraph.views.bounds_table import bounds_grid
from tngraph.views.data_sheet_table import data_sheet_grid
from tngraph.views.figure_rows import (
    droop_rows,
    entropy_rows,
    extreme_rows,
    heat_grid,
    own_clock_rows,
)
from tngraph.views.grid import Grid, figure, left_out

Item = TypeVar("Item")

_MOST_ROWS = 20


def analysis_grids(found: Analysis, most: int = _MOST_ROWS) -> list[Grid]:
    parts, units = found.parts, Units(found.kelvin)
    baths = (
        f"{parts['input_baths']:,} for inputs, {parts['fixed_baths']:,} fixed at "
        f"{parts['fixed_temperatures']:,} temperatures"
    )
    rows = [
        [
            "neurons",
            f"{parts['neurons']:,} in {parts['layers']:,} layers, "
            f"{parts['measurements']:,} measured",
        ],
        ["qubits", f"{parts['qubits']:,}"],
        ["baths", f"{baths}, and {parts['reservoirs']:,} finite reservoirs"],
        *extreme_rows(found.extremes, units),
        ["time", units.time(found.time, 4)],
        *entropy_rows(found.entropy, found.reset_entropy, units, found.entropy_ratio),
        *_clock_rows(found.clock, units),
        *own_clock_rows(found.own_clock, units),
        *droop_rows(found.droop, units),
        [
            "with no noise",
            "every pattern tried is right" if found.works else "SOME OUTPUTS ARE WRONG OR INVALID",
        ],
        [
            "with noise",
            f"{found.failures.count:,} of {found.evaluations:,} evaluations fail: {found.failures}",
        ],
        ["error bound", f"{figure(found.error_bound)} (exact model, thermal noise, worst inputs)"],
    ]
    for quantity in ("entropy", "time", "error"):
        leaders = ", ".join(f"{name} {share:.0%}" for name, share in found.dominant(quantity))
        if leaders:
            rows.append([f"most {quantity}", leaders])
    grids = [
        Grid(f"{found.name}, {found.model} model", (), rows, [found.note]),
        heat_grid(found.heat, units),
        _error_grid(found, most),
    ]
    if 0 < len(found.channel) * len(found.outputs) <= 2 * most:
        grids.append(_channel_grid(found.channel))
    grids.append(_neuron_grid(found, most))
    if found.layers:
        grids.append(_layer_grid(found, most))
    if found.bounds.neurons:
        grids.append(bounds_grid(found.bounds, most))
    grids.append(data_sheet_grid(found.data_sheet, units))
    return grids + (_tolerance_grids(found.tolerance) if found.tolerance else [])


def _clock_rows(clock: Timekeeping | None, units: Units) -> list[list[str]]:
    if clock is None:
        return []
    beats = f"{clock.ticks:.4g} beats with a jitter of {100 * clock.jitter:.2g}%"
    return [
        [
            "clock entropy",
            f"{units.entropy(clock.entropy)} more, for the least Erker clock: {beats}",
        ]
    ]


def _error_grid(found: Analysis, most: int) -> Grid:
    outputs = _ranked(found.outputs, most, lambda each: each.analytic_invalid)
    rows = [
        [
            o.name,
            str(o.wrong),
            _chance(o.analytic_wrong),
            str(o.invalid),
            _chance(o.analytic_invalid),
        ]
        for o in outputs[:most]
    ]
    method = (
        f"Brackets are 95% intervals. Analytic: over {found.analytic_patterns:,} patterns; "
        f"{found.analytic_method}."
    )
    header = ["output", "wrong, sampled", "analytic", "invalid, sampled", "analytic"]
    return Grid(
        "Error rates", header, rows, [*left_out(len(outputs), most, "outputs"), method], left=1
    )


def _channel_grid(channel: Sequence[Mapping[str, Any]]) -> Grid:
    rows = [
        ["".join(map(str, row["inputs"].values())), name, *(_chance(p) for p in chances.values())]
        for row in channel
        for name, chances in row["outputs"].items()
    ]
    names = " ".join(channel[0]["inputs"]) if channel else ""
    return Grid("Channel p(y|x)", [f"x = {names}", "output", "p(0)", "p(1)", "p(X)"], rows, left=2)


def _neuron_grid(found: Analysis, most: int) -> Grid:
    units = Units(found.kelvin)
    neurons = _ranked(found.neurons, most, lambda each: each.entropy)
    rows = [
        [
            n.name,
            str(n.layer),
            str(n.qubits),
            units.time(n.run_time),
            units.entropy(n.entropy),
            figure(n.margin and n.margin / (found.kelvin or 1)),
            *map(figure, (n.margin_sigmas, n.misread)),
        ]
        for n in neurons[:most]
    ]
    margin = "margin in 1/K" if units else "margin in β"
    header = ["neuron", "layer", "qubits", "run time", "entropy", margin, "in σ", "misread"]
    return Grid(
        "Neurons", header, rows, left_out(len(neurons), most, "neurons with less entropy"), left=1
    )


def _layer_grid(found: Analysis, most: int) -> Grid:
    units = Units(found.kelvin)
    layers = _ranked(found.layers, most, lambda each: each.time)
    rows = [
        [str(e.layer), str(e.neurons), units.time(e.time), units.entropy(e.entropy), e.slowest]
        for e in layers[:most]
    ]
    return Grid(
        "Layers",
        ["layer", "neurons", "time", "entropy", "slowest"],
        rows,
        left_out(len(layers), most, "quicker layers"),
    )


def _tolerance_grids(found: Tolerance) -> list[Grid]:
    working = found.working
    share = f"{working.rate:.1%} [{working.low:.1%}, {working.high:.1%}]"
    rows = [
        [
            "yield",
            f"{share}: {working.count:,} of {working.total:,} machines are right on "
            f"{found.patterns:,} patterns",
        ]
    ]
    ranked = [
        [
            s.parameter,
            f"{s.neuron} and {s.count - 1} alike" if s.count > 1 else s.neuron,
            f"{s.margin_lost:.0%}",
        ]
        for s in found.sensitive
    ]
    return [
        Grid(
            f"Fabrication tolerance of {100 * found.tolerance:g}%",
            (),
            rows,
            found.method.replace(". ", ".\n").splitlines(),
        ),
        Grid(
            "Most sensitive parameters",
            ["parameter", "neuron", "margin lost at 1 σ"],
            ranked,
            left=2,
        ),
    ]


def _ranked(items: list[Item], most: int, size: Callable[[Item], float]) -> list[Item]:
    """In their own order if all fit a table, and otherwise with the largest first."""
    return items if len(items) <= most else sorted(items, key=lambda each: -size(each))


def _chance(value: float) -> str:
    if 0.999 < value < 1 - 1e-12:
        return f"1-{1 - value:.2g}"
    return figure(value) if value > 1e-300 else "<1e-300"
