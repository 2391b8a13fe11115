"""Classifiers against scikit-learn, the oracle and the ladder."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn import datasets
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.svm import LinearSVC
from sklearn.utils.estimator_checks import check_estimator

import tngraph as tn
from tests import ladder, oracle
from tests.support import ROOT, agrees, edited, error_of
from tngraph.learning.descent import Lesson, soft_loss
from tngraph.learning.sizing import resized

pytestmark = pytest.mark.filterwarnings("ignore:.*left out, as constant")
X, Y = datasets.load_iris(return_X_y=True)


@pytest.fixture(scope="module")
def iris():
    return tn.Classifier().fit(X, Y)


def logistic():
    return make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))


def betas_of(model, rows):
    return dict(zip(model.netlist_.inputs, model.temperatures(rows).T, strict=True))


@pytest.mark.filterwarnings("ignore")
def test_it_is_a_scikit_learn_estimator():
    check_estimator(tn.Classifier())


@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer", "digits"])
def test_with_noise_it_is_as_good_as_logistic_regression(name):
    data = getattr(datasets, f"load_{name}")(return_X_y=True)
    ours = cross_val_score(tn.Classifier(noise=True), *data, cv=3).mean()
    assert ours > cross_val_score(logistic(), *data, cv=3).mean() - 0.02


def test_a_hidden_layer_parts_the_moons_and_the_seed_fixes_it():
    rows, labels = datasets.make_moons(1400, noise=0.15, random_state=1)
    first, second = (tn.Classifier(8, noise=True).fit(rows[:400], labels[:400]) for _ in range(2))
    assert first.score(rows[400:], labels[400:]) > 0.96
    assert first.netlist_.to_json() == second.netlist_.to_json()


def test_the_gradient_of_deep_layers():
    generator, shapes = np.random.default_rng(0), [(5, 3), (4, 2), (7, 3)]

    def loss(flat):
        layers = [p.reshape(s) for p, s in zip(np.split(flat, [15, 23]), shapes, strict=True)]
        lesson = Lesson(X[::10] - X.mean(axis=0), Y[::10], np.linspace(0.5, 1.5, 15), 3)
        return soft_loss(layers, lesson, 0.7, 0.8)

    point = generator.standard_normal(44)
    slopes = np.concatenate([each.ravel() for each in loss(point)[1]])
    np.testing.assert_allclose(slopes, approx_fprime(point, lambda p: loss(p)[0]), atol=1e-4)


def test_predictions_and_entropy_are_those_of_the_master_equation(iris):
    rows, netlist = X[[0, 70, 77, 120]], iris.netlist_
    found = tn.classify(netlist, rows)
    for index, betas in enumerate(iris.temperatures(rows)):
        beta, entropy = oracle.run(netlist, dict(zip(netlist.inputs, betas, strict=True)))
        ones = [k for k, output in enumerate(netlist.outputs) if beta[output.source] > 1.5]
        assert ones == [iris.predict(rows)[index]]
        assert found.entropy[index] == pytest.approx(entropy, rel=1e-5)


@pytest.mark.parametrize("run_time_scale", [1, 0.01], ids=["settled", "cut short"])
def test_noise_flips_a_close_call_as_often_as_the_ladder_says(run_time_scale):
    model = tn.Classifier(blur=2.0).fit(X[50:, 2:], Y[50:])
    neuron = model.netlist_.neuron()
    neuron = replace(neuron, run_time=neuron.run_time * run_time_scale)
    netlist, row = edited(model.netlist_, neuron.name, run_time=neuron.run_time), [[4.5, 1.5]]
    beta = {name: value[0] for name, value in betas_of(model, row).items()}
    ones = tn.simulate(netlist, beta=beta, noise=True, shots=20_000).outputs["1"] == 1
    chance = ladder.beyond(neuron, [beta[name] for name in neuron.inputs], 1.5, above=True)
    assert 0.55 < chance < 0.95
    assert agrees(int(ones.sum()), ones.size, chance)


def test_a_broken_netlist_predicts_badly_and_no_winner_is_wrong(iris):
    model = tn.Classifier().fit(X, Y)
    model.netlist_ = edited(iris.netlist_, "is_c2", beta_0=0.0)
    assert set(model.predict(X[140:])) == {-1}
    found = model.evaluate(X[140:], Y[140:])
    assert (found.accuracy.count, found.undecided, found.confusion["2"]) == (0, 10, [0, 0, 0, 10])


def test_exactly_one_of_many_classes_wins_even_in_heavy_noise():
    rows, labels = datasets.make_blobs(400, centers=13, cluster_std=0.5, random_state=3)
    quiet, loud = (tn.Classifier(blur=b, max_fanin=3).fit(rows, labels) for b in (0.01, 30))
    assert (quiet.predict(rows) == logistic().fit(rows, labels).predict(rows)).mean() > 0.985
    assert max(neuron.fanin for neuron in quiet.netlist_.neurons) == 3
    found = loud.evaluate(rows, labels)
    assert (found.undecided, found.accuracy.rate < 0.5) == (0, True)


def test_an_invalid_band_leaves_close_calls_undecided():
    found = tn.Classifier(band=0.05).fit(X, Y).evaluate(X, Y)
    assert 0 < found.undecided <= 150 - found.accuracy.count
    assert "band" in error_of(tn.Classifier(band=0.9).fit, X, Y).hint


@pytest.mark.parametrize("changes", [{}, {"beta_min": 1.0, "beta_max": 2.0, "max_gap": 0.3}])
@pytest.mark.parametrize("preset", ["paper", "weak"])
def test_every_neuron_can_be_built_and_settles(preset, changes):
    technology = tn.load_technology(preset, **changes)
    rows, labels = datasets.load_wine(return_X_y=True)
    for neuron in tn.Classifier(tech=technology).fit(rows, labels).netlist_.neurons:
        assert neuron.is_resonant and neuron.capacity >= 100
        assert changes.get("beta_min", 0) <= neuron.beta_0 <= changes.get("beta_max", np.inf)
        assert max(neuron.gaps) <= changes.get("max_gap", np.inf)
        run = tn.respond(neuron, np.random.default_rng(0).choice([1, 2], (200, neuron.fanin)))
        np.testing.assert_allclose(run.beta, run.virtual_beta, rtol=1e-6)


def test_the_price_of_fan_in_buys_time():
    data = datasets.load_breast_cancer(return_X_y=True)
    free, dear = (tn.Classifier(fanin_price=price).fit(*data) for price in (0, 1))
    assert dear.netlist_.neuron().fanin < free.netlist_.neuron().fanin == 30
    assert dear.netlist_.time < free.netlist_.time / 10
    with pytest.warns(tn.TngraphWarning, match="narrowing the neurons to 2 inputs"):
        tn.Classifier(max_fanin=2).fit(*data)


def test_resizing_keeps_the_line_and_scales_the_noise(iris):
    neuron, betas = iris.netlist_.neuron("c1_over_c2"), np.array([[1.2, 1.4, 1.9], [1.5] * 3])

    def in_sigmas(device):
        return (tn.respond(device, betas).beta - 1.5) * device.capacity**0.5

    for factor in (4, 1e-4):
        wanted = in_sigmas(neuron) * factor**0.5
        np.testing.assert_allclose(in_sigmas(resized(neuron, factor)), wanted, rtol=0.01)


@pytest.mark.parametrize("kind", [LogisticRegression, LinearSVC])
@pytest.mark.parametrize("name", ["wine", "breast_cancer"])
def test_a_linear_model_is_imported_with_its_own_boundaries(kind, name):
    rows, labels = getattr(datasets, f"load_{name}")(return_X_y=True, as_frame=True)
    peer = make_pipeline(StandardScaler(), kind(C=0.001)).fit(rows, labels)
    model = tn.Classifier.from_sklearn(peer, rows, labels, fanin_price=0)
    assert (model.predict(rows) == peer.predict(rows)).all()
    assert (peer.predict(rows) != tn.Classifier().fit(rows, labels).predict(rows)).any()


def test_a_network_is_imported_and_other_models_are_refused():
    rows, labels = datasets.make_moons(300, noise=0.1, random_state=0)
    peer = MLPClassifier((8, 4), "tanh", solver="lbfgs", max_iter=900, random_state=0)
    model = tn.Classifier.from_sklearn(peer.fit(rows, labels), rows)
    assert model.score(rows, labels) > 0.97
    assert any(neuron.name.startswith("hidden2") for neuron in model.netlist_.neurons)
    curved = make_pipeline(PolynomialFeatures(), LogisticRegression()).fit(rows, labels)
    assert "PolynomialFeatures" in error_of(tn.Classifier.from_sklearn, curved, rows).message


def test_the_report_and_simulate_agree_with_scikit_learn_s_count():
    seen, held, taught, truth = train_test_split(X, Y, test_size=0.5, random_state=0)
    model = tn.Classifier(noise=True, blur=3).fit(seen, taught)
    found, predicted = model.evaluate(held, truth), model.predict(held)
    assert [row[:3] for row in found.confusion.values()] == confusion_matrix(
        truth, predicted
    ).tolist()
    assert found.accuracy.low < model.score(held, truth) == found.accuracy.rate < 0.95
    run = tn.simulate(model.netlist_, beta=betas_of(model, held), noise=True)
    assert (np.argmax([run.outputs[name] for name in "012"], axis=0) == predicted).all()
    summary = tn.simulate(model.netlist_, beta=betas_of(model, held), noise=True, summary=True)
    assert summary.entropy == pytest.approx(found.entropy.mean())


def test_temperatures_are_scaled_and_clipped(iris):
    found = iris.temperatures([[4.3, 4.4, -5, 99], [6.1, 3.2, 1, 0.1]])
    np.testing.assert_allclose(found, [[1, 2, 1, 2], [1.5, 1.5, 1, 1]])


def test_the_file_keeps_the_scaling_and_a_damaged_one_is_refused(iris, saved):
    text = iris.netlist_.to_json()
    assert tn.load_netlist(saved("net.json", text)) == iris.netlist_
    assert (json.loads(text)["version"], "proof" in json.loads(text)) == (2, False)
    error = error_of(tn.load_netlist, saved("bad.json", text.replace('"high": 7.9', '"high": 1')))
    assert ("`low` < `high`" in error.message, error.location.line > 1) == (True, True)


def test_the_regions_are_the_predictions_and_accuracy_rises_with_entropy():
    model = tn.Classifier().fit(X[:, 2:], Y)
    image = tn.plot_regions(model.netlist_, X[:, 2:], Y).images[0]
    colours = np.asarray(image.get_array())[::20, ::20].reshape(100, 4)
    left, right, bottom, top = image.get_extent()
    centres = (np.arange(0, 200, 20) + 0.5) / 200
    grid = np.meshgrid(left + centres * (right - left), bottom + centres * (top - bottom))
    predicted = model.predict(np.column_stack([each.ravel() for each in grid]))
    assert len(set(zip(map(tuple, colours), predicted, strict=True))) == len(set(predicted)) == 3
    entropy, accuracy = tn.plot_accuracy(model.netlist_, X[:, 2:], Y).lines[0].get_data()
    assert entropy[-1] > 10 * entropy[0] and accuracy[0] < 60 < 93 < accuracy[-1]


def test_without_scikit_learn_all_else_works_and_the_message_says_what_to_do(saved):
    rows = saved("rows.csv", "a,kind\n1,x\n2,x\n8,y\n9,y\n")
    script = (
        "import sys; sys.modules['sklearn'] = None\n"
        "import tngraph as tn; from tngraph.cli.app import run\n"
        f"assert run(['train', {str(rows)!r}, '--label', 'kind']) == 0\n"
        "kind = tn.Classifier; print('named'); kind()"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert "named" in done.stdout and "pip install scikit-learn" in done.stderr


@pytest.mark.parametrize("coupling", ["measure", "autonomous"])
def test_a_comparator_serves_a_circuit_too(coupling):
    source = tn.parse("circuit c(a, b) -> (y) { y = a ^ b }")
    with pytest.warns(tn.TngraphWarning, match="already reads"):
        netlist = tn.compile(source, read_low=1.5, read_high=1.5, coupling=coupling)
    assert tn.simulate(netlist).outputs["y"].tolist() == [0, 1, 1, 0]
    assert '"version": 2' in netlist.to_json()
    assert "Response" in tn.plot_response(netlist).get_title()


def test_training_works_on_other_baths():
    features, labels = datasets.load_iris(return_X_y=True)
    bosonic = tn.Classifier(tech=tn.load_technology("paper", baths="bosonic"))
    assert bosonic.fit(features, labels).score(features, labels) > 0.94
