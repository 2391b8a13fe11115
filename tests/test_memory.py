"""Registers that an agent holds, under measurement and under a clock."""

import json
import re
import tracemalloc
import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from vcd.reader import TokenKind, tokenize

import tngraph as tn
from tests.machines import bench_model, random_machine
from tests.support import CORPUS, agrees, circuit, edited, error_of, example, needs_corpus

OPTIONS = [
    {},
    {"strategy": "nor"},
    {"strategy": "direct", "family": "bare"},
    {"coupling": "clock", "family": "amplifying"},
    {"coupling": "clock"},
    {"strategy": "trained"},
    {"optimize": "entropy"},
]


def counter(**options):
    return tn.compile(example("counter", N=2), **options)


@pytest.mark.parametrize("seed", range(21))
def test_random_machines_follow_a_plain_model(seed, tmp_path):
    source, model = random_machine(seed)
    tn.compile(source, **OPTIONS[seed % 7]).save(tmp_path / "n.json")
    netlist = tn.load_netlist(tmp_path / "n.json")
    rows = list(tn.simulate(netlist, ticks=12, seed=seed, noise=seed % 2 == 1).rows())
    assert [row["tick"] for row in rows] == list(range(12))
    assert [row["outputs"] for row in rows] == model([row["inputs"] for row in rows])
    assert netlist.proof.status == "proved"
    assert tn.check(netlist, source).ok


def iscas89():
    paths = sorted((CORPUS / "iscas89").glob("*.bench")) if CORPUS else []
    return [path for path in paths if path.stat().st_size < 9000]


@needs_corpus
@pytest.mark.parametrize("path", iscas89(), ids=lambda path: path.stem)
def test_iscas89_for_a_thousand_ticks(path):
    with warnings.catch_warnings(action="ignore", category=tn.TngraphWarning):
        rows = list(tn.simulate(tn.compile(tn.load(path)), ticks=1000).rows())
    assert [row["outputs"] for row in rows] == bench_model(path)([row["inputs"] for row in rows])


def test_the_file_says_version_2_and_lists_its_registers():
    data = json.loads(tn.compile(circuit("y = reg<1>(a)", "a")).to_json())
    assert (data["version"], data["inputs"]) == (2, ["a"])
    assert data["registers"] == [{"name": "y", "source": "a", "initial": 1}]


def test_the_state_comes_from_the_netlist_and_the_proof_covers_it():
    netlist = counter()
    first, second = netlist.registers
    changed = replace(netlist, registers=[first, replace(second, initial=1)])
    result = tn.simulate(changed, {"enable": 1}, ticks=4)
    assert (result.outputs["q"].tolist(), result.summary.wrong) == ([2, 3, 0, 1], 4)
    assert changed.proof.status == "undecided"
    assert "`q[1]` starts at 1" in str(tn.check(changed).proof)
    crossed = replace(netlist, registers=[replace(first, source=second.source), second])
    assert tn.check(crossed).proof.status == "refuted"
    assert "registers" in error_of(tn.check, netlist, example("counter", N=2).cut()).message


@pytest.mark.parametrize("options", [{}, {"coupling": "clock", "family": "amplifying"}])
def test_an_invalid_reading_stays_in_its_register(options):
    netlist = tn.compile(circuit("t = a ^ y\ny = reg(t)\nz = reg(b)", outputs="y, z"), **options)
    result = tn.simulate(netlist, {"a": [1, 0, 0, 0]}, beta={"b": [2, 1.5, 1, 1]})
    assert result.outputs["z"].tolist() == [0, 1, None, 0]
    stuck = edited(netlist, netlist.registers[0].source, run_time=1.0)
    assert tn.simulate(stuck, ticks=4).outputs["y"].tolist() == [0, None, None, None]


def test_a_misread_lasts_and_is_as_frequent_as_in_one_tick():
    netlist = tn.compile(circuit("y = reg(~y)", ""), error=0.05)
    once = tn.analyze(netlist).outputs[1].analytic_invalid
    outputs = tn.simulate(netlist, ticks=9, noise=True, shots=4000).outputs["y"]
    invalid = np.equal(outputs, None)
    assert (invalid[1:] >= invalid[:-1]).all()
    assert agrees(int(invalid[8].sum()), 4000, 1 - (1 - once) ** 8)


