import itertools

import numpy as np
import pytest

import psa_coco
from psa_coco.solvers.restarts import RESTARTS, Base


def runs(name, budget=60_000, **options):
    """On a function that nothing solves in this budget. In 5-D, λ_def is 8 and W is 8."""
    problem = psa_coco.get_problem("bbob", 24, 5)
    return psa_coco.get_solver(name, **options)(problem, budget, seed=1).runs


def test_three_regimes():
    first, second, *others = runs("psa-cma-es-wrs", 600_000)
    assert (first.regime, first.sigma0, first.max_popsize) == ("default", 2, 8)
    assert (second.regime, second.sigma0, second.popsize) == ("psa", 2, 8)
    assert second.max_popsize > 8
    assert {run.regime for run in others} == {"psa-small-sigma"}
    assert all(0.02 <= run.sigma0 < 2 and run.max_popsize > 8 for run in others)


def test_the_small_step_size_is_log_uniform_over_two_decades():
    base = Base(2.0, 8, 8, 2.0, np.random.default_rng(0))
    exponents = np.log10([base.small_sigma() / 2 for _ in range(4000)])
    np.testing.assert_allclose(np.quantile(exponents, [0, 0.5, 1]), [-2, -1, 0], atol=0.05)


def test_only_the_three_regime_variant_limits_the_population():
    problem = psa_coco.get_problem("bbob", 23, 10)
    free, limited = (
        max(run.max_popsize for run in psa_coco.get_solver(name)(problem, 150_000, 1).runs)
        for name in ("psa-cma-es", "psa-cma-es-wrs")
    )
    assert limited == 512 * 10 < free


@pytest.mark.parametrize(("name", "sigma"), [("cma-es", 2), ("lr-cma-es", 0.04)])
def test_independent_restarts(name, sigma):
    made = runs(name)
    assert len(made) > 5
    assert {(run.sigma0, run.max_popsize) for run in made} == {(sigma, 8)}


@pytest.mark.parametrize(
    ("options", "expected"), [({}, [8, 16, 32, 64]), ({"increase_factor": 1.5}, [8, 12, 18, 27])]
)
def test_ipop(options, expected):
    made = runs("ipop-cma-es", **options)
    assert [(run.popsize, run.sigma0) for run in made[:4]] == [(size, 4) for size in expected]


def test_bipop_balances_its_regimes():
    first, *others = runs("bipop-cma-es", 200_000)
    assert (first.popsize, others[0].regime) == (8, "large")
    spent, large = {"large": 0, "small": 0}, 8
    for run in others:
        assert spent[run.regime] == min(spent.values())
        if run.regime == "large":
            assert (run.popsize, run.sigma0) == (2 * large, 2)
            large = run.popsize
        else:
            assert 8 <= run.popsize <= large / 2 and 0.02 <= run.sigma0 <= 2
            assert run.evaluations < spent["large"] / 2 + run.popsize
        spent[run.regime] += run.evaluations
    assert large >= 64 and spent["small"]


@pytest.mark.parametrize(
    ("strategy", "restarts"), list(itertools.product(["cma", "psa", "matrix-free"], RESTARTS))
)
def test_any_strategy_takes_any_restart_strategy(strategy, restarts):
    solver = psa_coco.get_solver("cma-es", strategy=strategy, restarts=restarts)
    result = psa_coco.minimize(lambda x: 1.0, [0, 0], 1, solver, budget=500, seed=1)
    assert (len(result.runs) == 1) == (restarts == "none")
    assert result.runs[0].stop == ("EqualFunVals",)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("psa-cmaes", {}, "did you mean 'psa-cma-es'"),
        ("cma-es", {"popsise": 9}, "did you mean 'popsize'"),
        ("cma-es", {"popsize": 1}, "popsize"),
        ("cma-es", {"restarts": "often"}, "allowed: none, independent"),
        ("cma-es", {"window": 9}, "only to strategy 'matrix-free'"),
        ("mf-cma-es", {"step_size": "csa"}, "needs a factor of C"),
        ("mf-cma-es", {"active": True}, "subtracts from C"),
        ("mf-cma-es", {"criteria": ["ConditionCov"]}, "need eigenvalues"),
        ("psa-cma-es", {"step_size": "ppmf"}, "normaliser"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(name, options, message):
    with pytest.raises(ValueError, match=message):
        psa_coco.get_solver(name, **options)
