"""Lines that several tables share, so that each figure is worded once."""

from collections.abc import Mapping

from tngraph.analysis.costs.figures import Extremes, OwnClock
from tngraph.physics.technology.units import Units
from tngraph.views.grid import Grid, figure

Rows = list[list[str]]

_BATHS = {
    "reference": "the collectors' reference baths",
    "modulator": "the modulators' baths",
    "input": "the input baths",
    "rail": "the rails that the agent offers",
    "reservoir": "the reservoirs",
    "environment": "the environment",
}


def entropy_rows(entropy: float, reset: float, units: Units, ratio: float | None = None) -> Rows:
    beside = (
        ""
        if ratio is None
        else f", which is {figure(ratio)} times {'k_B·' if units else ''}ln(1/error) a neuron"
    )
    rows = [["mean entropy", units.entropy(entropy, 4) + beside]]
    if reset:
        taken = "more, to take the reservoirs back to their start"
        rows.append(["reset entropy", f"{units.entropy(reset, 4)} {taken}"])
    return rows


def heat_grid(heat: Mapping[str, float], units: Units) -> Grid:
    rows = [[_BATHS[kind], units.heat(value, 4)] for kind, value in heat.items() if value]
    return Grid("", ["mean heat into", ""], rows, left=1)


def own_clock_rows(clock: OwnClock | None, units: Units) -> Rows:
    if clock is None:
        return []
    share, ticks = clock.jitter / clock.period, clock.retention / clock.period
    return [
        ["period", units.time(clock.period, 4)],
        ["jitter", f"σ = {units.time(clock.jitter, 2)}, or {figure(100 * share, 2)}% of a period"],
        [
            "a bit is held",
            f"at least {units.time(clock.retention, 2)} on average, or {figure(ticks, 2)} ticks",
        ],
    ]


def droop_rows(droop: float | None, units: Units) -> Rows:
    return [] if droop is None else [["worst droop", units.beta_difference(droop)]]


def extreme_rows(found: Extremes, units: Units) -> Rows:
    hottest, coldest = units.bath(found.hottest_bath), units.bath(found.coldest_bath)
    if found.hottest_bath < found.beta_hot:
        times = found.beta_hot / found.hottest_bath if found.hottest_bath > 0 else None
        hottest += f", {_times(times)} as hot as the hot rail"
    if found.coldest_bath > found.beta_cold:
        coldest += f", {_times(found.coldest_bath / found.beta_cold)} as cold as the cold rail"
    if found.hottest_bath < 0:
        hottest = f"{units.bath(found.hottest_bath)}, which no bath has"
    levels = found.beta_hot, found.beta_cold, found.read_low, found.read_high
    hot, cold, low, high = (units.bath(beta, 4 if units else 6) for beta in levels)
    bands = f"0 from {low}, and 1 up to {high}" if units else f"0 up to {low}, and 1 from {high}"
    return [
        ["rails", f"{hot} is 0, and {cold} is 1"],
        ["read levels", bands],
        ["hottest bath", hottest],
        ["coldest bath", coldest],
        ["largest gap", units.frequency(found.largest_gap, 4)],
    ]


def _times(factor: float | None) -> str:
    if factor is None:
        return "infinitely many times"
    return f"{factor:,.0f} times" if 100 <= factor < 1e6 else f"{factor:.3g} times"
