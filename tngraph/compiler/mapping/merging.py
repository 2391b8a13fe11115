"""Merging a cone of neurons into one of more than four inputs."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from tngraph.circuit.aig import Aig, all_patterns
from tngraph.circuit.gate import Threshold
from tngraph.circuit.lowering import lower_threshold
from tngraph.circuit.truth import from_array, pattern_bits, to_array
from tngraph.compiler.mapping.catalogue import Price
from tngraph.compiler.mapping.logic import Cell, Logic, cell_of
from tngraph.compiler.weights import HEAVIEST, separate

WIDEST = 12
_DETOUR = 4  # how far past the fan-in a cut may grow, in the hope that it closes again
_MOST_OPENED = 24


def merge_wide(logic: Logic, fanin: int, price: Price) -> Logic:
    """From the outputs back, take for each neuron the cut that frees most, if that is cheaper."""
    fanin = min(fanin, WIDEST)
    cells = dict(logic.cells)
    readers = Counter(source for sources, _ in cells.values() for source in sources)
    readers.update(output >> 1 for output in logic.outputs)
    supports = _small_supports(logic, fanin)
    known: dict[tuple[int, int], Threshold | None] = {}
    for root in reversed(logic.cells):
        if not readers[root]:
            continue
        cuts = {*_cuts(cells, root, readers, fanin), *filter(None, [supports[root]])}
        cones = {cut: _cone(cells, root, cut) for cut in cuts}
        freed = {cut: _freed(cells, cone, readers) for cut, cone in cones.items()}
        for cut in sorted(cuts, key=lambda each: (-len(freed[each]), len(each), each)):
            function = _identify(cells, cones[cut], cut, known) if freed[cut] else None
            if function is None:
                continue
            merged = cell_of([2 * leaf for leaf in cut], function)
            if merged[0] and price(merged[1]) < sum(
                price(cells[v][1]) for v in (root, *freed[cut])
            ):
                _replace(cells, readers, root, merged)
                break
    return Logic(
        logic.input_count, {v: cell for v, cell in cells.items() if readers[v]}, logic.outputs
    )


def flatten_wide(logic: Logic, fanin: int) -> Logic:
    """Let neurons on the longest paths take cuts that reach further back, whatever that frees."""
    fanin = min(fanin, WIDEST)
    supports = _small_supports(logic, fanin)
    known: dict[tuple[int, int], Threshold | None] = {}
    levels: Counter[int] = Counter()
    quickest = dict(logic.cells)

    def level(leaves: tuple[int, ...]) -> int:
        return 1 + max((levels[leaf] for leaf in leaves), default=0)

    for root, (sources, _) in logic.cells.items():
        cuts = {
            *_cuts(logic.cells, root, levels, fanin, latest=True),
            *filter(None, [supports[root]]),
        }
        for cut in sorted(cuts, key=lambda each: (level(each), len(each), each)):
            if level(cut) < level(sources) and (
                found := _identify(logic.cells, _cone(logic.cells, root, cut), cut, known)
            ):
                quickest[root] = cell_of([2 * leaf for leaf in cut], found)
                break
        levels[root] = level(quickest[root][0])
    depth = max((levels[output >> 1] for output in logic.outputs), default=0)
    deadlines = {output >> 1: depth for output in logic.outputs}
    cells = {}
    for root, cell in reversed(logic.cells.items()):
        if root in deadlines:
            cells[root] = cell if level(cell[0]) <= deadlines[root] else quickest[root]
            for source in cells[root][0]:
                deadlines[source] = min(deadlines.get(source, depth), deadlines[root] - 1)
    return Logic(logic.input_count, dict(reversed(cells.items())), logic.outputs)


def _replace(cells: dict[int, Cell], readers: Counter[int], root: int, merged: Cell) -> None:
    dropped, cells[root] = list(cells[root][0]), merged
    readers.update(merged[0])
    for source in dropped:
        readers[source] -= 1
        if not readers[source] and source in cells:
            dropped += cells[source][0]


def _small_supports(logic: Logic, most: int) -> dict[int, tuple[int, ...] | None]:
    supports: dict[int, tuple[int, ...] | None] = {v: (v,) for v in range(logic.input_count + 1)}
    for variable, (sources, _) in logic.cells.items():
        parts = [supports[source] for source in sources]
        joined = sorted({leaf for part in parts for leaf in part or ()})
        supports[variable] = tuple(joined) if all(parts) and len(joined) <= most else None
    return supports


def _cuts(
    cells: dict[int, Cell], root: int, counts: Counter[int], most: int, latest: bool = False
) -> Iterator[tuple[int, ...]]:
    """Open each fan-in first in turn, and then always the leaf that widens the cut least.

    `counts` holds each node's readers. With `latest` it holds levels, and the latest leaf is next.
    """
    for first in filter(cells.__contains__, cells[root][0]):
        leaves, seen, opened = set(cells[root][0]), set(cells[root][0]), first
        for _ in range(_MOST_OPENED):
            leaves = leaves - {opened} | set(cells[opened][0]) - seen
            seen |= leaves
            if len(leaves) <= most:
                yield tuple(sorted(leaves))
            ranks = [
                (-counts[v] if latest else len(set(cells[v][0]) - seen), counts[v], -v)
                for v in leaves
                if v in cells
            ]
            if not ranks or len(leaves) > most + _DETOUR:
                break
            opened = -min(ranks)[2]


def _cone(cells: dict[int, Cell], root: int, cut: tuple[int, ...]) -> list[int]:
    inner, seen = [root], {root, *cut}
    for variable in inner:
        fresh = [source for source in cells[variable][0] if source not in seen]
        seen.update(fresh)
        inner += fresh
    return sorted(inner)


def _freed(cells: dict[int, Cell], cone: list[int], readers: Counter[int]) -> list[int]:
    lost = Counter(cells[cone[-1]][0])
    freed = []
    for variable in reversed(cone[:-1]):
        if lost[variable] == readers[variable]:
            freed.append(variable)
            lost.update(cells[variable][0])
    return freed


def _identify(
    cells: dict[int, Cell],
    cone: list[int],
    cut: tuple[int, ...],
    known: dict[tuple[int, int], Threshold | None],
) -> Threshold | None:
    width = len(cut)
    aig = Aig(width)
    literals = dict(zip(cut, aig.inputs, strict=True))
    for variable in cone:
        sources, function = cells[variable]
        literals[variable] = lower_threshold(aig, function, [literals[each] for each in sources])
    columns = all_patterns(width)
    (truth,) = aig.evaluate(columns, 1 << width, [literals[cone[-1]]])
    influence = []
    for position, column in enumerate(columns):
        high, low = (truth & column) >> (1 << position), truth & ~column
        if high & ~low and low & ~high:
            return None
        influence.append(high.bit_count() - low.bit_count())
    # In order of influence, with every input rising, like functions are solved only once.
    order = sorted(range(width), key=lambda position: -abs(influence[position]))
    falling = sum(1 << position for position in range(width) if influence[position] < 0)
    standard = from_array(
        to_array(truth, width)[pattern_bits(width) @ (1 << np.array(order)) ^ falling]
    )
    if (standard, width) not in known:
        known[standard, width] = separate(standard, standard ^ (1 << (1 << width)) - 1, width)
    if (found := known[standard, width]) is None or sum(found.weights) > HEAVIEST:
        return None
    found = Threshold(tuple(found.weights[order.index(k)] for k in range(width)), found.threshold)
    for position in range(width):
        found = found.with_input_negated(position) if falling >> position & 1 else found
    return found
