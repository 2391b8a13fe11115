import csv
import io
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import pytest

import tngraph as tn
from tests.support import abc, columns, error_of, example, needs_abc, random_circuit, reference

AWKWARD = ["=cmd|x", "u:1", "wire", "a\\", "β₀", "9", "q[1]", "p;rm", '<b>"&$x_', "exp", "node"]


def awkward():
    lines = [f"INPUT({name})" for name in AWKWARD] + ["OUTPUT(-y)", "OUTPUT(9)", "OUTPUT(k)"]
    lines += [f"-y = NAND({', '.join(AWKWARD)})", "k = gnd"]
    return tn.parse("\n".join(lines), format="bench")


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("target", ["blif", "tn"])
def test_logic_survives_a_round_trip(seed, target):
    source, _ = random_circuit(seed, most_inputs=4)
    for design in (source, tn.compile(source)):
        again = tn.parse(tn.export(design, to=target), format=target)
        assert (again.inputs, columns(again)) == (source.inputs, columns(source))


def test_tn_keeps_names_dont_cares_and_the_training_mark():
    again = tn.parse(tn.export(awkward(), to="tn"))
    assert (again.inputs, again.outputs) == (awkward().inputs, awkward().outputs)
    free = tn.parse("1-00\n", format="truth")
    for source in (free, example("seven_segment")):
        assert columns(tn.parse(tn.export(source, to="tn"))) == columns(source)
    assert tn.parse(tn.export(example("xor_trained"), to="tn")).trained[0].hidden == (2,)


@needs_abc
@pytest.mark.parametrize("name", ["net.blif", "net.v"])
@pytest.mark.parametrize("options", [{}, {"strategy": "direct"}, {"max_fanin": 9}])
def test_abc_and_yosys_find_the_export_equivalent(tmp_path, name, options):
    text = "module alu(input [3:0] a, b, input c, output [4:0] s, output big, one);\n"
    text += "assign s = a + b + c, big = &{a, b, c}, one = 1; endmodule"
    source = tn.parse(text, format="v")
    tn.export(source, tmp_path / "source.blif")
    tn.export(tn.compile(source, **options), tmp_path / name)
    assert "Networks are equivalent" in abc(f"cec source.blif {name}", tmp_path)
    if name.endswith(".v"):
        result = tn.simulate(tn.compile(tn.load(tmp_path / name)))
        assert (
            result.outputs["s"] == result.inputs["a"] + result.inputs["b"] + result.inputs["c"]
        ).all()


@needs_abc
@pytest.mark.filterwarnings("ignore:.*renamed")
@pytest.mark.parametrize("name", ["net.blif", "net.v"])
def test_awkward_names_stay_text_for_other_tools(tmp_path, name):
    tn.export(tn.compile(awkward()), tmp_path / name)
    assert "i/o =   11/    3" in abc(f"read {name}; print_stats", tmp_path)
    again = tn.load(tmp_path / name)
    assert again.inputs[:3] + again.outputs[:1] == (
        "=cmd|x",
        "u:1",
        "wire" + "_" * name.endswith(".v"),
        "-y",
    )
    assert list(again.evaluate(dict.fromkeys(again.inputs, 1)).values()) == [0, 1, 0]


def test_the_logic_of_a_netlist_comes_from_its_physics():
    netlist = tn.compile(example("nor"))
    flipped = replace(netlist.neurons[0], h=(1, 0, 0), epsilon=(19.9, 10.0, 10.0), beta_0=25 / 19.9)
    edited = replace(netlist, neurons=[flipped])
    assert columns(tn.parse(tn.export(edited, to="blif"), format="blif")) == {"y": "0111"}
    assert error_of(tn.export, reference("not_paper_e20"), to="blif").exit_status == 1


def test_parameters_are_exact_and_no_cell_is_a_formula():
    netlist = tn.compile(awkward())
    rows = list(csv.DictReader(io.StringIO(tn.export(netlist, to="csv"))))
    assert [float(row["mu"]) for row in rows] == [neuron.mu for neuron in netlist.ordered]
    cells = {cell for row in rows for cell in row.values()}
    assert {"'=cmd|x", "'-y"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "-", "+", "@"))]


def test_graphml_holds_the_whole_graph():
    netlist = tn.compile(awkward())
    graph = nx.parse_graphml(tn.export(netlist, to="graphml"))
    for neuron in netlist.neurons:
        assert set(graph.predecessors(neuron.name)) == set(neuron.inputs)
        assert graph.nodes[neuron.name]["run_time"] == neuron.run_time
    assert graph.nodes["output k"]["constant"] == 0


def test_the_qutip_script_stands_alone_and_gives_our_flux(tmp_path):
    neuron = tn.design_neuron([-1], -0.5, alpha=3, mu=1e-3, capacity=100, run_time=1, name='"""\n')
    netlist = replace(reference("not_paper_e20"), inputs=["x1"], neurons=[neuron], outputs=[])
    script = tn.export(netlist, tmp_path / "machine.py")
    assert "import tngraph" not in script
    assert "from tngraph" not in script
    done = subprocess.run([sys.executable, tmp_path / "machine.py"], capture_output=True, text=True)
    fluxes = [float(line.rpartition("J = ")[2]) for line in done.stdout.splitlines()]
    assert fluxes == pytest.approx(tn.respond(neuron, [[1], [2]], time=0).flux, rel=1e-7)


def test_qutip_is_not_trusted_with_a_tiny_rate():
    with pytest.warns(tn.TngraphWarning, match="cannot resolve"):
        hamiltonian, collapse = tn.to_qutip(
            reference("xor_measured").neuron("or"), {"a": 1, "b": 2}
        )
    assert (hamiltonian.shape, len(collapse)) == ((16, 16), 16)


def test_qutip_is_not_trusted_with_an_empty_virtual_qubit():
    with pytest.warns(tn.TngraphWarning, match="occupation 4.2e-18"):
        tn.to_qutip(replace(reference("not_paper_e20").neurons[0], beta_0=2.5), [2])
