"""The strategy `nor`: ABC's best cover with NOR gates, of which NOT is the one of one input."""

import re
from collections import Counter

from tngraph.circuit.aig import Aig
from tngraph.circuit.gate import Threshold
from tngraph.compiler.costs import Prices
from tngraph.compiler.mapping.optimising import optimising, result_of
from tngraph.compiler.mapping.polarity import Realised
from tngraph.compiler.options import Options

_WIDEST_CELL = 6  # ABC's mappers take no wider gate
# `&put` brings back the graph that `&get` set aside, until `&nf` maps that very graph.
_FOR_AREA = ("amap -m", "&put; amap", "&put; map -a", "&nf -R 10000; &put")
_FOR_DELAY = ("amap -m", "&put; map", "&nf; &put")


def nor(width: int) -> Threshold:
    return Threshold((-1,) * width, 0)


def map_to_nor(
    aig: Aig, outputs: list[int], options: Options, prices: Prices, use_abc: bool
) -> tuple[Realised, list[int]]:
    """The neurons by their literals, and the outputs' literals."""
    timed = options.is_timed
    mappers = _FOR_DELAY if timed else _FOR_AREA
    steps = (f"{each}; write_blif out{k}.blif" for k, each in enumerate(mappers))
    script = "; ".join(["read_genlib nor.genlib; dc2; dc2; dch; &get", *steps])
    widest = min(options.mapped_fanin, _WIDEST_CELL)
    costs = [0.0] + [
        prices.of(nor(k)) if options.is_physical else 1.0 for k in range(1, widest + 1)
    ]
    while widest > 2 and costs[widest] > 100 * costs[2]:
        widest -= 1
    candidates = [
        _map_plainly(aig, outputs, widest if options.is_physical else options.mapped_fanin)
    ]
    library = {"nor.genlib": _library(costs[: widest + 1], options.optimize == "time")}
    with optimising(aig, outputs, [script] if use_abc else [], library) as jobs:
        for job in jobs:
            if result_of(job, f"out{len(mappers) - 1}.blif"):
                texts = ((job.read(f"out{k}.blif") or b"").decode() for k in range(len(mappers)))
                candidates += map(_read_gates, texts)

    def rank(candidate: tuple[Realised, list[int]]) -> tuple[float, float]:
        arrivals: dict[int, float] = {}
        area = 0.0
        for literal, (operands, _) in candidate[0].items():
            cost = costs[min(len(operands), len(costs) - 1)]
            delay = cost if options.optimize == "time" else 1
            arrivals[literal] = delay + max(arrivals.get(each, 0) for each in operands)
            area += cost
        latest = max(arrivals.values(), default=0)
        return (latest, area) if timed else (area, latest)

    return min(candidates, key=rank)


def _library(costs: list[float], timed: bool) -> bytes:
    lines = [
        "GATE zero 0 O=CONST0;",
        "GATE one 0 O=CONST1;",
        "GATE wire 1 O=a; PIN * NONINV 1 999 1 0 1 0",
    ]
    for width in range(1, len(costs)):
        area = max(costs[width] / costs[2], 0.05)
        delay = f"{area if timed else 1:.3f} 0"
        function = f"!({'+'.join('abcdef'[:width])})"
        lines.append(f"GATE nor{width} {area:.3f} O={function}; PIN * INV 1 999 {delay} {delay}")
    return "\n".join([*lines, ""]).encode()


def _read_gates(blif: str) -> tuple[Realised, list[int]]:
    rows = [
        line.split() for line in re.sub(r"\\\r?\n", " ", blif).splitlines() if line.startswith(".")
    ]
    ports = {row[0]: row[1:] for row in rows if row[0] in (".inputs", ".outputs")}
    literals = {name: 2 * index for index, name in enumerate(ports[".inputs"], 1)}
    realised: Realised = {}
    made: dict[tuple[int, ...], int] = {}
    for command, kind, *pins in (row for row in rows if row[0] in (".gate", ".barbuf")):
        *sources, target = (
            [pin.partition("=")[2] for pin in pins] if command == ".gate" else [kind, *pins]
        )
        if command == ".gate" and kind.startswith("nor"):
            # ABC repeats a gate for each output that shows it.
            operands = tuple(sorted(map(literals.__getitem__, sources)))
            literals[target] = made.setdefault(operands, 2 * len(literals) + 2)
            realised[literals[target]] = operands, nor(len(operands))
        else:
            literals[target] = literals[sources[0]] if sources else int(kind == "one")
    return realised, [literals[name] for name in ports[".outputs"]]


def _map_plainly(aig: Aig, outputs: list[int], widest: int) -> tuple[Realised, list[int]]:
    """Each tree of ANDs becomes a NOR of inverted operands."""
    first = aig.input_count + 1
    readers = Counter(literal >> 1 for pair in aig.ands for literal in pair)
    readers.update(literal >> 1 for literal in outputs)
    wanted = set(outputs)
    realised: Realised = {}
    for variable in reversed(range(1, first + len(aig.ands))):
        if 2 * variable + 1 in wanted:
            realised[2 * variable + 1] = (2 * variable,), nor(1)
            wanted.add(2 * variable)
        if variable >= first and 2 * variable in wanted:
            pending = list(aig.ands[variable - first])
            operands: list[int] = []
            while pending:
                literal = pending.pop()
                own = literal & 1 == 0 and literal >> 1 >= first and readers[literal >> 1] == 1
                if own and len(pending) + len(operands) + 2 <= widest:
                    pending += aig.ands[(literal >> 1) - first]
                else:
                    operands.append(literal ^ 1)
            realised[2 * variable] = tuple(operands), nor(len(operands))
            wanted.update(operands)
    return dict(reversed(realised.items())), outputs
