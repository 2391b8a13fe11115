"""What ABC proves, and what is said when it fails."""

import random
import sys

import pytest

import tngraph as tn
from tests.support import circuit, example, needs_abc
from tngraph.circuit.aig import Aig
from tngraph.compiler import miter, proof
from tngraph.formats.programs import abc

pytestmark = [needs_abc, pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")]


@pytest.fixture
def stand_in(saved, monkeypatch):
    """Puts a shell script in ABC's place. It has the real one as $abc, and the commands as $3."""

    def install(script):
        path = saved("abc", f"#!/bin/sh\nulimit -c 0\nabc='{abc.find_abc()}'\n{script}\n")
        path.chmod(0o755)
        monkeypatch.setenv("TNGRAPH_ABC", str(path))

    return install


def warnings_of(source, **options):
    with pytest.warns(tn.TngraphWarning) as caught:
        netlist = tn.compile(source, **options)
    return netlist, [str(each.message) for each in caught]


@pytest.mark.parametrize("strategy", ["threshold", "nor"])
@pytest.mark.parametrize(
    ("script", "report"),
    [
        ("echo 'x.c:3: oh' >&2; kill -ABRT $$", r'signal 6 \(Abort.*\), saying "x.c:3: oh"'),
        ("echo 'no room'; exit 3", 'status 3, saying "no room"'),
        ('exec "$abc" -s -q frobnicate', "status 0, saying .*unknown command 'frobnicate'"),
        ("exit 1", "status 1;"),
    ],
)
def test_a_failure_is_reported_in_abcs_words(stand_in, script, report, strategy):
    stand_in(script)
    with pytest.warns(tn.TngraphWarning, match=f"^warning: ABC failed with {report}"):
        assert tn.compile(example("full_adder"), strategy=strategy).proof.status == "proved"


def test_an_abc_that_crashes_on_choices_still_optimises(stand_in):
    source = tn.Circuit.from_truth_table(f"{3**161:0256b}")
    stand_in('"$abc" -s -q "${3%&w *}"; kill -ABRT $$')
    netlist, said = warnings_of(source)
    stand_in("kill -ABRT $$")
    assert len(netlist.neurons) < len(warnings_of(source)[0].neurons)
    assert [each.startswith("warning: ABC failed with signal 6") for each in said] == [True]


def test_a_failed_proof_is_not_blamed_on_the_time(stand_in):
    stand_in('case "$3" in *cec*) echo broken; exit 1;; esac; exec "$abc" "$@"')
    netlist, said = warnings_of(example("adder", N=10))
    assert (
        said[0] == 'warning: ABC failed with status 1, saying "broken"; the proof is not finished'
    )
    assert (netlist.proof.status, "in time" in netlist.proof.method) == ("undecided", False)


def parities(faulty):
    """Two sides that add up in other orders. One output may differ, if every input is 1."""
    aig = Aig(40)
    left = [aig.parity(aig.inputs[k : k + 12]) for k in range(24)]
    right = [aig.differ(aig.parity(aig.inputs[k + 1 : k + 12]), aig.inputs[k]) for k in range(24)]
    if faulty is not None:
        right[faulty] = aig.differ(right[faulty], aig.all_of(aig.inputs))
    return aig, left, right


@pytest.mark.parametrize("broken", ["&fraig", "cec -T"])
@pytest.mark.parametrize("faulty", [None, 0, 23])
def test_each_engine_alone_finds_one_wrong_pattern_at_any_output(stand_in, broken, faulty):
    stand_in(f'case "$3" in *"{broken}"*) exit 1;; esac; exec "$abc" "$@"')
    verdict = abc.compare(abc.find_abc(), *parities(faulty), 30)
    assert (verdict.equal, verdict.counterexample) == (
        (True, None) if faulty is None else (False, [1] * 40)
    )


@pytest.mark.parametrize("sweep", [miter._SWEEP, "&r in.aig; &w out.aig"])
@pytest.mark.parametrize("faulty", [None, 2])
def test_only_equal_nodes_are_merged_even_if_the_sweep_merges_none(monkeypatch, sweep, faulty):
    monkeypatch.setattr(miter, "_SWEEP", sweep)
    aig, left, right = parities(faulty)
    left, right = [each ^ k % 2 for k, each in enumerate(left[:4])], right[:4]
    right = [each ^ k % 2 for k, each in enumerate(right)]
    small, one, other = miter.merged(abc.find_abc(), aig, left, right, 30)
    assert [k for k in range(4) if one[k] != other[k]] == ([] if faulty is None else [faulty])
    columns = [random.Random(k).getrandbits(999) | 1 for k in range(40)]
    assert small.evaluate(columns, 999, one + other) == aig.evaluate(columns, 999, left + right)


def test_a_pair_that_only_looks_equal_is_not_merged(monkeypatch):
    monkeypatch.setattr(miter, "_SWEEP", "&r in.aig; &w out.aig")
    for faulty in range(3):
        aig = Aig(40)
        left = [aig.parity(aig.inputs[k : k + 3]) for k in range(3)]
        right = [aig.parity(aig.inputs[k : k + 3][::-1]) for k in range(3)]
        right[faulty] = aig.either(left[faulty], aig.all_of(each ^ 1 for each in aig.inputs))
        _, one, other = miter.merged(abc.find_abc(), aig, left, right, 30)
        assert [k for k in range(3) if one[k] != other[k]] == [faulty]


def test_a_large_netlist_is_proved_or_refuted(monkeypatch):
    monkeypatch.setattr(proof, "_MOST_COMPARED_AT_ONCE", 0)
    netlist = tn.compile(circuit("y = xor(a)", "a[30]"))
    found = tn.check(netlist, circuit("y = xor(a) ^ and(a)", "a[30]")).proof
    assert (str(netlist.proof), found.status) == ("proved (ABC)", "refuted")
    assert set(found.counterexample.values()) == {1}
