"""Diagrams as Graphviz lays them out: no arrow strikes anything, and each ends at its weight."""

from functools import cache

import numpy as np
import pytest

import tngraph as tn
from tests.geometry import Layout, path_of, words_of
from tests.support import circuit, edited, example, random_circuit, reference
from tngraph.views.diagrams.drawing import Diagram


@cache
def compiled(name, **options):
    return tn.compile(example(name), **options)


def ticking():
    return reference("version2/counter_autonomous")


def reading_itself():
    netlist = tn.compile(circuit("y = nor(a, b)"), coupling="autonomous")
    return edited(netlist, "y", inputs=("a", "y"))


DIAGRAMS = {
    "alu": lambda: tn.draw(compiled("alu"), inputs={"a": 5, "b": 3, "op": 0}),
    "logic": lambda: tn.draw(example("alu")),
    "registers": lambda: tn.draw(compiled("processor")),
    "shift register": lambda: tn.draw(example("lfsr")),
    "held": lambda: tn.draw(circuit("y = reg(y)")),
    "flip-flops": lambda: tn.draw(tn.compile(circuit("y = reg(y ^ a)"), coupling="autonomous")),
    "loops": lambda: tn.draw(ticking(), collapse="none"),
    "self": lambda: tn.draw(reading_itself()),
    "clocked": lambda: tn.draw(reference("xor_clock_tapered")),
    "by instance": lambda: tn.draw(compiled("processor"), collapse="instance"),
    "by layer": lambda: tn.draw(compiled("alu"), collapse="layer"),
}
DIAGRAMS |= {
    f"random {seed}": lambda seed=seed: tn.draw(
        tn.compile(random_circuit(seed, most_gates=12)[0], strategy="direct")
    )
    for seed in range(3)
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_no_arrow_runs_through_a_box_or_a_word(name):
    layout = Layout(DIAGRAMS[name]())
    assert layout.edges
    assert (layout.struck_boxes(), layout.struck_words(), layout.stray_ends()) == ([], [], [])


def test_the_geometry_does_see_a_struck_box():
    layout = Layout(Diagram("digraph { splines=line; {rank=same; a -> b -> c; a -> c} }"))
    assert (layout.struck_boxes(), layout.struck_words()) == ([("a", "c", "b")], ["b"])


@pytest.mark.parametrize("make", [lambda: compiled("alu"), ticking], ids=["alu", "loops"])
def test_each_arrow_ends_at_the_row_with_its_source_and_its_weight(make):
    netlist = make()
    layout, found = Layout(tn.draw(netlist, collapse="none")), {}
    names = {f"s{index}": name for name, index in netlist.signal_index.items()}
    for edge in layout.edges:
        back = edge.get("dir") == "back"
        source, target = (edge["head"], edge["tail"]) if back else (edge["tail"], edge["head"])
        if target in names:
            tip = float(edge["pos"].split()[0].split(",")[2])
            row = [word for word, box in words_of(layout.nodes[target]) if box[1] < tip < box[3]]
            assert row[1:] == [names[source]]
            found[names[source], names[target]] = float(row[0].replace("−", "-"))
    assert found.keys() == {(source, n.name) for n in netlist.neurons for source in n.inputs}
    for neuron in netlist.neurons:
        ratios = neuron.signed_gaps[1:] / [found[source, neuron.name] for source in neuron.inputs]
        np.testing.assert_allclose(ratios, abs(ratios[0]), rtol=0.01)


def test_what_feeds_back_is_green_and_ends_at_its_register():
    netlist = compiled("counter")
    layout = Layout(tn.draw(netlist))
    green = {(e["head"], e["tail"]) for e in layout.edges if e["color"] == "#15803d"}
    keys = {name: f"s{index}" for name, index in netlist.signal_index.items()}
    assert green == {(keys[each.source], keys[each.name]) for each in netlist.registers}


@pytest.mark.parametrize("fanin", [2, 9])
def test_no_line_of_the_machine_strikes_a_word_or_a_qubit(fanin):
    netlist = tn.compile(circuit("y = nor(a)", f"a[{fanin}]"), strategy="direct")
    layout = Layout(tn.draw(netlist, view="machine", inputs={"a": 1}))
    shown = [word for node in layout.nodes.values() for word, _ in words_of(node)]
    assert (shown.count("h = 1"), layout.struck_words()) == (fanin, [])
    points = np.vstack([path_of(edge) for edge in layout.edges])
    for k in range(fanin + 1):
        low, high = layout.box(f"qubit{k}").reshape(2, 2)
        assert np.hypot(*(points - (low + high) / 2).T).min() > (high - low)[0] / 2 - 2
