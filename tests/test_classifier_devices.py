"""Classifiers on devices with a loss and a leak, against a Markov chain of every qubit."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets

import tngraph as tn
from tests import lossy_oracle
from tests.support import EXAMPLES

X, Y = datasets.load_iris(return_X_y=True)
DEVICE = EXAMPLES / "superconducting.toml"


@pytest.mark.parametrize("name", ["superconducting", "quantum_dots"])
def test_a_real_device_classes_irises_as_an_ideal_one_does(name):
    model, ideal = (tn.Classifier(tech=t).fit(X, Y) for t in (EXAMPLES / f"{name}.toml", "paper"))
    assert model.netlist_.technology.is_lossy
    assert (model.predict(X) == ideal.predict(X)).all()
    scores = ideal.decision_function(X)
    close = np.abs(scores) < 3
    np.testing.assert_allclose(model.decision_function(X)[close], scores[close], atol=0.1)
    assert model.evaluate(X[::10], Y[::10]).accuracy.count >= 14


def test_the_close_calls_are_those_of_the_markov_chain():
    model = tn.Classifier(tech=DEVICE).fit(X[50:], Y[50:])
    netlist, rows = model.netlist_, X[np.abs(model.decision_function(X)).argsort()[:4]]
    assert set(model.predict(rows)) == {1, 2}
    for betas, wanted in zip(model.temperatures(rows), model.predict(rows), strict=True):
        beta, _, _ = lossy_oracle.run(netlist, dict(zip(netlist.inputs, betas, strict=True)))
        assert [int(each.name) for each in netlist.outputs if beta[each.source] > 1.5] == [wanted]


def test_each_qubit_s_own_rate_and_lifetime_count(saved):
    places = (
        '[[input]]\ngamma = "2 MHz"\nlifetime = "30 us"\n[[input]]\n[output]\nlifetime = "50 us"'
    )
    even, uneven = (
        tn.Classifier(tech=saved("t.toml", DEVICE.read_text("utf-8") + more)).fit(X, Y)
        for more in ("", places)
    )
    assert (uneven.predict(X) == even.predict(X)).all()
    before, after = (model.netlist_.neuron("c1_over_c2") for model in (even, uneven))
    assert after.mu == pytest.approx(before.mu * 2 / 7)
    close = np.abs(even.decision_function(X)[:, 2]).argsort()[:5]
    betas = even.temperatures(X[close])[:, 1:]
    meant, kept = (tn.respond(each, betas).steady_beta for each in (before, after))
    moved = tn.respond(replace(before, technology=after.technology), betas).steady_beta
    assert np.abs(kept - meant).max() < 0.1 * np.abs(moved - meant).max()


def test_a_refusal_names_values_that_work(cli, saved):
    rows, labels = datasets.load_wine(return_X_y=True)
    data = saved("wine.csv", pd.DataFrame(rows).add_prefix("x").assign(y=labels).to_csv())
    command = "train", data, "--label", "y", "--tech", DEVICE, "--holdout", 0.05
    done = cli(*command, "-o", "n.json")
    assert (done.status, done.out) == (1, "")
    lifetime, leak, fanin = re.search(
        r'lifetime = "(.*)" and leak = "(.*)";.*`max_fanin` (\d+)', done.err
    ).groups()
    for flags in (
        ("--set", f"lifetime={lifetime}", "--set", f"leak={leak}"),
        ("--max-fanin", fanin),
    ):
        assert float(re.search(r"accuracy +([\d.]+)", cli(*command, *flags).out)[1]) > 85
