"""The strategy `threshold`: cover several forms of the graph, and rewire the best."""

import functools
import itertools
import random
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tngraph.circuit.aig import FALSE, Aig
from tngraph.circuit.gate import Threshold
from tngraph.circuit.lowering import lower_threshold
from tngraph.compiler.costs import Prices
from tngraph.compiler.mapping.catalogue import SLOTS, Catalogue, make_catalogue
from tngraph.compiler.mapping.covering import Cover, choose_cover
from tngraph.compiler.mapping.cuts import enumerate_cuts
from tngraph.compiler.mapping.deepening import deepened, rank
from tngraph.compiler.mapping.logic import Logic, cell_of, trivial_literal
from tngraph.compiler.mapping.matches import find_matches, make_helpers, with_hoped_readers
from tngraph.compiler.mapping.optimising import WITH_CHOICES, graph_of, optimising
from tngraph.compiler.mapping.resubstitution import Rewirer, Rules
from tngraph.compiler.options import Options
from tngraph.formats.gates.aiger_binary import PackedAig, pack
from tngraph.formats.programs.running import Job
from tngraph.kernels import core_count
from tngraph.progress import Progress

_FOR_AREA = f"dc2; dc2; {WITH_CHOICES}"
_FOR_DEPTH = f"dc2; dch; if -g -K 4; strash; dch; if -g -K 4; strash; {WITH_CHOICES}"
# The leaves of the windows, pass by pass. Varying them shows each neuron other neighbours.
_FIRST_PASSES = (8, 10)
_LATER_PASSES = (9, 12, 8, 10, 7, 11, 9, 10)
_MAPPINGS_A_ROUND, _PASSES_A_MAPPING = 6, 4
_MOST_NEURONS_A_ROUND = 10_000
_MOST_LEFT_WAITING = 2_000  # neurons, whose passes take no time worth saving
_HOPES = (0, 0.25, 1, 1)
_ORDERS = tuple(itertools.permutations(range(SLOTS)))


def map_to_thresholds(
    aig: Aig,
    outputs: list[int],
    cares: list[int] | None,
    options: Options,
    prices: Prices,
    progress: Progress,
    use_abc: bool,
) -> Iterator[Logic]:
    """The mapping of effort 1, and then those that a higher effort finds."""
    timed = options.is_timed
    scripts = ([_FOR_AREA, _FOR_DEPTH] if timed else [_FOR_AREA]) if use_abc else []
    steps, seed = 1 + len(scripts) + len(_LATER_PASSES), (options.seed or 0) % 2**62
    with optimising(aig, outputs, scripts) as jobs:
        progress("mapping", 0, steps)
        mapper = _Mapper(cares, options, prices)
        # The graph as written stays a candidate: ABC does not know that a full adder is cheap.
        written = _Candidate(mapper, pack(aig, outputs), seed)
        # While ABC works, this core goes on with it in case it wins. No result depends on that.
        pays = written.first_size > _MOST_LEFT_WAITING and core_count() > 1
        while pays and written.passes and any(job.is_running for job in jobs):
            written.advance(len(written.passes) - 1)
        candidates = [written]
        for job in jobs:
            progress("mapping", len(candidates), steps)
            if graph := graph_of(job):
                candidates.append(_Candidate(mapper, graph, seed))
    candidates.sort(key=lambda each: each.first_rank)
    finalists = candidates if candidates[0].first_size < 300 else candidates[:1]
    for left in reversed(range(len(_LATER_PASSES))):
        progress("mapping", steps - left - 1, steps)
        for each in finalists:
            each.advance(left)
    best = min((each.rewirer for each in finalists), key=mapper.rank)
    logic = mapper.logic(best)
    progress("mapping", steps, steps)
    yield logic
    yield from map(mapper.logic, deepened(mapper, best, options, progress, bool(jobs)))


class _Candidate:
    """A cover, how it stood after the first passes, and the passes that it has yet to get."""

    def __init__(self, mapper: "_Mapper", graph: PackedAig, seed: int) -> None:
        self.rewirer = mapper.mapped(graph, seed, _FIRST_PASSES)
        self.first_rank, self.first_size = mapper.rank(self.rewirer), self.rewirer.size
        self.passes = list(_LATER_PASSES)

    def advance(self, left: int) -> None:
        while len(self.passes) > left:
            self.rewirer.improve(self.passes.pop(0))


