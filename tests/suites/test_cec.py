import sys
from unittest import mock

import minionpy
import numpy as np
import pytest
from optproblems import cec2005

from psa_coco import get_problem, get_solver
from psa_coco.suites.registry import SUITES


def without_noise(oracle, x):
    with mock.patch("random.gauss", return_value=0.0):
        return oracle.objective_function(list(x))


@pytest.mark.parametrize("n", [10, 30, 50])
@pytest.mark.parametrize("function", range(1, 26))
def test_cec2005_equals_optproblems(function, n):
    problem = get_problem("cec2005", function, n, noise=False)
    with mock.patch("random.gauss", return_value=0.0):
        oracle = getattr(cec2005, f"F{function}")(n)
    rng = np.random.default_rng([function, n])
    optimum = np.array(oracle.get_optimal_solutions()[0].phenome)
    far = rng.uniform(problem.lower_bounds, problem.upper_bounds, (3, n))
    points = np.array([*far, optimum + rng.normal(size=n) * 0.3, optimum])
    expected = [without_noise(oracle, x) for x in points]
    np.testing.assert_allclose(problem(points), expected, rtol=1e-9)
    np.testing.assert_allclose([problem(x) for x in points], expected, rtol=1e-9)
    assert problem.evaluations == 10 and problem.final_target_hit


@pytest.mark.parametrize("function", range(1, 31))
def test_cec2017_passes_on_minionpys_values(function):
    points = np.random.default_rng(function).uniform(-100, 100, (3, 10))
    problem = get_problem("cec2017", function, 10)
    expected = minionpy.CEC2017Functions(function, 10)(points.tolist())
    assert list(problem(points)) == [problem(x) for x in points] == list(expected)


@pytest.mark.parametrize(("function", "bias", "strength"), [(4, -450, 0.4), (17, 120, 0.2)])
def test_noise_is_seeded_and_has_the_reports_strength(function, bias, strength):
    points = np.ones((4000, 10))
    clean = get_problem("cec2005", function, 10, noise=False)(points[0])
    first, again, other = (get_problem("cec2005", function, 10, seed=s)(points) for s in (1, 1, 2))
    assert (first == again).all() and (first != other).all()
    excess = (first - bias) / (clean - bias) - 1
    assert excess.min() >= 0
    assert excess.mean() == pytest.approx(strength * np.sqrt(2 / np.pi), rel=0.05)


def test_the_hit_is_counted_inside_its_batch():
    points = np.zeros((14, 10))
    points[4] = cec2005.F1.offsets[:10]
    progress, _ = SUITES["cec2005"].record(1, 10, 1, 0, 100, lambda p: (p(points[:3]), p(points)))
    assert list(progress.run_lengths([1e-8])) == [3 + 5]


@pytest.mark.parametrize(("function", "bounded"), [(5, True), (7, False)])
def test_solvers_keep_to_the_bounds_where_there_are_any(function, bounded):
    problem, inside = get_problem("cec2005", function, 10), []
    evaluate = problem.evaluate_batch

    def watched(points):
        inside.append(((problem.lower_bounds <= points) & (points <= problem.upper_bounds)).all())
        return evaluate(points)

    problem.evaluate_batch = watched
    assert get_solver("ipop-cma-es")(problem, 100_000, seed=1).success
    assert all(inside) == bounded


def test_without_minionpy_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "minionpy", None)
    with pytest.raises(ValueError, match="extra 'cec2017'"):
        get_problem("cec2017", 1, 10)


def test_a_point_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="points of 10 numbers"):
        get_problem("cec2005", 15, 10)(np.zeros(9))
