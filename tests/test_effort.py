"""`--effort`: fewer neurons, never a worse goal, and the same netlist every time."""

import json
import random

import pytest

import tngraph as tn
from tests.support import (
    EXAMPLES,
    circuit,
    error_of,
    example,
    needs_abc,
    random_circuit,
)
from tngraph.analysis.costs.figures import typical_costs
from tngraph.compiler import pipeline
from tngraph.compiler.mapping import deepening, threshold
from tngraph.netlist.model import Proof

pytestmark = pytest.mark.filterwarnings("error:.*ABC failed", "ignore:.*has no gain")

GOALS = {
    "neurons": lambda netlist: len(netlist.neurons),
    "depth": lambda netlist: (netlist.depth, len(netlist.neurons)),
    "time": lambda netlist: netlist.time,
    "entropy": lambda netlist: typical_costs(netlist).entropy,
}
OPTIONS = [
    {},
    {"optimize": "depth", "max_fanin": 3},
    {"optimize": "time", "max_fanin": 2},
    {"optimize": "entropy", "max_fanin": 3},
    {"max_fanin": 6, "coupling": "clock", "measure_every": 2},
    {"family": "bare"},
    {"strategy": "nor"},
    {"strategy": "nor", "optimize": "depth", "max_fanin": 2},
]


@pytest.fixture(autouse=True)
def few_rounds(monkeypatch):
    monkeypatch.setattr(deepening, "_MOST_ROUNDS", 2)


def random_table(seed):
    generator = random.Random(seed)
    return tn.Circuit.from_truth_table("".join(generator.choices("0011-", k=128)))


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_more_effort_is_right_and_never_worse(options):
    source, function = random_circuit(OPTIONS.index(options), most_gates=20)
    efforts = (1, 2) if options else (1, 2, 3)
    netlists = [tn.compile(source, effort=effort, **options) for effort in efforts]
    figures = list(map(GOALS[options.get("optimize", "neurons")], netlists))
    assert figures == sorted(figures, reverse=True)
    assert netlists[-1].proof.status == "proved"
    assert all(each.fanin <= options.get("max_fanin", 4) for each in netlists[-1].neurons)
    for row in tn.simulate(netlists[-1]).rows():
        assert row["outputs"] == function(row["inputs"])


@needs_abc
@pytest.mark.parametrize("options", [{}, {"strategy": "nor"}, {"optimize": "depth"}], ids=str)
def test_effort_pays_on_a_table_with_no_structure(options):
    plain, deep = (tn.compile(random_table(0), effort=effort, **options) for effort in (1, 2))
    goal = GOALS[options.get("optimize", "neurons")]
    assert goal(deep) < goal(plain)
    assert tn.simulate(deep).ok


@needs_abc
def test_a_decoder_shares_a_first_stage_of_pairs():
    pairs = "\n".join(
        f"p[{4 * k + v}] = {'~' * (1 - v % 2)}a[{2 * k}] & {'~' * (1 - v // 2)}a[{2 * k + 1}]"
        for k in range(4)
        for v in range(4)
    )
    halves = (
        "for i in 0..16 { h[i] = p[i % 4] & p[4 + i // 4]; g[i] = p[8 + i % 4] & p[12 + i // 4] }"
    )
    body = f"wire p[16], h[16], g[16]\n{pairs}\n{halves}\n"
    source = circuit(body + "for i in 0..256 { y[i] = h[i % 16] & g[i // 16] }", "a[8]", "y[256]")
    assert len(tn.compile(source, effort=2).neurons) < 256 + 32 == len(tn.compile(source).neurons)


def test_the_netlist_depends_on_the_seed_and_not_on_the_cores(monkeypatch):
    monkeypatch.setattr(threshold, "_MOST_LEFT_WAITING", 0)

    def compiled(cores, seed):
        monkeypatch.setattr(threshold, "core_count", lambda: cores)
        return tn.compile(random_table(1), effort=2, seed=seed).to_json()

    assert compiled(1, 5) == compiled(8, 5) != compiled(8, 6)


@pytest.mark.parametrize("coupling", ["measure", "autonomous"])
def test_registers(coupling):
    netlist = tn.compile(example("counter", N=3), effort=2, coupling=coupling)
    rows = tn.simulate(netlist, {"enable": 1}, ticks=10).rows()
    assert [row["outputs"]["q[2]"] for row in rows] == [tick >> 2 & 1 for tick in range(10)]
    assert netlist.proof.status == "proved"


@needs_abc
def test_a_netlist_that_cannot_be_proved_gives_way_to_one_that_can(monkeypatch):
    plain, prove = tn.compile(random_table(0)), pipeline.prove

    def only_the_plain_one(netlist, *given, **more):
        same = netlist.neurons == plain.neurons
        return prove(netlist, *given, **more) if same else Proof("undecided", "too hard")

    monkeypatch.setattr(pipeline, "prove", only_the_plain_one)
    with pytest.warns(tn.TngraphWarning, match="found a better netlist.*too hard"):
        assert tn.compile(random_table(0), effort=2) == plain


def test_without_abc_it_still_searches(monkeypatch):
    monkeypatch.setenv("TNGRAPH_ABC", "none")
    with pytest.warns(tn.TngraphWarning, match="ABC was not found"):
        plain, deep = (tn.compile(random_table(0), effort=effort) for effort in (1, 2))
    assert len(deep.neurons) < len(plain.neurons)


@pytest.mark.parametrize(
    ("options", "report"),
    [
        ({"effort": 0}, "at least 1"),
        ({"effort": 1.5}, "whole number"),
        ({"effort": None}, "whole number"),
        ({"effort": 2, "strategy": "direct"}, "--strategy direct has none"),
        ({"effort": 2, "strategy": "trained"}, "--strategy trained has none"),
    ],
)
def test_a_bad_effort_is_explained(options, report):
    assert report in str(error_of(tn.compile, example("xor"), **options))


def test_the_command_line_and_a_sweep_take_it(cli):
    done = cli("compile", EXAMPLES / "full_adder.tn", "--effort", 2, "--json")
    assert len(json.loads(done.out)["neurons"]) == 2
    rows = tn.sweep(example("full_adder"), {"effort": [1, 2]}, workers=1)
    assert [(row["effort"], row["neurons"]) for row in rows] == [(1, 2), (2, 2)]
