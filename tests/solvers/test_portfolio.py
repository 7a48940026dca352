import numpy as np
import pytest

import psa_coco


def solve(function, n, name="psa-portfolio", **options):
    problem = psa_coco.get_problem("bbob", function, n)
    return psa_coco.get_solver(name, **options)(problem, 20_000 * n, seed=1)


@pytest.mark.parametrize("function", [3, 4])
def test_the_coordinate_search_solves_separable_rastrigin(function):
    result = solve(function, 10)
    assert result.success and [run.regime for run in result.runs] == ["coordinate-search"]


def test_the_coordinate_search_is_dropped_at_once_on_a_rotated_function():
    first = solve(10, 10).runs[0]
    assert (first.stop, first.evaluations) == (("NotSeparable",), 4)


def test_any_solver_can_take_the_quasi_newton_opening():
    plain, opened = solve(8, 10, "cma-es"), solve(8, 10, "cma-es", quasi_newton=True)
    assert opened.success and opened.nfev < plain.nfev / 2


def test_small_and_large_runs_share_the_budget():
    runs = solve(24, 10).runs
    spent = {
        kind: sum(r.evaluations for r in runs if r.regime == kind) for kind in ("small", "large")
    }
    assert min(spent.values()) > 0.1 * 200_000
    floors = [run.popsize for run in runs if run.regime == "large"]
    assert len(floors) > 1 and floors == [10 * 4**k for k in range(len(floors))]


def test_it_needs_nothing_but_values_and_the_box():
    problem = psa_coco.get_problem("bbob", 15, 3)

    class Blind:
        lower_bounds, upper_bounds = np.full(3, -5), np.full(3, 5)
        final_target_hit = property(lambda self: problem.final_target_hit)

        def __call__(self, x):
            return problem(x)

    assert psa_coco.get_solver("psa-portfolio")(Blind(), 60_000, seed=1).runs == solve(15, 3).runs
