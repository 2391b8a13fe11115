"""What a classifier did on data, as tables."""

from collections.abc import Sequence

from tngraph.couplings.interface import LEAVES_OUT_CONTROL
from tngraph.errors import counted
from tngraph.learning.evaluation import NOT_PROVED, Predictions
from tngraph.learning.readings import Reading
from tngraph.views.grid import Grid

_NO_CLASS = "(undecided)"
_MOST_COLUMNS = 20


def report_grids(found: Predictions, rows: str) -> list[Grid]:
    """`rows` says which rows these are."""
    netlist, lines = found.netlist, [["rows", rows]]
    if rate := found.accuracy:
        interval = f"95% interval {rate.low:.1%} to {rate.high:.1%}"
        lines.append(
            ["accuracy", f"{rate.rate:.1%} ({rate.count:,} of {rate.total:,}; {interval})"]
        )
    widest = max((neuron.fanin for neuron in netlist.neurons), default=0)
    shape = f"{counted(netlist.depth, 'layer')}, with at most {counted(widest, 'input')}"
    units = netlist.technology.units
    reset = f"and {units.entropy(found.reset_entropy.mean())} to reset the reservoirs"
    lines += [
        ["undecided", f"{found.undecided:,}" + (", counted as wrong" if rate else "")],
        ["thermal noise", "on" if found.noise else "off; --noise adds it"],
        ["neurons", f"{len(netlist.neurons):,} in {shape}"],
        ["time", f"{units.time(netlist.time)} a prediction"],
        ["mean entropy", f"{units.entropy(found.entropy.mean())} a prediction, {reset}"],
    ]
    grids = [Grid(netlist.name, (), lines, [NOT_PROVED, LEAVES_OUT_CONTROL])]
    if confusion := found.confusion:
        header = ["true \\ read", *found.classes, _NO_CLASS]
        counts = [[name, *(f"{n:,}" for n in row)] for name, row in confusion.items()]
        grids.append(Grid("confusion matrix", header, counts, divider=1, left=1))
    return grids


def prediction_grid(found: Predictions) -> Grid:
    labelled = ["label"] if found.labels is not None else []
    rows = [
        [
            str(number),
            row["class"] or _NO_CLASS,
            *(row[key] for key in labelled),
            found.netlist.technology.units.entropy(row["entropy"]),
        ]
        for number, row in enumerate(found.rows(), 1)
    ]
    header = ["row", "class", *labelled, "entropy"]
    return Grid("", header, rows, divider=1, left=len(header) - 1)


def readings_grid(readings: Sequence[Reading], layout: str) -> Grid:
    """Of a wide table, columns that were read alike share a row."""
    groups: dict[str, list[Reading]] = {}
    for each in readings:
        key = each.read_as if len(readings) > _MOST_COLUMNS else each.column
        groups.setdefault(key, []).append(each)
    rows = []
    for first, *others in groups.values():
        name = f"{first.column} and {len(others):,} more" if others else first.column
        missing = sum(each.missing for each in (first, *others))
        values = "" if others else first.values
        rows.append([name, first.read_as, values, f"{missing:,}" if missing else ""])
    header = ["column", "read as", "values", "missing"]
    return Grid("", header, rows, [layout] if layout else [], divider=1, left=3)
