"""Rewiring each neuron to other neurons, so that those below it are no longer needed.

Moves of equal cost are taken too, at random. They walk the network out of local minima.
"""

from dataclasses import dataclass

import numpy as np

from tngraph.circuit.aig import all_patterns
from tngraph.compiler.mapping import windows
from tngraph.compiler.mapping.catalogue import SLOTS, Catalogue
from tngraph.compiler.mapping.covering import Cover
from tngraph.compiler.mapping.divisors import BEST, NEEDS, WORKSPACE, kept_area, search
from tngraph.compiler.mapping.windows import CARE, MOST_LEAVES, MOST_MEMBERS, TARGET, next_random
from tngraph.compiler.mapping.wiring import (
    FIRST_READER,
    PLACE,
    REFERENCES,
    SEEN,
    SHOWN,
    TRUTH,
    VISITED,
    arrival,
    empty_nodes,
    link,
    link_all,
    sort_live,
    tighten,
    unlink,
)
from tngraph.kernels import kernel, subroutine

_WORDS = 1 << (MOST_LEAVES - 6)
_WIRE_AREA = 0.05


@dataclass(frozen=True)
class Rules:
    catalogue: Catalogue
    delays: np.ndarray
    fanin: int
    timed: bool
    cares: list[int] | None  # for each output, the input patterns on which it matters


class Rewirer:
    """A cover under improvement. Its last row stands in for every empty slot."""

    def __init__(self, cover: Cover, rules: Rules, seed: int) -> None:
        self._cover, self._rules = cover, rules
        count = len(cover.truths)
        nodes = self._nodes = empty_nodes(count + 1)
        nodes[:, :SLOTS] = nodes[:, FIRST_READER] = nodes[:, PLACE] = -1
        nodes[:count, :SLOTS], nodes[:count, TRUTH] = cover.fanins, cover.truths
        nodes[:, REFERENCES] = np.bincount(cover.outputs >> 1, minlength=count + 1)
        self._cares = self._care_rows()
        self._order = np.empty(count, np.int64)
        self._times = np.zeros((2, count + 1))  # arrival, and required time
        self._state = np.array([seed + 1], np.int64)
        prices = rules.catalogue.prices
        limits = np.array([min(rules.fanin, SLOTS), prices[prices > 0].min()])
        self._tables = np.maximum(prices, _WIRE_AREA), rules.delays, rules.catalogue.rising, limits
        self._patterns = _as_words(all_patterns(MOST_LEAVES))
        link_all(nodes)
        self._sort()

    @property
    def area(self) -> float:
        return float(self._rules.catalogue.prices[self._nodes[self._live, TRUTH]].sum())

    @property
    def delay(self) -> float:
        return float(self._times[0, self._live].max(initial=0))

    @property
    def size(self) -> int:
        return len(self._live)

    def improve(self, leaves: int) -> None:
        """Visit every neuron once, in windows of so many leaves."""
        whole = self._cover.input_count <= MOST_LEAVES and self._rules.cares is not None
        work = (
            np.zeros((windows.SCRATCH + 1, _WORDS), np.int64),
            np.zeros(WORKSPACE, np.int64),
            np.zeros((2, MOST_MEMBERS), np.int64),
            np.zeros((3, MOST_MEMBERS)),
        )
        setting = self._cover.input_count + 1, leaves, whole, self._rules.timed
        given = self._patterns, self._cares, self._tables, self._state
        _improve(self._nodes, self._live, self._times, *setting, *given, *work)
        self._sort()

    def result(self) -> Cover:
        first = self._cover.input_count + 1
        kept = np.concatenate([np.arange(first), self._live])
        numbers = np.full(len(self._nodes), -1)
        numbers[kept] = np.arange(len(kept))
        outputs = numbers[self._cover.outputs >> 1] << 1 | self._cover.outputs & 1
        rows = self._nodes[kept].astype(np.int64)
        return Cover(first - 1, numbers[rows[:, :SLOTS]], rows[:, TRUTH], outputs)

    def _sort(self) -> None:
        count = sort_live(
            self._nodes, self._cover.input_count + 1, self._order, self._times, self._rules.delays
        )
        self._live = self._order[:count].copy()

    def _care_rows(self) -> np.ndarray:
        """Row 0 holds the patterns that matter to any output; `SHOWN` picks a node's own row."""
        cares = self._rules.cares
        shown = (self._cover.outputs >> 1).tolist()
        if cares is None:
            self._nodes[shown, SHOWN] = 1
            return np.full((2, _WORDS), -1, np.int64)
        rows = {-1: 0}
        for node, care in zip(shown, cares, strict=True):
            rows[node] = rows.get(node, 0) | care
            rows[-1] |= care
        self._nodes[list(rows), SHOWN] = np.arange(len(rows))
        return _as_words(list(rows.values()))


def _as_words(columns: list[int]) -> np.ndarray:
    data = b"".join(column.to_bytes(8 * _WORDS, "little") for column in columns)
    return np.frombuffer(data, "<i8").reshape(-1, _WORDS).astype(np.int64)


