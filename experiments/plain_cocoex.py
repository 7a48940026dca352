"""One of our solvers in an ordinary COCO script. It writes exdata/ in the current folder.

python experiments/plain_cocoex.py [EVALUATIONS_PER_DIMENSION]
"""

import sys

import cocoex

import psa_coco

budget_per_dimension = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
solver = psa_coco.get_solver("psa-cma-es-wrs")
suite = cocoex.Suite("bbob", "", "dimensions: 2,3 instance_indices: 1-3")
observer = cocoex.Observer("bbob", "result_folder: psa-cma-es-wrs algorithm_name: psa-cma-es-wrs")

for problem in suite:
    problem.observe_with(observer)
    result = solver(problem, budget=budget_per_dimension * problem.dimension, seed=problem.index)
    print(f"{problem.id}: {result.nfev} evaluations, {result.message}")
