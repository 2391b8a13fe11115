import json
import os
import pickle
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import tngraph as tn
from tests.support import (
    COMMAND,
    DATA,
    EXAMPLES,
    REFERENCE,
    circuit,
    edited,
    error_of,
    example,
    needs_abc,
    reference,
)

PHYSICAL = {"name", "layer", "inputs", "h", "epsilon", "beta_0", "epsilon_z", "mu", "mu_prime"}
PHYSICAL |= {"beta_r", "capacity", "run_time", "measured"}


@pytest.mark.parametrize("path", [*sorted(REFERENCE.glob("[nx]o*.json")), DATA / "netlist_v1.json"])
def test_a_saved_netlist_opens_whole(path):
    assert json.loads(tn.load_netlist(path).to_json()) == json.loads(path.read_text())


def test_the_sample_of_format_1_still_works():
    netlist = tn.load_netlist(DATA / "netlist_v1.json")
    assert tn.check(netlist).ok
    assert tn.simulate(netlist).outputs["y"].tolist() == [0, 1, 1, 0]


def test_the_same_input_gives_the_same_bytes_from_anywhere(tmp_path):
    def compiled(folder, hash_seed):
        command = [*COMMAND, "compile", os.path.relpath(EXAMPLES / "alu.tn", folder), "--json"]
        setting = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.run(
            command, cwd=folder, env=setting, capture_output=True, check=True
        ).stdout

    assert compiled(tmp_path, "1") == compiled(EXAMPLES, "2")


def test_netlists_and_errors_can_be_pickled():
    netlist = tn.compile(example("full_adder"))
    assert pickle.loads(pickle.dumps(netlist)) == netlist
    error = error_of(circuit, "y = a\ny = b")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "net.json").write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    assert "No space left" in str(error_of(reference("xor_measured").save, tmp_path / "net.json"))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"net.json": "old"}


def test_the_physical_keys_alone_decide_the_behaviour(saved):
    netlist = tn.compile(example("full_adder"))
    data = json.loads(netlist.to_json())
    del data["specification"], data["proof"]
    data["neurons"] = [
        {key: n[key] for key in PHYSICAL} | {"colour": "red"} for n in data["neurons"][::-1]
    ]
    bare = tn.load_netlist(saved("bare.json", json.dumps(data)))
    assert list(tn.simulate(bare).rows()) == list(tn.simulate(netlist).rows())


@pytest.mark.parametrize(
    ("old", "new", "report"),
    [
        ('"mu": 1e-13', '"mu": -1', ":44:10: error: neuron `or`: `mu` must be positive"),
        ('"mu": 1e-13', '"mu": NaN', "`mu` must be a finite number"),
        ('"mu": 1e-13', '"mu": null', ":44:10: error: the netlist is damaged: `neurons[0].mu`"),
        ('"mu": 1e-13,', "", "missing required field `mu`"),
        ('"source": "and"', '"source": "nad"', "did you mean `nand`?"),
        ('"layer": 2', '"layer": 1', "its input `or` is in layer 1"),
        ('"name": "nand"', '"name": "or"', "the name `or` is used twice"),
        ("    19.9,\n", "", "`epsilon` has 2 entries, but needs 3"),
        ('"version": 1', '"version": 4', "upgrade tngraph"),
        ('"cycles": 1', '"cycles": 0', "`cycles` must be from 1"),
        ('"beta_cold": 2.0', '"beta_cold": 0.5', ":7:16: error: `beta_cold` (0.5) must be above"),
        ("tngraph-netlist", "other", "this is not a netlist"),
        ("\n ]\n}", "", "not valid JSON: it ends too early"),
    ],
)
def test_a_damaged_netlist_is_located(saved, old, new, report):
    text = (REFERENCE / "xor_measured.json").read_text().replace(old, new, 1)
    assert report in str(error_of(tn.load_netlist, saved("net.json", text)))


