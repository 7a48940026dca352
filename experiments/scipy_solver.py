"""Your own solver in psa-coco's runner: here, scipy's Nelder-Mead with random restarts.

psa-coco run --solvers experiments.scipy_solver:nelder_mead,cma-es --dimensions 2 --budget 1e3
"""

from typing import Any

import numpy as np
from scipy.optimize import minimize


def nelder_mead(problem: Any, budget: int, seed: int) -> None:
    """The runner records every evaluation, and ends the trial if one goes past the budget."""
    rng = np.random.default_rng(seed)
    while problem.evaluations < budget and not problem.final_target_hit:
        x0 = rng.uniform(problem.lower_bounds, problem.upper_bounds)
        options = {"maxfev": budget - problem.evaluations, "xatol": 1e-11, "fatol": 1e-11}
        minimize(problem, x0, method="Nelder-Mead", options=options)