@subroutine
def _weigh_members(
    nodes: np.ndarray,
    target: int,
    members: np.ndarray,
    leaves: int,
    count: int,
    prices: np.ndarray,
    terms: np.ndarray,
    work: np.ndarray,
) -> int:
    """Find the members that only the target needs, and return their set."""
    for index in range(count):
        work[BEST, index] = nodes[members[index], REFERENCES]
    own = 0
    for index in range(count, leaves - 1, -1):
        if index == count or not work[BEST, index]:
            node = target if index == count else members[index]
            own |= 0 if index == count else 1 << index
            for slot in range(SLOTS):
                if nodes[node, slot] >= 0:
                    work[BEST, nodes[nodes[node, slot], PLACE]] -= 1
    for index in range(count):
        node = members[index]
        terms[0, index] = prices[nodes[node, TRUTH]]
        work[NEEDS, index] = own & 1 << index
        for slot in range(SLOTS if index >= leaves else 0):
            if nodes[node, slot] >= 0:
                work[NEEDS, index] |= work[NEEDS, nodes[nodes[node, slot], PLACE]]
    return own


@kernel
def _improve(
    nodes: np.ndarray,
    order: np.ndarray,
    times: np.ndarray,
    first_gate: int,
    most_leaves: int,
    whole: bool,
    timed: bool,
    patterns: np.ndarray,
    cares: np.ndarray,
    tables: tuple[np.ndarray, ...],
    state: np.ndarray,
    values: np.ndarray,
    work: np.ndarray,
    lists: np.ndarray,
    terms: np.ndarray,
) -> None:
    prices, delays = tables[0], tables[1]
    members, inner = lists[0], lists[1]
    for target in order:
        if not nodes[target, REFERENCES]:
            continue
        most = MOST_MEMBERS // 2 if whole else most_leaves
        leaves, inners = windows.find_leaves(nodes, target, first_gate, most, members, inner, state)
        on_inputs = whole
        for index in range(leaves):
            on_inputs &= members[index] < first_gate
            nodes[members[index], SEEN] = 0
        for index in range(inners):
            nodes[inner[index], SEEN] = 0
        if on_inputs:
            leaves = first_gate - 1
        elif leaves > MOST_LEAVES:
            continue
        words = 1 << max(leaves - 6, 0)
        for index in range(leaves):
            members[index] = index + 1 if on_inputs else members[index]
            nodes[members[index], PLACE] = index
            for word in range(words):
                values[index, word] = patterns[index, word]
        windows.fetch_readers(nodes, members, leaves, work[BEST])
        count = windows.fill_window(nodes, target, members, leaves, inner[:inners], values, words)
        windows.simulate(nodes[target, TRUTH], nodes, target, values, TARGET, words)
        shown = nodes[target, SHOWN]
        for word in range(words):
            values[CARE, word] = (cares[shown, word] if on_inputs else -1) if shown else 0
        windows.add_observed(nodes, target, values, words)
        for word in range(words if on_inputs else 0):
            values[CARE, word] &= cares[0, word]

        own = _weigh_members(nodes, target, members, leaves, count, prices, terms, work)
        allowed = 0
        for index in range(count):
            node = members[index]
            settled = True  # whether its arrival can no longer change in this pass
            for slot in range(SLOTS):
                settled &= nodes[node, slot] < 0 or nodes[nodes[node, slot], VISITED] > 0
            terms[2, index] = arrival(nodes, node, times, delays) if timed else 0.0
            allowed |= (settled or not timed) << index
            # Lean on neurons that others need anyway, and on early ones.
            others = work[BEST, index] if node >= first_gate else 99
            pull = 0.3 + 1.0 / (1 + others) + next_random(state) / 2**30
            terms[1, index] = 0.01 * pull + (0.1 if times[0, node] + 1 > times[1, target] else 0.0)
        bound = kept_area(own, terms[0]) + prices[nodes[target, TRUTH]] + 1e-9
        for slot in range(SLOTS):
            bound += (
                terms[1, nodes[nodes[target, slot], PLACE]] if nodes[target, slot] >= 0 else 0.0
            )
        slowest = times[1, target] if timed else np.inf
        truth, size = search(
            values, count, words, allowed, terms, bound, slowest, tables, work, state
        )
        if truth >= 0:
            unlink(nodes, target)
            for slot in range(size):
                reads = windows.flip_input(truth, slot) != truth
                nodes[target, slot] = members[work[BEST, slot]] if reads else -1
            nodes[target, TRUTH] = truth
            link(nodes, target)
        for index in range(count - 1, -1, -1):
            nodes[members[index], PLACE] = -1
            if not nodes[members[index], REFERENCES]:
                unlink(nodes, members[index])
        for slot in range(SLOTS):
            if nodes[target, slot] >= first_gate:
                times[0, nodes[target, slot]] = arrival(nodes, nodes[target, slot], times, delays)
        times[0, target], nodes[target, VISITED] = arrival(nodes, target, times, delays), 1
        tighten(nodes, target, times, delays)
