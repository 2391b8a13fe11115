"""The table of a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

from tngraph.analysis.sweeps.storage import JUMPS, SECONDS, varied_names
from tngraph.physics.technology.units import Units
from tngraph.views.grid import Grid, figure

_MOST_NOTES = 5


def sweep_grid(rows: Sequence[Mapping[str, Any]]) -> Grid:
    varied = varied_names(rows[0])
    hidden = ["qubits", "droop", "patterns", "message", "setup", SECONDS]
    if all(row["noise"] == JUMPS for row in rows):
        hidden.append("noise")
    names = [name for name in rows[0] if name in varied or name not in hidden]
    cells = []
    for row in rows:
        shown = {**row, **({} if SECONDS in varied else _in_si(row))}
        cells.append(
            [figure(v) if isinstance(v := shown[n], float | None) else str(v) for n in names]
        )
    failures = dict.fromkeys(f"failed: {row['message']}" for row in rows if row["status"] != "ok")
    return Grid("", names, cells, list(failures)[:_MOST_NOTES], divider=len(varied))


def _in_si(row: Mapping[str, Any]) -> dict[str, str]:
    if row.get(SECONDS) is None:
        return {}
    # Any temperature serves: entropy does not depend on it, and it cancels in the time.
    units = Units(1.0)
    entropies = {name: units.entropy(row[name]) for name in ("entropy", "reset_entropy")}
    return {"time": units.time(row[SECONDS] / units.seconds), **entropies}
