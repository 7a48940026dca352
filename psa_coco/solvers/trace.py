"""A record of how a search went, for the diagnostic plot."""

import math
from dataclasses import dataclass, field

import numpy as np

from psa_coco._arrays import Floats
from psa_coco.solvers.task import Evaluator
from psa_coco.strategies.base import Strategy

_SPACING = 1.001  # between recorded evaluation counts, so that a long search stays small


@dataclass
class Trace:
    """Parallel lists with an entry per recorded generation."""

    evaluations: list[int] = field(default_factory=list)
    best: list[float] = field(default_factory=list)  # within the current run
    sigma: list[float] = field(default_factory=list)
    popsize: list[int] = field(default_factory=list)
    axis_lengths: list[Floats] = field(default_factory=list)

    def record(self, evaluator: Evaluator, strategy: Strategy | None) -> None:
        spent = evaluator.evaluations
        if self.evaluations and spent < _SPACING * self.evaluations[-1] and not evaluator.finished:
            return
        self.evaluations.append(spent)
        self.best.append(evaluator.run_best)
        if strategy is None:  # a run of another method
            self.sigma.append(math.nan)
            self.popsize.append(1)
            self.axis_lengths.append(np.full(evaluator.task.dimension, math.nan))
        else:
            self.sigma.append(float(strategy.distribution.now["sigma"]))
            self.popsize.append(strategy.popsize)
            self.axis_lengths.append(strategy.axis_lengths())
