"""Tables of a simulation."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from tngraph.buses import Ports
from tngraph.errors import counted
from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.units import Units
from tngraph.simulation.flat import as_numbers, ports_of, split_around
from tngraph.simulation.result import Result
from tngraph.simulation.summary import Summary
from tngraph.views.figure_rows import droop_rows, entropy_rows, heat_grid
from tngraph.views.grid import Grid, left_out

_MOST_COLUMNS = 14
_MOST_TEMPERATURES = 9
_WIDEST_DECIMAL = 128  # bits


def result_grid(result: Result, most_rows: int | None = None) -> Grid:
    """Buses as numbers. Shots of a pattern that read alike share a row."""
    netlist, summary = result.netlist, result.summary
    first, (given, shown_ports) = next(result.rows(), {}), ports_of(netlist)
    inputs, outputs = _Columns(given, first.get("input_beta", {})), _Columns(shown_ports, ())
    temperatures = outputs.groups if len(outputs.groups) <= 4 else {"outputs": outputs.names[::-1]}
    units = netlist.technology.units
    shown = [f"{'T' if units else 'β'}({name})" for name in temperatures]
    header = [*inputs.groups, *outputs.groups, *shown, "entropy"]
    ticks = [] if result.ticks is None else ["tick"]
    rows, shots = [], "shot" in first
    for row, count in islice(_merged(result.rows()), most_rows):
        analogue = {
            name: units.temperature(beta, 4) if units else f"β={beta:g}"
            for name, beta in row.get("input_beta", {}).items()
        }
        cells = [
            *(str(row[key]) for key in ticks),
            *inputs.cells(row["inputs"], analogue),
            *outputs.cells(row["outputs"], {}),
        ]
        cells += [
            _betas([row["beta"][bit] for bit in bits[::-1]], netlist.technology)
            for bits in temperatures.values()
        ]
        cells.append(units.entropy(row["entropy"]))
        if shots:
            cells.append(f"{count:,}")
        if not summary.ok:
            cells.append(outputs.expectation(row["outputs"], row.get("expected", {})))
        rows.append(cells)
    notes = [*inputs.notes, *outputs.notes]
    if shots:
        header.append("shots")
        notes.append("β and entropy are those of the first such shot.")
    if not summary.ok:
        header.append("expected")
    if len(rows) == most_rows and len(result) > len(rows):
        notes.append(f"The first {most_rows} rows are shown.")
    if ticks:
        notes.append("A row shows the outputs before its tick's edge. An evaluation is one tick.")
    notes += [_verdict(summary), _legend(netlist.technology), _caveat(summary)]
    return Grid("", [*ticks, *header], rows, notes, divider=len(ticks) + len(inputs.groups))


def summary_grids(summary: Summary) -> list[Grid]:
    units = Units(summary.kelvin)
    rows = [
        ["evaluations", f"{summary.evaluations:,}"],
        ["wrong", "nothing to compare with" if summary.wrong is None else f"{summary.wrong:,}"],
        ["invalid", f"{summary.invalid:,}"],
        ["time", units.time(summary.time, 4)],
        *entropy_rows(summary.entropy, summary.reset_entropy, units),
        *droop_rows(summary.droop, units),
    ]
    ranked = sorted(
        summary.outputs.items(),
        key=lambda item: -(item[1]["invalid"] or 0) - (item[1]["wrong"] or 0),
    )
    counts = [
        [name, *("-" if n is None else f"{n:,}" for n in each.values())]
        for name, each in ranked[:16]
    ]
    more = left_out(len(ranked), 16, "outputs; --json lists all")
    return [
        Grid(f"{summary.name}, {summary.model} model", (), rows, [summary.note]),
        Grid("", ["output", "0", "1", "invalid", "wrong"], counts, more, left=1),
        heat_grid(summary.heat, units),
    ]


class _Columns:
    """Ports by bus, or as one string of bits when there are too many."""

    def __init__(self, ports: Ports, analogue: Collection[str]) -> None:
        self.names, self._signed, role = list(ports.names), ports.signed, ports.role
        self.groups = split_around(ports, analogue)
        self._joined = len(self.groups) > _MOST_COLUMNS
        self.notes = []
        if self._joined:
            self.groups = {f"{role}s": self.names[::-1]}
            self.notes = [
                f"The {role}s run from {ports.names[0]} on the left to {ports.names[-1]}."
            ]

    def cells(self, bits: Mapping[str, int | None], betas: Mapping[str, str]) -> list[str]:
        cells = []
        for label, members in self.groups.items():
            digits = "".join(
                "X" if bits[name] is None else str(bits[name]) for name in reversed(members)
            )
            if len(members) == 1 and members[0] in betas:
                cells.append(betas[members[0]])
            elif self._joined:
                cells.append(digits)
            elif "X" in digits:
                cells.append("X")
            else:
                row = np.array([[bits[name] for name in members]])
                (number,) = as_numbers(row, label in self._signed).tolist()
                cells.append(str(number) if len(members) <= _WIDEST_DECIMAL else hex(number))
        return cells

    def expectation(self, bits: Mapping[str, int | None], missed: Mapping[str, int]) -> str:
        triples = zip(self.groups.items(), self.cells({**bits, **missed}, {}), strict=True)
        return ",".join(
            f"{name}={cell}"
            for (name, members), cell in triples
            if not missed.keys().isdisjoint(members)
        )


def _merged(rows: Iterable[dict[str, Any]]) -> Iterable[tuple[dict[str, Any], int]]:
    first: dict[tuple[object, ...], dict[str, Any]] = {}
    counts: Counter[tuple[object, ...]] = Counter()
    for row in rows:
        if not row.get("shot"):
            yield from ((first[key], count) for key, count in counts.most_common())
            first, counts = {}, Counter()
        key = tuple(row["outputs"].values())
        first.setdefault(key, row)
        counts[key] += 1
    yield from ((first[key], count) for key, count in counts.most_common())


def _betas(values: list[float | None], technology: Technology) -> str:
    units = technology.units
    if len(values) <= _MOST_TEMPERATURES and units:
        return ", ".join("-" if beta is None else units.temperature(beta) for beta in values)
    if len(values) <= _MOST_TEMPERATURES:
        return " ".join(
            "-" if beta is None else f"{beta:.{3 if len(values) == 1 else 2}f}" for beta in values
        )
    hot = [beta for beta in values if beta is not None and beta < technology.midpoint]
    cold = [beta for beta in values if beta is not None and beta >= technology.midpoint]
    bounds = [f"≤{max(hot):.3f}" if hot else "", f"≥{min(cold):.3f}" if cold else ""]
    if units:
        bounds = [f"≥{units.temperature(max(hot))}"] if hot else []
        bounds += [f"≤{units.temperature(min(cold))}"] if cold else []
    return " ".join(filter(None, bounds)) or "-"


def _verdict(summary: Summary) -> str:
    units = Units(summary.kelvin)
    wrong = "" if summary.wrong is None else f"{summary.wrong:,} wrong, "
    droop = "" if summary.droop is None else f", worst droop {units.beta_difference(summary.droop)}"
    evaluations = counted(summary.evaluations, "evaluation")
    counts = f"{evaluations} ({summary.model}): {wrong}{summary.invalid:,} invalid"
    costs = f"time {units.time(summary.time)}, mean entropy {units.entropy(summary.entropy)}"
    return f"{counts}; {costs}{droop}"


def _legend(technology: Technology) -> str:
    """How a temperature in the table becomes a bit."""
    units = technology.units
    hot, cold = (units.temperature(level, 4) for level in technology.read_levels)
    if units:
        return f"An output is 0 if hot (T ≥ {hot}), and 1 if cold (T ≤ {cold})."
    return f"β is 1/temperature. An output is 0 if hot (β ≤ {hot}), and 1 if cold (β ≥ {cold})."


def _caveat(summary: Summary) -> str:
    if not summary.reset_entropy:
        return summary.note
    return f"{summary.note} The reset adds {Units(summary.kelvin).entropy(summary.reset_entropy)}."
