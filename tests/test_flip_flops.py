"""Autonomous machines with memory: flip-flops under a ring oscillator."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tngraph as tn
from tests.machines import random_machine
from tests.network_oracle import Network
from tests.support import DATA, circuit, edited, error_of, example, expected, reference
from tngraph.couplings.inspection import inspect


@pytest.fixture(scope="module")
def counter():
    return tn.compile(example("counter", N=2), coupling="autonomous")


def kinds(netlist):
    return {fault.kind for fault in tn.check(netlist).faults}


def slowed(netlist, name, factor):
    return edited(netlist, name, capacity=netlist.neuron(name).capacity * factor)


@pytest.mark.parametrize("seed", range(5))
def test_random_machines_follow_a_plain_model(seed):
    source, model = random_machine(seed + 40)
    options = [{}, {"strategy": "nor"}, {}, {"strategy": "direct"}][seed % 4]
    netlist = tn.compile(source, coupling="autonomous", **options)
    rows = list(tn.simulate(netlist, ticks=7, seed=seed, noise=seed > 3).rows())
    assert [row["outputs"] for row in rows] == model([row["inputs"] for row in rows])
    assert (netlist.registers, netlist.proof.status) == ((), "proved")


def test_other_rails_keep_a_bit_too():
    netlist = tn.compile(circuit("y = reg(~y)", ""), coupling="autonomous", tech="wide")
    assert tn.simulate(netlist, ticks=3).outputs["y"].tolist() == [0, 1, 0]


def test_the_counter_meets_its_price_from_the_physical_keys_alone(counter, saved):
    data = json.loads(counter.to_json())
    for key in ("proof", "specification"):
        del data[key]
    for neuron in data["neurons"]:
        for key in ("weights", "threshold", "bands", "instance"):
            neuron.pop(key, None)
    result = tn.simulate(tn.load_netlist(saved("n.json", json.dumps(data))), {"enable": 1}, ticks=9)
    assert result.outputs["q"].tolist() == [k % 4 for k in range(9)]
    assert result.summary.entropy < 3e10
    assert np.diff(result.waveforms().edges) == pytest.approx(counter.time, rel=1e-3)


def test_three_ticks_are_one_integration_by_other_code(counter):
    result = tn.simulate(counter, {"enable": 1}, ticks=3)
    data = json.loads(counter.to_json()) | {"time": result.waveforms().edges[-1]}
    betas, entropy, _ = Network(data).run({"enable": 2.0}, rtol=1e-7)
    assert {k: beta[-1] for k, beta in result.neuron_beta.items()} == pytest.approx(betas, rel=5e-3)
    assert result.entropy.sum() == pytest.approx(entropy, rel=1e-3)


def test_the_stated_jitter_is_that_of_sampled_jumps():
    netlist = tn.compile(circuit("y = reg(~y)", ""), coupling="autonomous")
    result = tn.simulate(netlist, ticks=40, noise=True)
    periods, clock = np.diff(result.waveforms().edges), tn.analyze(netlist, shots=1).own_clock
    assert result.ok
    assert periods.mean() == pytest.approx(clock.period, rel=2e-3)
    assert periods.std(ddof=1) == pytest.approx(clock.jitter, rel=0.35)
    assert clock.retention > clock.period / tn.check(netlist).error_bound


def test_check_finds_each_fault_of_timing_from_the_numbers(counter):
    def kinds(netlist):  # without the ticks that `check` also simulates
        return {fault.kind for fault in inspect(netlist).faults}

    found = tn.check(counter)
    assert found.ok and 0 < found.error_bound <= 1e-6
    late = slowed(counter, "q_next[1]", 2000)
    assert "set-up" in kinds(late)
    assert not tn.simulate(late, {"enable": 1}, ticks=5).ok
    assert "short pulse" in kinds(slowed(counter, "q[0].slave", 20))
    assert "hold" in kinds(slowed(counter, "q[0].master.clear", 60))
    assert kinds(replace(counter, autonomous_time=counter.time * 1.1)) == {"wrong period"}
    assert "undefined start" in kinds(edited(counter, "q[0].master.clear", beta_start=1.5))
    assert "stopped clock" in kinds(edited(counter, "ring5", mu=counter.neuron("ring5").mu / 9))


def test_latches_that_open_together_race(counter):
    shared = edited(counter, "not_hold_master", inputs=counter.neuron("not_hold_slave").inputs)
    assert {"race", "fails in simulation"} <= kinds(shared)


def test_a_changed_start_is_refuted(counter):
    pair = "q[1].master", "q[1].not_master"
    hot, cold = (counter.neuron(name).beta_start for name in pair)
    flipped = edited(edited(counter, pair[0], beta_start=cold), pair[1], beta_start=hot)
    assert tn.simulate(flipped, {"enable": 1}, ticks=3).outputs["q"].tolist() == [2, 3, 0]
    assert tn.check(flipped).proof.status == "refuted"


def test_many_flip_flops_give_the_clock_a_buffer_tree():
    body = "y = reg([a, y[..11]])"
    netlist = tn.compile(circuit(body, "a", "y[12]"), coupling="autonomous")
    assert any(neuron.name.startswith("hold_slave.buffer") for neuron in netlist.neurons)
    assert tn.simulate(netlist, {"a": [1, 0, 1, 1]}).outputs["y"].tolist() == [0, 1, 2, 5]


def test_the_processor_computes_fibonacci_numbers():
    netlist = tn.compile(example("processor"), coupling="autonomous")
    assert netlist.time < 1e11
    assert tn.simulate(netlist, ticks=20).outputs["b"][4::3].tolist() == [1, 1, 2, 3, 5, 8]


def test_a_machine_of_another_design_ticks_by_its_own_ring():
    netlist = reference("version2/counter_autonomous")
    with pytest.warns(tn.TngraphWarning, match="a tick took"):
        result = tn.simulate(replace(netlist, autonomous_time=netlist.time * 1.3), ticks=9)
    assert result.outputs["q"].tolist() == [k % 4 for k in range(9)]
    period = np.diff(expected("version2/counter_autonomous")["clock_falls_at"])[-1]
    assert np.diff(result.waveforms().edges)[-1] == pytest.approx(period, rel=5e-3)


@pytest.mark.parametrize("name", ["registers_v2", "flip_flops_v2"])
def test_a_saved_machine_opens_whole(name):
    netlist = tn.load_netlist(DATA / f"{name}.json")
    assert netlist.to_json() == (DATA / f"{name}.json").read_text("utf-8")
    assert netlist.proof.status == "proved"
    assert tn.simulate(netlist, {"a": 0}, ticks=3).outputs["y"].tolist() == [1, 0, 1]


def test_every_command_takes_it_or_says_why_not(counter, cli):
    counter.save("n.json")
    commands = """compile
    simulate --ticks 2 --noise --shots 2 --plot w.svg --vcd w.vcd
    simulate --ticks 2 --noise --sigma 0.001 --model ideal --json
    equations --neuron q[0]
    plot --kind margins --neuron q[0].slave -o p.png
    plot --kind tradeoff -o p.png
    draw --input enable=1 --only q[0] -o d.svg
    draw --collapse none -o d.svg
    draw --collapse layer -o d.svg
    draw --view logic -o d.svg
    export -o n.graphml"""
    for name, *rest in map(str.split, commands.splitlines()):
        done = cli(name, "n.json", *rest)
        assert done.status == 0, (name, done.err)
    assert "ticks" in error_of(tn.analyze, counter, tolerance="1%").message
    assert "memory" in error_of(tn.plot_response, counter).message


def test_a_diagram_folds_each_flip_flop_unless_asked_not_to(counter):
    assert tn.draw(counter).dot.count("peripheries=2") == 2
    assert ".not_master" not in tn.draw(counter).dot
    assert ".not_master" in tn.draw(counter, collapse="none").dot
