"""Unequal qubits on their way in: a technology's places, and a netlist of version 3."""

import json
import math
from dataclasses import replace

import pytest
from scipy.constants import Boltzmann, hbar

import tngraph as tn
from tests.support import DATA, error_of

UNEQUAL = DATA / "reference" / "version3" / "nor_unequal.json"
TEXT = """t_hot = "120 mK"
t_cold = "40 mK"
gamma = "7 MHz"
lifetime = "100 us"

[reference]
gamma = "10 MHz"
[[input]]
gamma = "4 MHz"
lifetime = "30 us"
[[input]]
lifetime = "50 us"
[output]
lifetime = "20 us"
"""
SECONDS = hbar / (Boltzmann * 0.12)
PLACED = {"reference": {"gamma": 0.5}, "input": [{"loss": 1e-6}, {}], "output": {"loss": 3e-6}}


def megahertz(technology, fanin=3):
    return pytest.approx([g / SECONDS / (2e6 * math.pi) for g in technology.gammas(fanin)])


def microseconds(technology, fanin=3):
    return pytest.approx([1e6 * SECONDS / loss for loss in technology.losses(fanin)])


def nor_on(technology, **own):
    stated = tn.load_netlist(UNEQUAL).neuron()
    own = {"gamma": None, "loss": None, "chi": None} | own
    neuron = replace(stated, technology=technology, **own)
    ports = {"inputs": ["a", "b"], "outputs": ["y"]}
    return tn.Netlist(name="nor", technology=technology, neurons=[neuron], **ports)


def test_a_place_takes_what_it_leaves_out_from_the_top(saved):
    technology = tn.load_technology(saved("t.toml", TEXT))
    assert megahertz(technology) == [10, 4, 7, 7]
    assert microseconds(technology) == [100, 30, 50, 50, 20]


def test_natural_units_and_a_single_input_table(saved):
    text = "[Input]\nGamma = 0.25\nlifetime = 1e4\n[output]\nloss = 2e-4\n"
    technology = tn.load_technology(saved("t.toml", text))
    assert technology.gammas(2) == (1, 0.25, 0.25)
    assert technology.losses(2) == (0, 1e-4, 1e-4, 2e-4)


@pytest.mark.parametrize("as_object", [False, True])
@pytest.mark.parametrize(
    ("changes", "rates", "lifetimes"),
    [
        ({"gamma": "8 MHz", "lifetime": "5 us"}, [10, 4, 8, 8], [5, 30, 50, 50, 20]),
        ({"reference": {"lifetime": "9 us"}}, [10, 4, 7, 7], [9, 30, 50, 50, 20]),
        ({"input2.gamma": "1 MHz"}, [10, 4, 1, 7], [100, 30, 50, 50, 20]),
        ({"input3.lifetime": "2us", "input.lifetime": "1us"}, [10, 4, 7, 7], [100, 1, 1, 2, 20]),
        ({"input": [{}, {"gamma": "2 MHz"}]}, [10, 7, 2, 2], [100, 100, 100, 100, 20]),
    ],
)
def test_a_change_keeps_the_other_places(changes, rates, lifetimes, as_object, saved):
    source = saved("t.toml", TEXT)
    technology = tn.load_technology(tn.load_technology(source) if as_object else source, **changes)
    assert (megahertz(technology), microseconds(technology)) == (rates, lifetimes)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('lifetime = "20 us"', 'gamma = "2 MHz"', "sizing chooses"),
        ('lifetime = "50 us"', 'lifetime = "5 mK"', "`input2.lifetime` needs a time"),
        ('lifetime = "50 us"', "lifetime = 5", "bare number"),
        ('lifetime = "50 us"', 'lifetme = "5 us"', "`lifetime`?"),
        ('lifetime = "20 us"', 'chi = "5 MHz"', "above the first table"),
        ('gamma = "4 MHz"', 'gamma = "-4 MHz"', "positive"),
        ('gamma = "10 MHz"', 'loss = "-1/s"', "from 0"),
        ("[reference]", "[[reference]]", "must be a table"),
        ("[output]", "[outputs]", "`output`?"),
    ],
)
def test_a_bad_place_is_located(old, new, words, saved):
    error = error_of(tn.load_technology, saved("t.toml", TEXT.replace(old, new)))
    assert words in str(error)
    assert error.location.text == new


def test_a_netlist_carries_the_places_in_each_neuron(tmp_path):
    netlist = nor_on(tn.load_technology(**PLACED))
    assert (netlist.neuron().gamma, netlist.neuron().loss) == ((0.5, 1, 1), (0, 1e-6, 0, 3e-6))
    netlist.save(tmp_path / "n.json")
    assert tn.load_netlist(tmp_path / "n.json") == netlist
    assert json.loads(netlist.to_json())["version"] == 3


def test_another_technology_moves_what_came_from_places_and_keeps_the_rest():
    netlist = nor_on(tn.load_technology(**PLACED), gamma=[1, 2, 3])
    moved = replace(netlist, technology=tn.load_technology(output={"loss": 1e-3}))
    assert (moved.neuron().gamma, moved.neuron().loss) == ((1, 2, 3), (0, 0, 0, 1e-3))
    plain = replace(moved, technology=tn.load_technology())
    assert (plain.neuron().loss, plain.is_lossy, moved.is_lossy) == (None, False, True)
    assert nor_on(tn.load_technology(), loss=[0, 0, 1e-9, 0]).is_lossy


def test_a_neuron_on_another_technology_is_refused():
    netlist = nor_on(tn.load_technology())
    stranger = replace(netlist.neuron(), technology=tn.load_technology(chi=0.1))
    assert "`chi` differs" in error_of(lambda: replace(netlist, neurons=[stranger])).message


def test_the_sample_of_version_3_opens_and_saves(tmp_path):
    netlist = tn.load_netlist(UNEQUAL)
    assert (netlist.neuron().gamma, netlist.neuron().chi) == ((0.005, 0.002, 0.003), 0.001)
    assert json.loads(netlist.to_json()) == json.loads(UNEQUAL.read_text())
    assert json.loads(nor_on(netlist.technology).to_json())["version"] == 2


@pytest.mark.parametrize("own", [{"gamma": [1, 1, 2]}, {"loss": [0, 0, 0, 1e-9]}, {"chi": 0.5}])
def test_a_proof_does_not_outlive_a_change_of_one_qubit(own):
    netlist = tn.load_netlist(DATA / "released" / "default.json")
    first = netlist.neurons[0]
    own = {k: v if k == "chi" else [v[0]] * (first.fanin - 2) + v for k, v in own.items()}
    changed = replace(netlist, neurons=[replace(first, **own), *netlist.neurons[1:]])
    assert (netlist.proof.status, changed.proof.status) == ("proved", "undecided")


@pytest.mark.parametrize(
    ("key", "advice"),
    [("gama", "`gamma`?"), ("Chi", "`chi`?"), ("lifetime", "`loss`"), ("leak", "in `technology`")],
)
def test_a_key_near_a_physical_one_is_warned_of(key, advice, saved):
    text = UNEQUAL.read_text().replace('"chi": 0.001\n', f'"note": 1, "label": 2,\n"{key}": 0.1\n')
    with pytest.warns(tn.TngraphWarning) as caught:
        tn.load_netlist(saved("n.json", text))
    (message,) = (str(each.message) for each in caught)
    line = text[: text.rindex(f'"{key}"')].count("\n") + 1
    assert advice in message
    assert f"n.json:{line}:" in message
