"""Each dependency doing its job once. CI also runs these at the lowest allowed versions."""

import math
import tomllib

import pytest
from packaging.requirements import Requirement

import tngraph as tn
from tests.support import EXAMPLES, ROOT, example

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


@pytest.mark.parametrize(
    ("platform", "python", "wanted"),
    [
        ("linux", "3.11", True),
        ("darwin", "3.14", True),
        ("linux", "3.15", False),
        ("win32", "3.12", False),
    ],
)
def test_pyosys_is_asked_for_only_where_it_has_a_wheel(platform, python, wanted):
    (pyosys,) = (
        each for each in map(Requirement, PROJECT["dependencies"]) if each.name == "pyosys"
    )
    assert pyosys.marker.evaluate({"sys_platform": platform, "python_version": python}) == wanted


def test_verilog_through_yosys_and_abc_to_a_table(cli, saved):
    ports = "(input [8:0] a, b, output [9:0] s);"
    text = (
        f"module m{ports} add u(a, b, s); endmodule\nmodule add{ports} assign s = a + b; endmodule"
    )
    assert "proved" in cli("compile", saved("m.v", text), "-o", "m.json").out
    assert " 742 " in cli("simulate", "m.json", "--input", "a=500,b=242").out


def test_a_report_has_its_diagram_plots_and_formulas(cli, tmp_path):
    done = cli("report", EXAMPLES / "xor.tn", "-o", "r.html")
    assert (done.status, "warning" in done.err) == (0, False)
    assert "<svg" in (tmp_path / "r.html").read_text("utf-8")
    assert "betav_y" in cli("equations", EXAMPLES / "xor.tn").out
    assert cli("simulate", EXAMPLES / "not.tn", "--input", "a=1", "--vcd", "t.vcd").status == 0
    assert "$enddefinitions" in (tmp_path / "t.vcd").read_text("utf-8")


def test_units():
    assert tn.load_technology(EXAMPLES / "superconducting.toml").kelvin == pytest.approx(0.1)


def test_a_frame_through_a_workbook(tmp_path):
    pytest.importorskip("pandas")
    frame = tn.simulate(tn.compile(example("xor"))).to_dataframe()
    frame[["a", "b", "y"]].to_excel(tmp_path / "t.xlsx", index=False)
    assert tn.load(tmp_path / "t.xlsx", outputs=["y"]).evaluate({"a": 1, "b": 0}) == {"y": 1}


def test_qutip_finds_the_same_steady_state():
    qutip = pytest.importorskip("qutip")
    neuron = tn.design_neuron([-1], -0.5, alpha=4, mu=1e-3, capacity=100, run_time=1e8)
    virtual = float(tn.respond(neuron, [1.2]).virtual_beta)
    ground, excited = qutip.steadystate(*tn.to_qutip(neuron, [1.2], virtual)).ptrace(2).diag().real
    assert math.log(ground / excited) == pytest.approx(neuron.epsilon_z * virtual, rel=1e-6)


def test_a_classifier_in_scikit_learn():
    datasets = pytest.importorskip("sklearn.datasets")
    features, labels = datasets.load_iris(return_X_y=True)
    assert tn.Classifier().fit(features, labels).score(features, labels) > 0.9


def test_a_sweep_on_local_workers_and_on_dask(cluster):
    given = EXAMPLES / "not.tn", {"error": [1e-3, 1e-6]}
    assert tn.sweep(*given, scheduler=cluster) == tn.sweep(*given, workers=2)


def test_arff_with_dates_in_words(cli, saved):
    head = "@relation r\n@attribute day string\n@attribute y {a, b}\n@data\n"
    rows = saved("t.arff", head + "'2 Jan 1970', a\n'Feb 1, 1970 6:00 PM +0600', b\n")
    assert cli("train", rows, "--label", "y", "-o", "n.json").status == 0
    assert tn.load_netlist("n.json").classifier.features[0].span == (1, 31.5)
