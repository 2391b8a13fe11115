"""The quick part of what `tests/benchmarks` runs on the public circuits."""

import math

import numpy as np
import pytest

import tngraph as tn
from tests.benchmarks.measuring import peers, public_circuit
from tests.support import CIRCUIT_SUFFIXES, CORPUS, abc_opinion, needs_abc, needs_corpus

pytestmark = [needs_corpus, needs_abc, pytest.mark.filterwarnings("ignore::tngraph.TngraphWarning")]

SMALL = sorted(
    path.relative_to(CORPUS).as_posix()
    for path in (CORPUS.rglob("*") if CORPUS else ())
    if path.suffix in CIRCUIT_SUFFIXES and path.stat().st_size < 12_000
)
UNREAD_BY_ABC = (".aag", "cps.pla", "misg.pla", "dekoder.pla", "newxcpla1.pla")


@pytest.mark.parametrize("name", [name for name in SMALL if not name.endswith(UNREAD_BY_ABC)])
def test_a_file_means_what_abc_takes_it_to_mean(tmp_path, name):
    path = CORPUS / name
    assert abc_opinion(path, tn.load(path, cut_registers=True), tmp_path) == "same as ABC"


@pytest.mark.parametrize("name", [n for n in SMALL if n.endswith(UNREAD_BY_ABC)] + SMALL[20::12])
def test_a_file_compiles_and_simulates_right(name):
    netlist = tn.compile(tn.load(CORPUS / name, cut_registers=True))
    assert netlist.proof.status == "proved"
    assert tn.simulate(netlist, random=200).ok


@pytest.mark.parametrize(
    ("options", "column", "mean", "worst"),
    [
        ({}, "threshold4_gates", 0.90, 1.10),
        ({"optimize": "depth"}, "threshold4_depth", 1.0, math.inf),
        ({"strategy": "nor"}, "nor4_gates", 1.05, math.inf),
        ({"strategy": "nor", "max_fanin": 2}, "nor2_gates", 1.05, math.inf),
    ],
)
def test_iscas_85_against_the_peers(options, column, mean, worst):
    ratios = []
    for row in (each for each in peers() if each["suite"] == "iscas85"):
        netlist = tn.compile(public_circuit(row["circuit"]), **options)
        ratios.append(
            (netlist.depth if "depth" in column else len(netlist.neurons)) / int(row[column])
        )
    assert np.exp(np.log(ratios).mean()) <= mean
    assert max(ratios) <= worst


@pytest.mark.parametrize("options", [{}, {"coupling": "clock", "measure_every": 4}])
def test_c6288_multiplies(options):
    netlist = tn.compile(public_circuit("c6288"), **options)
    a, b = np.random.default_rng(0).integers(0, 2**16, (2, 24))
    a[0] = b[0] = 2**16 - 1
    bits = [factor >> place & 1 for factor in (a, b) for place in range(16)]
    outputs = list(
        tn.simulate(netlist, dict(zip(netlist.inputs, bits, strict=True))).outputs.values()
    )
    outputs[-2:] = outputs[:-3:-1]  # the file lists the two highest bits in reverse
    assert (sum(bit << place for place, bit in enumerate(outputs)) == a * b).all()
    assert len(netlist.neurons) <= 760


def test_c432_works_in_a_single_pass_and_c17_by_refresh():
    assert tn.simulate(tn.compile(public_circuit("c432"), coupling="clock"), random=64).ok
    assert tn.simulate(tn.compile(public_circuit("c17"), coupling="clock", clock_plan="refresh")).ok
