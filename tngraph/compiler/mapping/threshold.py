"""The strategy `threshold`: cover several forms of the graph, and rewire the best."""

import numpy as np

from tngraph.circuit.aig import Aig
from tngraph.compiler.costs import Prices
from tngraph.compiler.mapping.catalogue import SLOTS, Catalogue, make_catalogue
from tngraph.compiler.mapping.covering import Cover, choose_cover
from tngraph.compiler.mapping.cuts import enumerate_cuts
from tngraph.compiler.mapping.logic import Logic, cell_of, trivial_literal
from tngraph.compiler.mapping.matches import find_matches, make_helpers
from tngraph.compiler.mapping.merging import flatten_wide, merge_wide
from tngraph.compiler.mapping.optimising import optimising, result_of
from tngraph.compiler.mapping.resubstitution import Rewirer, Rules
from tngraph.compiler.options import Options
from tngraph.formats.aiger_binary import PackedAig, decode_from_abc, pack
from tngraph.progress import Progress

_FOR_AREA = "dc2; dc2; &get; &dch; &w out.aig"
_FOR_DEPTH = "dc2; dch; if -g -K 4; strash; dch; if -g -K 4; strash; &get; &dch; &w out.aig"
# The leaves of the windows, pass by pass. Varying them shows each neuron other neighbours.
_FIRST_PASSES = (8, 10)
_LATER_PASSES = (9, 12, 8, 10, 7, 11, 9, 10)


def map_to_thresholds(
    aig: Aig,
    outputs: list[int],
    cares: list[int] | None,
    options: Options,
    prices: Prices,
    progress: Progress,
    use_abc: bool,
) -> Logic:
    timed = options.is_timed
    scripts = ([_FOR_AREA, _FOR_DEPTH] if timed else [_FOR_AREA]) if use_abc else []
    steps = 1 + len(scripts) + len(_LATER_PASSES)
    with optimising(aig, outputs, scripts) as jobs:
        progress("mapping", 0, steps)
        catalogue = make_catalogue(options.mapped_fanin, prices.of_cell)
        helpers = make_helpers(catalogue)
        unit = np.where(np.isfinite(catalogue.prices), catalogue.prices > 0, np.inf)
        delays = catalogue.prices if options.optimize == "time" else unit
        rules = Rules(catalogue, delays, options.mapped_fanin, timed, cares)

        def mapped(graph: PackedAig) -> Rewirer:
            matches = find_matches(
                graph, enumerate_cuts(graph, catalogue.prices), catalogue, helpers
            )
            cover = choose_cover(
                matches, graph.input_count, graph.outputs, catalogue.prices, delays, timed
            )
            rewirer = Rewirer(cover, rules, (options.seed or 0) % 2**62)
            for leaves in _FIRST_PASSES:
                rewirer.improve(leaves)
            return rewirer

        # The graph as written stays a candidate: ABC does not know that a full adder is cheap.
        candidates = [mapped(pack(aig, outputs))]
        for job in jobs:
            progress("mapping", len(candidates), steps)
            if data := result_of(job, "out.aig"):
                candidates.append(mapped(decode_from_abc(data)))

    def rank(each: Rewirer) -> tuple[float, float]:
        return (round(each.delay, 6), each.area) if timed else (round(each.area, 6), each.delay)

    candidates.sort(key=rank)
    finalists = candidates if candidates[0].size < 300 else candidates[:1]
    for step, leaves in enumerate(_LATER_PASSES, steps - len(_LATER_PASSES)):
        progress("mapping", step, steps)
        for each in finalists:
            each.improve(leaves)
    logic = _as_logic(min(finalists, key=rank).result(), catalogue)
    if options.mapped_fanin > SLOTS and options.optimize != "time":
        logic = flatten_wide(logic, options.mapped_fanin) if timed else logic
        logic = merge_wide(logic, options.mapped_fanin, prices.of_cell)
    progress("mapping", steps, steps)
    return logic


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