class _Mapper:
    ending = WITH_CHOICES

    def __init__(self, cares: list[int] | None, options: Options, prices: Prices) -> None:
        self.files: Mapping[str, bytes] = {}
        self._options, self._prices = options, prices
        catalogue = self._catalogue = make_catalogue(options.mapped_fanin, prices.of_cell)
        self._helpers = make_helpers(catalogue)
        unit = np.where(np.isfinite(catalogue.prices), catalogue.prices > 0, np.inf)
        delays = catalogue.prices if options.optimize == "time" else unit
        self._rules = Rules(catalogue, delays, options.mapped_fanin, options.is_timed, cares)
        self._shape = functools.cache(functools.partial(_shape, catalogue))

    def rank(self, rewirer: Rewirer) -> tuple[float, float]:
        return rank(rewirer, self._rules.timed)

    def mapped(
        self, graph: PackedAig, seed: int, passes: Sequence[int], hope: float = 0
    ) -> Rewirer:
        rules, prices = self._rules, self._catalogue.prices
        matches = find_matches(graph, enumerate_cuts(graph, prices), self._catalogue, self._helpers)
        matches = with_hoped_readers(matches, hope) if hope else matches
        cover = choose_cover(
            matches, graph.input_count, graph.outputs, prices, rules.delays, rules.timed
        )
        rewirer = Rewirer(cover, rules, seed)
        for leaves in passes:
            rewirer.improve(leaves)
        return rewirer

    def graph(self, mapped: Rewirer, generator: random.Random) -> tuple[Aig, list[int]]:
        cover = mapped.result()
        aig, first = Aig(cover.input_count), cover.input_count + 1
        literals = [FALSE, *aig.inputs]
        rows = zip(cover.fanins[first:].tolist(), cover.truths[first:].tolist(), strict=True)
        for fanins, truth in rows:
            ands, root = self._shape(truth, generator.choice(_ORDERS))
            operands = [literals[source] if source >= 0 else FALSE for source in fanins]
            literals += aig.copy_from(ands, operands, [root])
        return aig.trimmed([literals[each >> 1] ^ each & 1 for each in cover.outputs.tolist()])

    def remapped(self, mapped: Rewirer, job: Job | None, generator: random.Random) -> Rewirer:
        """Each mapping is of the one before. New shapes of its neurons offer new cuts."""
        graph, found = graph_of(job) if job else None, []
        for _ in range(min(_MAPPINGS_A_ROUND, 2 + _MOST_NEURONS_A_ROUND // (mapped.size + 1))):
            graph = graph or pack(*self.graph(mapped, generator))
            passes = generator.sample(_LATER_PASSES, _PASSES_A_MAPPING)
            seed, hope = generator.getrandbits(62), generator.choice(_HOPES)
            mapped, graph = self.mapped(graph, seed, passes, hope), None
            found.append(mapped)
        return min(found, key=self.rank)

    def logic(self, rewirer: Rewirer) -> Logic:
        logic, fanin = _as_logic(rewirer.result(), self._catalogue), self._options.mapped_fanin
        if fanin <= SLOTS or self._options.optimize == "time":
            return logic
        from tngraph.compiler.mapping.merging import flatten_wide, merge_wide

        logic = flatten_wide(logic, fanin) if self._rules.timed else logic
        return merge_wide(logic, fanin, self._prices.of_cell)


def _shape(
    catalogue: Catalogue, truth: int, order: tuple[int, ...]
) -> tuple[list[tuple[int, int]], int]:
    """The nodes and root of a function's graph, which takes inputs of like weight in this order."""
    aig, function = Aig(SLOTS), catalogue.function(truth)
    reordered = Threshold(tuple(function.weights[slot] for slot in order), function.threshold)
    root = lower_threshold(aig, reordered, [aig.inputs[slot] for slot in order])
    return aig.ands, root


def _as_logic(cover: Cover, catalogue: Catalogue) -> Logic:
    first = cover.input_count + 1
    literals = list(range(0, 2 * first, 2))
    cells = {}
    rows = zip(cover.fanins[first:].tolist(), cover.truths[first:].tolist(), strict=True)
    for variable, (fanins, truth) in enumerate(rows, first):
        operands = [literals[source] if source >= 0 else 0 for source in fanins]
        sources, function = cell_of(operands, catalogue.function(truth))
        if len(sources) > 1:
            cells[variable] = sources, function
        literals.append(2 * variable if len(sources) > 1 else trivial_literal(sources, function))
    outputs = [literals[output >> 1] ^ output & 1 for output in cover.outputs.tolist()]
    return Logic(cover.input_count, cells, outputs)
