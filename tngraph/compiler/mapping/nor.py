"""The strategy `nor`: ABC's best cover with NOR gates, of which NOT is the one of one input."""

import random
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tngraph.circuit.aig import FALSE, TRUE, Aig
from tngraph.circuit.gate import Threshold
from tngraph.compiler.costs import Prices
from tngraph.compiler.mapping.deepening import deepened
from tngraph.compiler.mapping.optimising import optimising, result_of
from tngraph.compiler.mapping.polarity import Realised
from tngraph.compiler.options import Options
from tngraph.formats.programs.running import Job
from tngraph.progress import Progress

_WIDEST_CELL = 6  # ABC's mappers take no wider gate
# `&put` brings back the graph that `&get` set aside, until `&nf` maps that very graph.
_FOR_AREA = ("amap -m", "&put; amap", "&put; map -a", "&nf -R 10000; &put")
_FOR_DELAY = ("amap -m", "&put; map", "&nf; &put")


def nor(width: int) -> Threshold:
    return Threshold((-1,) * width, 0)


@dataclass(frozen=True)
class NorNetwork:
    realised: Realised
    outputs: list[int]  # literals
    area: float
    delay: float

    @property
    def size(self) -> int:
        return len(self.realised)


def map_to_nor(
    aig: Aig,
    outputs: list[int],
    options: Options,
    prices: Prices,
    progress: Progress,
    use_abc: bool,
) -> Iterator[NorNetwork]:
    """The mapping of effort 1, and then those that a higher effort finds."""
    progress("mapping", 0, 1)
    mapper = _Mapper(aig.input_count, options, prices)
    best = mapper.plain(aig, outputs)
    scripts = [f"dc2; dc2; {mapper.ending}"] if use_abc else []
    with optimising(aig, outputs, scripts, mapper.files) as jobs:
        for job in jobs:
            best = min([best, *mapper.read(job)], key=mapper.rank)
    yield best
    if jobs:
        yield from deepened(mapper, best, options, progress, use_abc=True)


class _Mapper:
    def __init__(self, input_count: int, options: Options, prices: Prices) -> None:
        self._input_count, self._options = input_count, options
        mappers = _FOR_DELAY if options.is_timed else _FOR_AREA
        self._results = [f"out{k}.blif" for k in range(len(mappers))]
        steps = map("{}; write_blif {}".format, mappers, self._results)
        self.ending = "; ".join(["read_genlib nor.genlib; dch; &get", *steps])
        widest = min(options.mapped_fanin, _WIDEST_CELL)
        costs = self._costs = [0.0] + [
            prices.of(nor(k)) if options.is_physical else 1.0 for k in range(1, widest + 1)
        ]
        while widest > 2 and costs[widest] > 100 * costs[2]:
            widest -= 1
        self._widest = widest if options.is_physical else options.mapped_fanin
        library = _library(costs[: widest + 1], options.optimize == "time")
        self.files: Mapping[str, bytes] = {"nor.genlib": library}

    def rank(self, network: NorNetwork) -> tuple[float, float]:
        area, delay = network.area, network.delay
        return (delay, area) if self._options.is_timed else (area, delay)

    def plain(self, aig: Aig, outputs: list[int]) -> NorNetwork:
        return self._costed(*_map_plainly(aig, outputs, self._widest))

    def read(self, job: Job) -> list[NorNetwork]:
        if not result_of(job, self._results[-1]):
            return []
        texts = ((job.read(name) or b"").decode() for name in self._results)
        return [self._costed(*_read_gates(text)) for text in texts]

    def graph(self, mapped: NorNetwork, generator: random.Random) -> tuple[Aig, list[int]]:
        aig = Aig(self._input_count)
        literals = {literal: literal for literal in (FALSE, TRUE, *aig.inputs)}
        for literal, (operands, _) in mapped.realised.items():
            shuffled = generator.sample(operands, len(operands))
            literals[literal] = aig.any_of(literals[each] for each in shuffled) ^ 1
        return aig.trimmed([literals[each] for each in mapped.outputs])

    def remapped(self, mapped: NorNetwork, job: Job | None, generator: random.Random) -> NorNetwork:
        return min(self.read(job) if job else [], key=self.rank, default=mapped)

    def _costed(self, realised: Realised, outputs: list[int]) -> NorNetwork:
        arrivals: dict[int, float] = {}
        area = 0.0
        for literal, (operands, _) in realised.items():
            cost = self._costs[min(len(operands), len(self._costs) - 1)]
            delay = cost if self._options.optimize == "time" else 1
            arrivals[literal] = delay + max(arrivals.get(each, 0) for each in operands)
            area += cost
        return NorNetwork(realised, outputs, area, max(arrivals.values(), default=0))


def _library(costs: list[float], timed: bool) -> bytes:
    lines = [
        "GATE zero 0 O=CONST0;",
        "GATE one 0 O=CONST1;",
        "GATE wire 1 O=a; PIN * NONINV 1 999 1 0 1 0",
    ]
    for width in range(1, len(costs)):
        area = min(max(costs[width] / costs[2], 0.05), 100.0)  # `&nf` counts in whole numbers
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
