"""Lines that several tables share, so that each figure is worded once."""

from collections.abc import Mapping

from tngraph.analysis.figures import Extremes, OwnClock
from tngraph.views.grid import Grid, figure

Rows = list[list[str]]

_BATHS = {
    "reference": "the collectors' reference baths",
    "modulator": "the modulators' baths",
    "input": "the input baths",
    "rail": "the rails that the agent offers",
    "reservoir": "the reservoirs",
}


def entropy_rows(entropy: float, reset: float, ratio: float | None = None) -> Rows:
    beside = "" if ratio is None else f", which is {figure(ratio)} times ln(1/error) a neuron"
    rows = [["mean entropy", figure(entropy, 4) + beside]]
    if reset:
        taken = "more, to take the reservoirs back to their start"
        rows.append(["reset entropy", f"{figure(reset, 4)} {taken}"])
    return rows


def heat_grid(heat: Mapping[str, float]) -> Grid:
    rows = [[_BATHS[kind], figure(value, 4)] for kind, value in heat.items() if value]
    return Grid("", ["mean heat into", ""], rows, left=1)


def own_clock_rows(clock: OwnClock | None) -> Rows:
    if clock is None:
        return []
    share, ticks = clock.jitter / clock.period, clock.retention / clock.period
    return [
        ["period", figure(clock.period, 4)],
        ["jitter", f"σ = {figure(clock.jitter, 2)}, or {figure(100 * share, 2)}% of a period"],
        [
            "a bit is held",
            f"at least {figure(clock.retention, 2)} on average, or {figure(ticks, 2)} ticks",
        ],
    ]


def droop_rows(droop: float | None) -> Rows:
    return [] if droop is None else [["worst droop", f"{figure(droop)} in β"]]


def extreme_rows(found: Extremes) -> Rows:
    hottest, coldest = f"β = {found.hottest_bath:.4g}", f"β = {found.coldest_bath:.4g}"
    if found.hottest_bath < found.beta_hot:
        times = found.beta_hot / found.hottest_bath if found.hottest_bath > 0 else None
        hottest += f", {_times(times)} as hot as the hot rail"
    if found.coldest_bath > found.beta_cold:
        coldest += f", {_times(found.coldest_bath / found.beta_cold)} as cold as the cold rail"
    if found.hottest_bath < 0:
        hottest = f"β = {found.hottest_bath:.4g}, which no bath has"
    return [
        ["rails", f"β = {found.beta_hot:g} is 0, and β = {found.beta_cold:g} is 1"],
        ["read levels", f"0 up to β = {found.read_low:g}, and 1 from β = {found.read_high:g}"],
        ["hottest bath", hottest],
        ["coldest bath", coldest],
        ["largest gap", figure(found.largest_gap, 4)],
    ]


def _times(factor: float | None) -> str:
    if factor is None:
        return "infinitely many times"
    return f"{factor:,.0f} times" if 100 <= factor < 1e6 else f"{factor:.3g} times"