@pytest.mark.parametrize("width", [2, pytest.param(12, marks=needs_abc)])
def test_the_proof_is_of_the_physics_and_gives_a_true_counterexample(width):
    netlist = tn.compile(example("adder", N=width))
    assert tn.check(netlist).proof.status == "proved"
    top = netlist.neuron("cout")
    broken = edited(netlist, top.name, beta_0=top.beta_0 - 10 / top.epsilon[0])
    proof = tn.check(broken).proof
    assert (proof.status, proof.output) == ("refuted", f"s[{width - 1}]")
    assert not tn.simulate(broken, proof.counterexample).ok


@needs_abc
def test_abc_finds_a_fault_that_random_patterns_miss():
    netlist = tn.compile(circuit("y = and(a[..20]) & nor(a[20..])", "a[40]"))
    found = tn.check(netlist, circuit("y = 0", "a[40]"))
    assert (found.ok, found.proof.method) == (False, "ABC")
    assert list(found.proof.counterexample.values()) == [1] * 20 + [0] * 20
    assert tn.check(netlist, circuit("y = 0", "a[40]"), proof_seconds=0).proof.status == "undecided"


def test_check_against_matches_ports_by_name():
    netlist = reference("xor_measured")
    assert tn.check(netlist).proof is None
    assert tn.check(netlist, circuit("y = a ^ b", "b, a")).ok
    assert tn.check(netlist, tn.Circuit.from_truth_table("0-10", "ab")).ok
    assert not tn.check(netlist, circuit("y = a | b")).ok
    assert "differ in the inputs `b`, `c`" in str(
        error_of(tn.check, netlist, circuit("y = c", "a, c"))
    )


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({"epsilon": (20.0, 10.0, 10.0)}, "off resonance"),
        ({"mu": 1e-4, "mu_prime": 3.9233661e-3}, "starved virtual qubit"),
        ({"run_time": 1e17}, "unsettled reservoir"),
        ({"epsilon": (1.9, 1.0, 1.0)}, "weak response"),
        ({"beta_0": -1.0}, "negative temperature"),
    ],
)
def test_check_names_each_physical_fault(changes, kind):
    found = tn.check(edited(reference("xor_measured"), "or", **changes))
    assert [(fault.neuron, fault.kind) for fault in found.faults] == [("or", kind)]


def test_check_gives_the_worst_margin():
    worst = tn.check(reference("xor_measured")).worst_margin
    assert (worst.neuron, worst.beta) == ("nand", pytest.approx(1.1 - 1.01455, abs=1e-4))
    assert worst.deviations == pytest.approx((1.1 - 1.01455) / 1.01455 * 100, abs=0.01)


def test_check_catches_back_flow():
    assert tn.check(reference("xor_clock_tapered")).ok
    assert tn.check(reference("xor_clock_refresh")).ok
    assert tn.check(reference("xor_clock_untapered"), example("xor")).proof.status == "refuted"
    netlist = tn.compile(example("full_adder"), coupling="clock")
    carry = netlist.neuron("cout")
    small = edited(netlist, "cout", capacity=carry.capacity / 5, run_time=carry.run_time / 5)
    assert "out of tolerance" in {fault.kind for fault in tn.check(small).faults}


def test_edits_may_use_lists_arrays_and_floats():
    netlist = reference("xor_clock_refresh")
    first = netlist.neurons[0]
    same = edited(netlist, first.name, h=list(first.h), epsilon=np.array(first.epsilon))
    assert replace(same, cycles=6e2).to_json() == netlist.to_json()
    assert "whole number" in str(error_of(replace, netlist, cycles=2.5))


@pytest.mark.parametrize(
    "name",
    ["compile", "plot_transient", "plot_pareto", "respond", "trade_off", "to_qutip", "write_vcd"],
)
def test_a_netlist_in_the_wrong_place_is_our_error(name):
    extra = [] if name.startswith(("compile", "plot")) else [[1, 2]]
    assert "but got Netlist" in str(error_of(getattr(tn, name), reference("xor_measured"), *extra))
