"""What the CEC suites share: a problem that takes batches and counts every evaluation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from psa_coco._arrays import Floats
from psa_coco._checks import InputError, RunError
from psa_coco.suites.base import Recording, Suite
from psa_coco.suites.progress import FINAL_TARGET, Progress

FIXED_CHECKPOINTS = (1_000, 10_000, 100_000)


def percent_checkpoints(budget: int) -> list[int]:
    return [max(1, budget * percent // 100) for percent in range(1, 101)]


class CecProblem:
    """Call it on a point or on points in rows. Its attributes follow `cocoex.Problem`.

    Where `bounded` is false, `lower_bounds` and `upper_bounds` only say where to start.
    """

    def __init__(
        self,
        name: str,
        dimension: int,
        function: Callable[[Floats], Floats],
        bias: float,
        box: tuple[float, float],
        bounded: bool = True,
    ) -> None:
        self.id = name
        self.dimension = dimension
        self.lower_bounds = np.full(dimension, float(box[0]))
        self.upper_bounds = np.full(dimension, float(box[1]))
        self.bounded = bounded
        self.evaluations = 0
        self.final_target_hit = False
        self._function = function
        self._bias = bias
        self._best_error = math.inf
        self._improvements: list[tuple[int, float]] = []

    def __repr__(self) -> str:
        return f"<problem {self.id}>"

    @property
    def initial_solution(self) -> Floats:
        return (self.lower_bounds + self.upper_bounds) / 2

    def __call__(self, x: Any) -> Any:
        points = np.asarray(x, dtype=float)
        if points.ndim == 1:
            return float(self.evaluate_batch(points[None])[0])
        return self.evaluate_batch(points)

    def evaluate_batch(self, points: Floats) -> Floats:
        points = np.ascontiguousarray(points, dtype=float)
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise InputError(
                f"x must hold points of {self.dimension} numbers; its shape is {points.shape}"
            )
        values = self._function(points) if len(points) else np.empty(0)
        for count, value in enumerate(values.tolist(), self.evaluations + 1):
            # The protocols end a run at the final target, so the rest of that batch is ignored.
            if value - self._bias < self._best_error and not self.final_target_hit:
                self._best_error = value - self._bias
                self._improvements.append((count, self._best_error))
                self.final_target_hit = self._best_error <= FINAL_TARGET
        self.evaluations += len(values)
        return values


@dataclass(frozen=True, kw_only=True)
class CecSuite(Suite):
    def record(
        self,
        function: int,
        dimension: int,
        instance: int,
        seed: int,
        budget: int,
        solve: Callable[[Any], None],
    ) -> Recording:
        problem: CecProblem = self.problem(function, dimension, instance, seed, noise=True)
        solve(problem)
        if not problem._improvements:
            raise RunError("the solver evaluated no finite point")
        checkpoints = sorted({*FIXED_CHECKPOINTS, *percent_checkpoints(budget)})
        progress = Progress.thinned(problem.evaluations, problem._improvements, checkpoints)
        return Recording(progress, {})
