"""Choosing one match a node: for least delay, and then for least area."""

from dataclasses import dataclass

import numpy as np

from tngraph.compiler.mapping.catalogue import SLOTS
from tngraph.compiler.mapping.matches import Matches
from tngraph.kernels import kernel, subroutine

_FASTEST, _FLOW, _EXACT = range(3)
# Following a cone only so far keeps a long chain linear.
_MOST_FOLLOWED = 48


@dataclass(frozen=True)
class Cover:
    """Neurons of any polarity. Node 0 is false and the inputs follow; −1 pads the fan-ins."""

    input_count: int
    fanins: np.ndarray
    truths: np.ndarray
    outputs: np.ndarray  # literals


def choose_cover(
    matches: Matches,
    input_count: int,
    outputs: np.ndarray,
    prices: np.ndarray,
    delays: np.ndarray,
    timed: bool,
) -> Cover:
    """With `timed`, area is recovered only as far as the least delay allows."""
    count = len(matches.readers)
    chosen, references = np.zeros(count, np.int64), np.zeros(count, np.int64)
    arrival, flow, required = np.zeros(count), np.zeros(count), np.full(count, np.inf)
    readers, stack = matches.readers.copy(), np.empty(SLOTS * count + 8 * _MOST_FOLLOWED, np.int64)
    costs, lags = prices[matches.truths], delays[matches.truths]
    graph = matches.order, matches.starts, matches.leaves, costs, lags
    deadline = np.inf
    for mode in (_FASTEST if timed else _FLOW, _FLOW, _FLOW, _EXACT, _EXACT, _EXACT):
        _choose(mode, *graph, chosen, references, arrival, required, flow, readers, stack)
        if mode == _FASTEST:
            deadline = arrival[outputs >> 1].max(initial=0) * (1 + 1e-9)
        references[:], required[:] = np.bincount(outputs >> 1, minlength=count), np.inf
        required[outputs >> 1] = deadline
        _trace_back(matches.order, matches.leaves, lags, chosen, references, required)
        readers = np.maximum((readers + 2 * references) / 3, 1)
    used = matches.order[references[matches.order] > 0]
    numbers = np.append(np.arange(count), -1)
    numbers[used] = input_count + 1 + np.arange(len(used))
    fanins = np.vstack(
        [np.full((input_count + 1, SLOTS), -1), numbers[matches.leaves[chosen[used]]]]
    )
    truths = np.concatenate([np.zeros(input_count + 1, np.int64), matches.truths[chosen[used]]])
    return Cover(input_count, fanins, truths, numbers[outputs >> 1] << 1 | outputs & 1)


@kernel
def _choose(
    mode: int,
    order: np.ndarray,
    starts: np.ndarray,
    leaves: np.ndarray,
    costs: np.ndarray,
    lags: np.ndarray,
    chosen: np.ndarray,
    references: np.ndarray,
    arrival: np.ndarray,
    required: np.ndarray,
    flow: np.ndarray,
    readers: np.ndarray,
    stack: np.ndarray,
) -> None:
    graph = starts, leaves, costs, chosen, references, flow
    trial, whole = stack[4 * _MOST_FOLLOWED :], len(stack)
    for node in order:
        exact = mode == _EXACT and references[node] > 0
        before, released = chosen[node], 0
        if exact:
            released = _follow(before, -1, _MOST_FOLLOWED, stack, graph)[1]
        best, best_first, best_second, best_time, best_flow = -1, 0.0, 0.0, 0.0, 0.0
        for match in range(starts[node], starts[node + 1]):
            time, area = 0.0, costs[match]
            for slot in range(SLOTS):
                if leaves[match, slot] >= 0:
                    time = max(time, arrival[leaves[match, slot]])
                    area += flow[leaves[match, slot]]
            time += lags[match]
            first, second = (time, area) if mode == _FASTEST else (area, time)
            if time > required[node]:
                first, second = 1e300, time
            elif exact:
                first, taken = _follow(match, 1, _MOST_FOLLOWED, trial, graph)
                second = area
                for k in range(taken):
                    references[trial[k]] -= 1
            slack = 1e-9 * best_first
            if (
                best < 0
                or first < best_first - slack
                or (first <= best_first + slack and second < best_second)
            ):
                best, best_first, best_second, best_time, best_flow = (
                    match,
                    first,
                    second,
                    time,
                    area,
                )
        for k in range(released):
            references[stack[k]] += 1
        if exact and best != before:
            _follow(best, 1, whole, stack, graph)
            _follow(before, -1, whole, stack, graph)
        chosen[node], arrival[node], flow[node] = best, best_time, best_flow / readers[node]


@subroutine
def _follow(
    match: int, step: int, limit: int, log: np.ndarray, graph: tuple[np.ndarray, ...]
) -> tuple[float, int]:
    """Add `step` to the references below a match. Returns the area woken and the nodes logged."""
    starts, leaves, costs, chosen, references, flow = graph
    area, logged, done = 0.0, 0, 0
    while match >= 0:
        area += costs[match]
        for slot in range(SLOTS):
            if leaves[match, slot] >= 0:
                log[logged] = leaves[match, slot]
                logged += 1
        match = -1
        while match < 0 and done < logged:
            leaf = log[done]
            done += 1
            references[leaf] += step
            if references[leaf] == (step > 0) and starts[leaf] < starts[leaf + 1]:
                if logged < limit:
                    match = chosen[leaf]
                else:
                    area += flow[leaf]
    return area, logged


@kernel
def _trace_back(
    order: np.ndarray,
    leaves: np.ndarray,
    lags: np.ndarray,
    chosen: np.ndarray,
    references: np.ndarray,
    required: np.ndarray,
) -> None:
    for position in range(len(order) - 1, -1, -1):
        node = order[position]
        for slot in range(SLOTS if references[node] else 0):
            leaf = leaves[chosen[node], slot]
            if leaf >= 0:
                references[leaf] += 1
                required[leaf] = min(required[leaf], required[node] - lags[chosen[node]])