def test_a_summary_agrees_with_the_rows_and_needs_no_more_memory_for_more_ticks():
    netlist, peaks = counter(), []
    kept = tn.simulate(netlist, ticks=1500)
    assert tn.simulate(netlist, ticks=1500, summary=True) == kept.summary
    assert sum(kept.summary.heat.values()) == pytest.approx(0, abs=1e-6 * kept.summary.entropy)
    for ticks in (1100, 6600):
        tracemalloc.start()
        tn.simulate(netlist, ticks=ticks, summary=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_a_free_next_state_is_the_machines_to_choose():
    body = "wire q, d\nq = reg(d)\ntable a, q -> d { 00 -> -; 01 -> 0; 10 -> 1; 11 -> - }\ny = q"
    assert tn.simulate(tn.compile(circuit(body, "a")), ticks=60).ok


def test_a_vector_file_has_a_row_a_tick(cli, saved):
    counter().save("n.json")
    saved("v.csv", "enable,q\n1,0\n0,1\n1,1\n1,3\n")
    done = cli("simulate", "n.json", "--vectors", "v.csv", "--json")
    rows = json.loads(done.out)["rows"]
    assert [(row["tick"], "expected" in row) for row in rows] == [(k, k == 3) for k in range(4)]
    assert done.status == 1
    assert "inputs for 4" in cli("simulate", "n.json", "--vectors", "v.csv", "--ticks", 9).err


def test_what_has_no_meaning_is_refused():
    assert "no memory" in error_of(tn.simulate, tn.compile(example("nor")), ticks=3).message
    assert "workers" in error_of(tn.simulate, counter(), summary=True, workers=2).message
    assert "one value a tick" in error_of(tn.simulate, counter(), {"enable": [[0], [1]]}).message
    assert "no ticks" in error_of(tn.plot_waveform, tn.simulate(tn.compile(example("nor")))).message


@pytest.mark.parametrize(
    ("old", "new", "report"),
    [
        ('"source": "q_next[0]"', '"source": "gone"', "`gone`"),
        ('"initial": 0}', '"initial": 2}', "0 or 1"),
        ('"cycles": 1,', '"cycles": 1, "coupling": "autonomous", "time": 1,', "agent"),
    ],
)
def test_a_damaged_register_is_located(saved, old, new, report):
    error = error_of(tn.load_netlist, saved("n.json", counter().to_json().replace(old, new, 1)))
    assert (report in error.message, error.location.line > 1) == (True, True)


def test_the_plot_and_the_vcd_show_the_run_itself(tmp_path):
    result = tn.simulate(counter(), ticks=20, noise=True, seed=3)
    ax = tn.plot_waveform(result, Figure().subplots(), signals=["q"])
    lanes = [each.get_data().values for each in ax.patches if hasattr(each, "get_data")]
    assert ((lanes[0] > 0) + 2 * (lanes[1] > -1)).tolist() == result.outputs["q"].tolist()
    tn.write_vcd(result, tmp_path / "w.vcd")
    with open(tmp_path / "w.vcd", "rb") as stream:
        tokens = list(tokenize(stream))
    declared = [t.var for t in tokens if t.kind is TokenKind.VAR]
    code = next(var.id_code for var in declared if (var.reference, var.size) == ("q_1", 1))
    bits, now = np.full(20, -1), 0
    for token in tokens:
        if token.kind is TokenKind.CHANGE_TIME:
            now = token.time_change // 1000
        elif token.kind is TokenKind.CHANGE_SCALAR and token.scalar_change.id_code == code:
            bits[now:] = int(token.scalar_change.value)
    assert bits.tolist() == result.outputs["q[1]"].tolist()


@pytest.mark.parametrize("kind", ["tn", "blif", "verilog"])
@pytest.mark.parametrize("coupling", ["measure", "autonomous"])
def test_a_netlists_export_keeps_its_registers(kind, coupling):
    source, model = random_machine(5)
    text = tn.export(tn.compile(source, coupling=coupling), to=kind)
    again = tn.compile(tn.parse(text, format={"verilog": "v"}.get(kind, kind)))
    rows = list(tn.simulate(again, ticks=30).rows())
    assert [row["outputs"] for row in rows] == model([row["inputs"] for row in rows])


@pytest.mark.parametrize("options", [{}, {"coupling": "clock"}])
def test_every_command_takes_them(cli, options):
    counter(**options).save("n.json")
    commands = """check
    analyze --shots 2 --tolerance 1% --samples 3
    equations --only q_next
    simulate --noise --sigma 0.001 --shots 2 --summary --plot w.png --vcd w.vcd
    plot --kind response --input q[1]=1 -o p.png
    plot --kind margins -o p.png
    plot --kind tradeoff -o p.png
    draw --input enable=1,q=2 -o d.svg
    draw --view logic --only q[0] -o d.svg
    draw --collapse layer -o d.svg
    draw --view machine --input enable=1 -o d.svg
    export -o n.graphml
    export --to csv
    export --to qutip
    report -o r.html"""
    for name, *rest in map(str.split, commands.splitlines()):
        done = cli(name, "n.json", *rest)
        assert done.status == 0, (name, done.err)
    assert not nx.is_directed_acyclic_graph(nx.read_graphml("n.graphml"))


def test_a_diagram_feeds_each_register_back():
    dot = tn.draw(counter()).dot
    assert len(re.findall("peripheries=2", dot)) == len(re.findall("dir=back", dot)) == 2


def test_a_sweep_tells_initial_values_apart(tmp_path):
    sources = [circuit(f"y = reg<{bit}>(nor(a, y))", "a") for bit in (0, 1)]
    grid, path = {"error": [1e-3]}, tmp_path / "s.csv"
    assert tn.sweep(sources[0], grid, output=path)[0]["status"] == "ok"
    assert "another" in error_of(tn.sweep, sources[1], grid, output=path).message


def test_a_transient_is_one_tick_from_the_initial_state():
    netlist = counter()
    trace = tn.transient(netlist, {"enable": 1})
    once = tn.simulate(netlist, {"enable": 1}, ticks=1).neuron_beta
    ends = {name: beta[-1] for name, beta in trace.beta.items()}
    assert ends == pytest.approx({name: beta[0] for name, beta in once.items()}, abs=1e-5)
