"""Each criterion fires in the generation that its definition gives, and not before."""

import math

import numpy as np
import pytest
from support import ellipsoid, sphere, strategy

import psa_coco
from psa_coco.solvers.criteria import SETS, Criteria
from psa_coco.strategies.cma import CMA

N, POPSIZE = 4, 8
SPREAD = np.arange(float(POPSIZE))
WINDOW = 10 + math.ceil(30 * N / POPSIZE)


def first_stop(name, values_at):
    """On made-up values, with a distribution that stands still."""
    criteria = Criteria([name], strategy(CMA, N, POPSIZE))
    for t in range(1, 2000):
        if fired := criteria.check(values_at(t), np.arange(POPSIZE)):
            assert fired == (name,)
            return t
    return None


def test_the_sets_have_the_papers_names():
    assert set(SETS["bipop"]) == {
        *("MaxIter", "TolHistFun", "EqualFunVals", "TolX", "TolUpSigma", "Stagnation"),
        *("ConditionCov", "NoEffectAxis", "NoEffectCoor"),
    }


STAGNATION = next(t for t in range(1, 999) if t >= math.ceil(0.2 * t + 120 + 30 * N / POPSIZE))


@pytest.mark.parametrize(
    ("name", "values_at", "expected"),
    [
        ("MaxIter", lambda t: SPREAD - t, math.ceil(100 + 50 * (N + 3) ** 2 / POPSIZE**0.5)),
        ("TolHistFun", lambda t: SPREAD + t % 2 * 0.9e-12, WINDOW),
        ("TolHistFun", lambda t: SPREAD + t % 2 * 1.1e-12, None),
        ("EqualFunVals", lambda t: np.maximum(SPREAD, 3), 2),  # k = 4; more than 4/3 generations
        ("EqualFunVals", lambda t: np.maximum(SPREAD, 2), None),
        ("EqualFunVals", lambda t: np.maximum(SPREAD, 3 * (t % 4 == 0)), None),
        ("Stagnation", lambda t: SPREAD + t, STAGNATION),
        ("Stagnation", lambda t: SPREAD - t, None),
        ("Stagnation", lambda t: SPREAD * (1 + 1 / t), None),  # the median still improves
        ("EqualFunValHist", lambda t: SPREAD, WINDOW),
        ("EqualFunValHist", lambda t: SPREAD + t % 2 * 1e-15, None),
        ("TolFun", lambda t: SPREAD * 1e-13, WINDOW),
        ("TolFun", lambda t: SPREAD, None),
    ],
)
def test_criteria_on_values(name, values_at, expected):
    assert first_stop(name, values_at) == expected


def tol_x(es, t):
    d = es.distribution
    lengths = np.concatenate([abs(d.path_c), np.sqrt(np.diag(es.state.covariance))])
    return (lengths * d.now["sigma"] / 0.5 < 1e-12).all()


def condition(es, t):
    return np.linalg.cond(es.state.covariance) > 1e14


def tol_up_sigma(es, t):
    largest = np.linalg.eigvalsh(es.state.covariance)[-1]
    return es.distribution.now["sigma"] / 0.5 > 1e20 * np.sqrt(largest)


def no_effect_coordinate(es, t):
    d = es.distribution
    return (d.mean + 0.2 * d.now["sigma"] * np.sqrt(np.diag(es.state.covariance)) == d.mean).any()


def no_effect_axis(es, t):
    d, (eigenvalues, vectors) = es.distribution, np.linalg.eigh(es.state.covariance)
    axis = N - 1 - t % N
    change = 0.1 * d.now["sigma"] * np.sqrt(eigenvalues[axis]) * vectors[:, axis]
    return (d.mean + change == d.mean).all()


@pytest.mark.parametrize(
    ("name", "function", "definition"),
    [
        ("TolX", sphere, tol_x),
        ("ConditionCov", lambda x: x[:, 0] ** 2 + 1e-20 * sphere(x), condition),
        ("TolUpSigma", lambda x: x[:, 0], tol_up_sigma),
        ("NoEffectCoor", lambda x: sphere(x - 3), no_effect_coordinate),
        ("NoEffectAxis", lambda x: sphere(x - 3), no_effect_axis),
    ],
)
def test_criteria_on_the_distribution(name, function, definition):
    es = strategy(CMA, N, POPSIZE)
    criteria = Criteria([name], es)
    for t in range(1, 3000):
        fired = criteria.check(*es.tell(function(es.ask(POPSIZE))))
        assert fired == ((name,) if definition(es, t) else ())
        if fired:
            return
    pytest.fail("it never fired")


def test_the_limit_on_the_condition_is_an_option():
    es = psa_coco.CMAES(np.ones(N), 1, seed=1, max_condition=1e3)
    conditions = []
    while not es.stop():
        points = es.ask()
        es.tell(points, ellipsoid(points))
        conditions.append(np.linalg.cond(es._strategy.state.covariance))
    assert es.stop() == ("ConditionCov",) and max(conditions[:-1]) < 1e3 < conditions[-1]


def test_a_failed_factorisation_ends_a_run_whatever_the_criteria():
    es = strategy(CMA, N, POPSIZE)
    es.state.covariance[0, 0] = -100
    assert Criteria([], es).check(*es.tell(sphere(es.ask(POPSIZE)))) == ("ConditionCov",)
