import itertools

import numpy as np
import pytest

import tngraph as tn
from tngraph.circuit.gate import Threshold
from tngraph.compiler.mapping.catalogue import make_catalogue
from tngraph.compiler.weights import BathRule, realise, separate

PAPER = tn.load_technology()


def truth(function):
    patterns = itertools.product((0, 1), repeat=len(function.weights))
    sums = (np.dot(function.weights[::-1], bits) for bits in patterns)
    return sum(int(total >= function.threshold) << row for row, total in enumerate(sums))


def reference_beta(function):
    """The closed form, at α = 10 on the paper's rails."""
    total = 10 * sum(function.weights)
    return (-10 * (function.threshold - 0.5) - total) / (0.1 - total)


@pytest.mark.parametrize(("width", "count"), [(1, 4), (2, 14), (3, 104), (4, 1882)])
def test_the_catalogue_holds_the_threshold_functions_of_oeis_a000609(width, count):
    catalogue = make_catalogue(4, lambda function: 1.0)
    truths = np.flatnonzero(np.isfinite(catalogue.prices))
    narrow = [each for each in truths if not catalogue.weights[each, width:].any()]
    assert len(narrow) == count
    for each in narrow:
        function = catalogue.function(each)
        assert truth(function) == each
        if any(function.weights):  # a constant needs no neuron
            used = Threshold(tuple(filter(None, function.weights)), function.threshold)
            realised = realise(used, BathRule(PAPER))
            assert truth(realised) == truth(used)
            assert reference_beta(realised) >= 0


@pytest.mark.parametrize(("width", "count"), [(1, 4), (2, 14), (3, 104)])
def test_the_integer_program_finds_the_same_counts(width, count):
    everything = (1 << (1 << width)) - 1
    found = {t: separate(t, everything ^ t, width, BathRule(PAPER)) for t in range(everything + 1)}
    found = {t: function for t, function in found.items() if function}
    assert len(found) == count
    assert all(truth(function) == t for t, function in found.items())
    assert all(reference_beta(f) >= 0 for f in found.values() if any(f.weights))


def test_weights_with_no_bath_are_replaced():
    assert realise(Threshold((1, -1), 1), BathRule(PAPER)) in (
        Threshold((2, -1), 2),
        Threshold((1, -2), 1),
    )
    wide = Threshold((1, 1, 1, -1, -1, -1), 3)
    assert reference_beta(wide) < 0 <= reference_beta(realise(wide, BathRule(PAPER)))
    assert truth(realise(wide, BathRule(PAPER))) == truth(wide)


def test_heavy_weights_are_made_light():
    assert realise(Threshold((1000, 999, 1), 1001), BathRule(PAPER)) == Threshold((2, 1, 1), 3)
