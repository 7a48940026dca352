"""The loop that drives every solver."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import OptimizeResult

from psa_coco._arrays import Floats
from psa_coco.solvers import restarts
from psa_coco.solvers.coordinate_search import coordinate_search
from psa_coco.solvers.criteria import CONVERGED, Criteria
from psa_coco.solvers.options import Options
from psa_coco.solvers.quasi_newton import quasi_newton
from psa_coco.solvers.restarts import Run
from psa_coco.solvers.task import Evaluator, Task
from psa_coco.solvers.trace import Trace
from psa_coco.strategies.base import Strategy
from psa_coco.strategies.registry import STRATEGIES

Callback = Callable[[OptimizeResult], object]

_MESSAGES = {
    "target": "the target was reached",
    "budget": "the budget is spent",
    "callback": "the callback asked to stop",
}
_DESCENT_SHARE = 0.1  # of the evaluations so far, up to which quasi-Newton runs are repeated


class _Finished(Exception):
    """Leaves another method's loop."""


class Search:
    """One solver on one task: runs follow each other until the target, or the budget's end."""

    def __init__(
        self,
        options: Options,
        task: Task,
        budget: int,
        rng: np.random.Generator,
        callback: Callback | None = None,
        trace: bool = False,
    ) -> None:
        self._options = options
        self._task = task
        self._rng = rng
        self._callback = callback
        self._trace = Trace() if trace else None
        self._evaluator = Evaluator(task, budget)
        self._runs: list[Run] = []
        self._generations = 0

    def solve(self) -> OptimizeResult:
        options, task = self._options, self._task
        sigma = options.sigma0 or options.sigma_fraction * task.width
        popsize, max_popsize = options.popsizes(task.dimension)
        base = restarts.Base(sigma, popsize, max_popsize, options.increase_factor, self._rng)
        history = restarts.History()
        if options.coordinate_search:
            self._descend("coordinate-search", coordinate_search, task.x0)
        descents = 0  # evaluations
        while not self._evaluator.finished:
            start = restarts.RESTARTS[options.restarts](base, history)
            if start is None:
                break
            x0 = None if history.count else task.x0
            due = not descents or descents < _DESCENT_SHARE * self._evaluator.evaluations
            if options.quasi_newton and due:
                descents += self._descend("quasi-newton", quasi_newton, None if descents else x0)
            else:
                self._evolve(x0, start)
                history.add(self._runs[-1])
        return self._result()

    def _descend(self, regime: str, method: Callable[..., str], x0: Floats | None) -> int:
        """A run of a method that has its own loop. Returns its evaluations."""
        evaluator, batches = self._evaluator, 0
        before = self._begin_run()

        def evaluate(points: Floats) -> Floats:
            nonlocal batches
            batches += 1
            values = evaluator.evaluate(np.ascontiguousarray(points))
            self._watch(None)
            if evaluator.finished:
                raise _Finished
            return values

        start = self._task.random_point(self._rng) if x0 is None else x0
        try:
            stop = method(evaluate, self._task, start, self._rng)
        except _Finished:
            stop = str(evaluator.finished)
        spent = before - evaluator.remaining
        self._runs.append(Run(regime, 0.0, 1, 1, spent, batches, evaluator.run_best, (stop,)))
        return spent

    def _begin_run(self) -> int:
        if self._runs and self._task.on_restart is not None:
            self._task.on_restart()
        self._evaluator.run_best = math.inf
        return self._evaluator.remaining

    def _evolve(self, mean: Floats | None, start: restarts.Start) -> None:
        evaluator, options = self._evaluator, self._options
        before = self._begin_run()
        if mean is None:
            mean = self._task.random_point(self._rng)
        name = options.strategy
        if name == "psa" and start.max_popsize == start.popsize:
            name = "cma"  # the same run, without the cost of p_θ
        strategy = STRATEGIES[name](options.setup(mean, start, self._task.bounds), self._rng)
        criteria = Criteria(options.criteria_names, strategy, options.max_condition)
        reserve = max(0, before - (start.max_evaluations or before))
        watched = self._trace is not None or self._callback is not None

        stop: tuple[str, ...] = ()
        while not stop:
            values = evaluator.evaluate(strategy.ask(evaluator.remaining))
            if not evaluator.finished:
                stop = criteria.check(*strategy.tell(values))
            if watched:
                self._watch(strategy)
            if evaluator.finished:
                stop = (evaluator.finished,)
            elif evaluator.remaining <= reserve:
                stop += ("RunBudget",)

        self._runs.append(
            Run(
                regime=start.regime,
                sigma0=start.sigma,
                popsize=start.popsize,
                max_popsize=strategy.largest_popsize,
                evaluations=before - evaluator.remaining,
                generations=criteria.generation + (evaluator.finished in ("target", "budget")),
                best=evaluator.run_best,
                stop=stop,
            )
        )

    def _watch(self, strategy: Strategy | None) -> None:
        evaluator = self._evaluator
        self._generations += 1
        if self._trace is not None:
            self._trace.record(evaluator, strategy)
        if self._callback is None:
            return
        progress = OptimizeResult(
            x=evaluator.best_x.copy(),
            fun=evaluator.best_value,
            nfev=evaluator.evaluations,
            nit=self._generations,
        )
        try:
            wants_stop = bool(self._callback(progress))
        except StopIteration:
            wants_stop = True
        if wants_stop and not evaluator.finished:
            evaluator.finished = "callback"

    def _result(self) -> OptimizeResult:
        evaluator, stop = self._evaluator, self._runs[-1].stop
        message = _MESSAGES.get(stop[0], f"the run stopped on {', '.join(stop)}")
        if evaluator.best_value == math.inf:
            message += "; no evaluation gave a finite value"
        result = OptimizeResult(
            x=evaluator.best_x,
            fun=evaluator.best_value,
            nfev=evaluator.evaluations,
            nit=sum(run.generations for run in self._runs),
            success=evaluator.finished == "target",
            message=message,
            stop=stop,
            runs=self._runs,
        )
        if self._trace is not None:
            result["trace"] = self._trace
        return result


def converged(runs: list[Run]) -> bool:
    """Whether any run came to rest at a finite value."""
    return any(run.best < math.inf and CONVERGED.intersection(run.stop) for run in runs)
