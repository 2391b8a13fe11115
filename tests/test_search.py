"""The optimiser, on problems whose answers are known in closed form."""

import math

import numpy as np
import pytest

from tngraph.compiler.sizing.search import Patience, minimise

WIDE = [(-10.0, 10.0)]


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_lowest_point_of_a_ball_from_outside(seed):
    rng = np.random.default_rng(seed)
    centre, slope = rng.uniform(-5, 5, 5), rng.normal(size=5)
    seen = []

    def measure(point):
        seen.append(tuple(point))
        return slope @ point, np.array([1 - np.linalg.norm(point - centre)])

    found = minimise(measure, np.zeros(5), WIDE * 5)
    assert found.is_feasible
    assert found.cost == pytest.approx(slope @ centre - np.linalg.norm(slope), abs=3e-3)
    assert len(set(seen)) == len(seen)
    assert np.array_equal(minimise(measure, np.zeros(5), WIDE * 5).point, found.point)


def test_it_follows_a_curved_valley_with_no_constraints():
    def measure(point):
        x, y = point
        return (1 - x) ** 2 + 20 * (y - x * x) ** 2, np.empty(0)

    assert minimise(measure, [-1.2, 1.0], WIDE * 2).point == pytest.approx([1, 1], abs=0.05)


def test_with_no_feasible_point_it_keeps_what_holds_and_nears_the_rest():
    found = minimise(lambda x: (x[0], np.array([x[0] - 3, 1 - x[0]])), [-8.0], WIDE)
    assert not found.is_feasible
    assert (found.point[0], found.shortfall) == pytest.approx((1, 2), abs=1e-2)


@pytest.mark.parametrize("nothing", [None, (math.nan, np.zeros(1)), (0.0, np.array([-math.inf]))])
def test_it_keeps_to_its_bounds_and_turns_back_from_points_with_no_measure(nothing):
    def measure(point):
        x, y = point
        assert 0.5 <= y <= 2
        return (math.log(x) + y, np.array([math.log(x / 0.2)])) if x > 0.1 else nothing

    found = minimise(measure, [1.0, 7.0], [(-5, 5), (0.5, 2)])
    assert found.point == pytest.approx([0.2, 0.5], abs=1e-3)
    assert not minimise(measure, [0.0, 1.0], [(-5, 5), (0.5, 2)]).is_feasible


def test_it_stops_after_so_many_evaluations_with_the_best_of_them():
    costs = []

    def measure(point):
        costs.append(float(np.cosh(point - 4).sum()))
        return costs[-1], np.ones(1)

    assert minimise(measure, np.zeros(3), WIDE * 3, Patience(evaluations=9)).cost == min(costs)
    assert len(costs) == 9


def test_it_follows_a_narrow_curved_valley_whose_sides_have_no_cost():
    """The valley is y = sin x to 1e-3, and its cheapest point lies at x = 4."""

    def measure(point):
        x, y = point
        sides = 1e-3 + np.array([1, -1]) * (y - math.sin(x))
        return (math.cosh(x - 4) if sides.min() > 0 else math.inf), sides - 1e-4

    found = minimise(measure, [0.0, 0.0], WIDE * 2, Patience(300, 1e-6, 1e-7))
    assert found.point == pytest.approx([4, math.sin(4)], abs=0.01)
