"""Results as one flat table, and tables as inputs."""

import csv
import inspect
import json
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.constants import hbar, k
from vcd.reader import TokenKind, tokenize

import tngraph as tn
from tests.support import EXAMPLES, circuit, error_of, example, reference
from tngraph.simulation import running

XOR = EXAMPLES / "xor.tn"


@pytest.fixture(scope="module")
def adder():
    return tn.compile(example("adder", N=2))


def rows_of(path):
    with open(path, encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_frame_the_file_and_the_json_agree(adder, tmp_path, monkeypatch):
    found = tn.simulate(adder)
    frame = found.to_dataframe()
    assert list(frame) == [
        "a", "b", "s", "cout", "beta_s[0]", "beta_s[1]", "beta_cout", "entropy", "time", "ok",
    ]  # fmt: skip
    assert (frame.s + 4 * frame.cout == frame.a + frame.b).all()
    assert frame["beta_cout"].tolist() == [row["beta"]["cout"] for row in found.rows()]
    with monkeypatch.context() as patched:
        patched.setitem(sys.modules, "pandas", None)
        found.to_csv(tmp_path / "rows.csv")
        assert "needs pandas" in error_of(found.to_dataframe).message
    again = pd.read_csv(tmp_path / "rows.csv")
    pd.testing.assert_frame_equal(again, frame)
    assert [float(row["entropy"]) for row in rows_of(tmp_path / "rows.csv")] == list(found.entropy)
    for stimulus in ({"inputs": frame}, {"vectors": frame}, {"vectors": tmp_path / "rows.csv"}):
        pd.testing.assert_frame_equal(tn.simulate(adder, **stimulus).to_dataframe(), frame)


def test_an_invalid_output_is_missing(tmp_path):
    frame = tn.simulate(reference("not_paper_e20"), output=tmp_path / "r.csv").to_dataframe()
    assert (frame.y.dtype, frame.y.isna().tolist()) == ("Int64", (~frame.ok).tolist())
    assert (rows_of(tmp_path / "r.csv")[1]["y"], frame.ok[1]) == ("", False)
    assert len(tn.simulate(reference("not_paper_e20"), frame)) == 2


def test_names_that_clash_or_look_like_formulas(tmp_path):
    source = circuit("`=y` = time & ok", "time, ok", "`=y`, time")
    tn.simulate(netlist := tn.compile(source), output=tmp_path / "r.csv")
    assert list(rows_of(tmp_path / "r.csv")[0]) == [
        "time", "ok", "'=y", "time_out", "beta_=y", "beta_time_out", "entropy", "time_1", "ok_1",
    ]  # fmt: skip
    assert tn.simulate(netlist, vectors=tmp_path / "r.csv").outputs["=y"].tolist() == [0, 0, 0, 1]


def test_streamed_rows_are_the_kept_ones_and_the_summary_counts_them(tmp_path):
    netlist = tn.compile(example("xor"), error=0.2)
    run = {"noise": True, "shots": 30_000, "random": 3}
    summary = tn.simulate(netlist, **run, summary=True, output=tmp_path / "streamed.csv")
    tn.simulate(netlist, **run, output=tmp_path / "kept.csv")
    assert (tmp_path / "streamed.csv").read_bytes() == (tmp_path / "kept.csv").read_bytes()
    frame = pd.read_csv(tmp_path / "kept.csv")
    assert (frame.pattern * 30_000 + frame.shot == frame.index).all()
    assert 0 < summary.failed == (~frame.ok).sum()
    assert summary.entropy == pytest.approx(frame.entropy.mean())
    refused = error_of(tn.simulate, netlist, summary=True, workers=2, output=tmp_path / "w.csv")
    assert ("one process" in refused.message, (tmp_path / "w.csv").exists()) == (True, False)


def test_ticks_go_out_and_come_in(cli):
    done = cli(
        "simulate", EXAMPLES / "counter.tn", "--ticks", 40, "--input", "enable=1", "-o", "t.csv"
    )
    rows = rows_of("t.csv")
    assert [(int(r["tick"]), int(r["q"])) for r in rows] == [(t, t % 16) for t in range(40)]
    assert "first 32 rows" in done.out
    netlist = tn.compile(example("counter"))
    assert tn.simulate(netlist, pd.DataFrame({"enable": [1, 0, 1]})).outputs["q"].tolist() == [
        0,
        1,
        1,
    ]
    shots = tn.simulate(netlist, ticks=2, noise=True, shots=2).to_dataframe()
    assert tn.simulate(netlist, shots).to_dataframe().q.tolist() == shots.q[::2].tolist()


def test_a_frame_has_the_columns_of_a_vector_file(adder):
    frame = pd.DataFrame({"a": [1.0, 2.0], "b": [True, False], "s": [3, None], "note": ["x", "y"]})
    assert tn.simulate(adder, frame).to_dataframe().ok.tolist() == [False, True]
    mixed = pd.DataFrame({"b": [0, 1], "a[1]": [0, 0]})
    warm = tn.simulate(adder, mixed, beta={"a[0]": 1.9}).to_dataframe()
    assert (list(warm)[:3], warm.s.tolist()) == (["beta_a[0]", "a[1]", "b"], [1, 2])
    pd.testing.assert_frame_equal(tn.simulate(adder, warm).to_dataframe(), warm)
    assert tn.simulate(adder, frame[:0][["a", "b"]]).to_dataframe().shape == (0, 10)
    for bad, report in [
        (frame.rename(columns={"s": "sum"}), "`sum` is neither"),
        (frame.assign(a=pd.array([1, None], "Int64")), "`a` has no value in row 1"),
        (frame.assign(a=[1.5, 1]), "needs whole numbers"),
        (frame[["a", "a", "b"]], "appears twice"),
        (frame[["a"]], "no value for the input `b`"),
    ]:
        assert report in error_of(tn.simulate, adder, bad).message


def test_ranges_of_beta_give_a_grid(cli):
    cli("simulate", XOR, "--beta", "a=1:2:3,b=2:1:2", "-o", "grid.csv")
    found = [(float(row["beta_a"]), float(row["beta_b"])) for row in rows_of("grid.csv")]
    assert found == [(a, b) for a in (1, 1.5, 2) for b in (2, 1)]
    done = cli("simulate", XOR, "--beta", "a=1:2:2", "--input", "b=0", "--input", "b=1", "--json")
    assert [row["outputs"]["y"] for row in json.loads(done.out)["rows"]] == [0, 1, 1, 0]
    done = cli(
        "simulate",
        EXAMPLES / "adder.tn",
        "--param",
        "N=2",
        "--beta",
        "a[0]=1:2:3",
        "--input",
        "a[1]=0,b=0",
    )
    assert "β=1.5" in done.out


@pytest.mark.parametrize(
    ("options", "report"),
    [
        ("--beta a=1:2", "first:last:count"),
        ("--beta a=1:2:1", "2 points or more"),
        ("--beta a=1:inf:3", "finite"),
        ("--beta a=1:2:9999,b=1:2:9999", "too many points"),
        ("-o rows.json", "must end in .csv"),
        ("-o r.csv --vcd r.csv", "same file name"),
    ],
)
def test_bad_ranges_and_targets(cli, options, report):
    done = cli("simulate", XOR, *options.split())
    assert (done.status, report in done.err) == (2, True)


def test_a_classifier_gives_a_row_a_sample(cli, saved):
    data = saved("d.csv", "x,kind\n" + "".join(f"{x / 7},{'ab'[x > 9]}\n" for x in range(20)))
    assert cli("train", data, "--label", "kind", "-o", "n.json").status == 0
    assert cli("simulate", "n.json", "--data", data, "-o", "rows.csv").status == 0
    frame = tn.classify(tn.load_netlist("n.json"), data).to_dataframe()
    assert list(frame) == ["row", "class", "label", "entropy", "time"]
    assert (frame["class"][0], frame["class"][19]) == ("a", "b")
    pd.testing.assert_frame_equal(pd.read_csv("rows.csv"), frame)
    assert "overwritten" in cli("simulate", "n.json", "--data", data, "-o", data).err


def read_vcd(path):
    """The length in seconds, and the last value of each real variable."""
    names, last = {}, {}
    with path.open("rb") as stream:
        for token in tokenize(stream):
            if token.kind is TokenKind.TIMESCALE:
                power = ["s", "ms", "us", "ns", "ps", "fs"].index(token.data.unit.value)
                step = (
                    int(getattr(token.data.magnitude, "value", token.data.magnitude)) * 1e-3**power
                )
            elif token.kind is TokenKind.SCOPE:
                scope = token.data.ident
            elif token.kind is TokenKind.VAR:
                names[token.data.id_code] = f"{scope}.{token.data.reference}"
            elif token.kind is TokenKind.CHANGE_TIME:
                end = token.data
            elif token.kind is TokenKind.CHANGE_REAL:
                last[names[token.data.id_code]] = token.data.value
    return end * step, last


@pytest.mark.filterwarnings("ignore::tngraph.TngraphWarning")
def test_kelvin_puts_tables_and_waveforms_in_si(tmp_path):
    technology, second = tn.load_technology(kelvin=0.1), hbar / (k * 0.1)
    netlist = tn.compile(example("not"), tech=technology, family="bare")
    (row,) = tn.simulate(netlist, {"a": 1}).to_dataframe().to_dict("records")
    wanted = netlist.time * second, 0.1 / row["beta_y"], k * row["entropy"]
    found = row["seconds"], row["kelvin_y"], row["joules_per_kelvin"]
    np.testing.assert_allclose(found, wanted, rtol=1e-8)
    trace = tn.transient(netlist, {"a": 1})
    tn.write_vcd(trace, tmp_path / "t.vcd")
    length, last = read_vcd(tmp_path / "t.vcd")
    np.testing.assert_allclose([length, last["kelvin.y"], last["entropy.y"]], wanted, rtol=1e-4)
    watts = trace.heat_current["y"][-1] * k * 0.1 / second
    np.testing.assert_allclose(
        [last["schedule.time"], last["heat_current.y"]], [length, watts], 1e-4
    )
    toggle = tn.compile(circuit("y = reg(~y)", "a"), tech=technology, family="bare")
    tn.write_vcd(tn.simulate(toggle, ticks=3), tmp_path / "w.vcd")
    np.testing.assert_allclose(read_vcd(tmp_path / "w.vcd")[0], 3 * toggle.time * second, 1e-4)


def test_a_type_checker_knows_every_keyword_of_simulate():
    keywords = set(inspect.signature(tn.simulate).parameters) - {"netlist", "inputs", "summary"}
    assert keywords == set(running._Keywords.__annotations__)
