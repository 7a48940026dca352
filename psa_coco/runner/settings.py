"""An experiment's settings, validated before any work starts."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from psa_coco import _checks
from psa_coco._checks import InputError
from psa_coco.runner import selection
from psa_coco.runner.entrants import Entrant, entrant, slug
from psa_coco.suites.base import Suite
from psa_coco.suites.registry import get_suite

MAX_TRIALS = 1_000_000
MAX_BUDGET = 1e12


class Key(NamedTuple):
    """Names one trial of an experiment."""

    solver: str  # its label
    function: int
    dimension: int
    instance: int

    @property
    def file_stem(self) -> str:
        return f"{slug(self.solver)}_f{self.function:03}_d{self.dimension:03}_i{self.instance:03}"

    def __str__(self) -> str:
        return f"{self.solver} on f{self.function}, {self.dimension}-D, instance {self.instance}"


class Selection(NamedTuple):
    solvers: tuple[str, ...]
    functions: tuple[int, ...]
    dimensions: tuple[int, ...]
    instances: tuple[int, ...]

    def trials(self) -> Iterator[Key]:
        return itertools.starmap(Key, itertools.product(*self))

    def covers(self, other: "Selection") -> bool:
        return all(set(ours) >= set(theirs) for ours, theirs in zip(self, other, strict=True))


class Budget(NamedTuple):
    amount: float
    per_dimension: bool = True

    def evaluations(self, dimension: int) -> int:
        return math.floor(round(self.amount * (dimension if self.per_dimension else 1), 6))

    def __str__(self) -> str:
        return f"{self.amount:,.15g}" + ("·D" if self.per_dimension else " in all dimensions")


@dataclass(frozen=True)
class Experiment:
    suite: Suite
    budget: Budget
    seed: int
    entrants: dict[str, Entrant]  # by label
    selections: tuple[Selection, ...]  # what each `run` asked for

    def trials(self) -> list[Key]:
        """By solver, as they were given, then by function, dimension and instance."""
        position = {label: k for k, label in enumerate(self.entrants)}
        keys = {key for chosen in self.selections for key in chosen.trials()}
        return sorted(keys, key=lambda key: (position[key.solver], key))

    def differences(self, asked: "Experiment") -> list[str]:
        """Why the trials of `asked` cannot join these."""
        pairs: list[tuple[str, Any, Any]] = [
            ("suite", self.suite.name, asked.suite.name),
            ("budget", str(self.budget), str(asked.budget)),
            ("seed", self.seed, asked.seed),
        ]
        stored = {label.casefold(): known for label, known in self.entrants.items()}
        for label, new in asked.entrants.items():
            if old := stored.get(label.casefold()):
                before, after = {**old.settings(), "label": old.label}, new.settings()
                after["label"] = label
                for option in {**before, **after}:
                    pairs.append((f"{option} of {label!r}", before.get(option), after.get(option)))
        return [f"{what} is {old} there and {new} here" for what, old, new in pairs if old != new]

    def widened(self, asked: "Experiment") -> "Experiment":
        selections = list(self.selections)
        for new in asked.selections:
            if not any(old.covers(new) for old in selections):
                selections = [old for old in selections if not new.covers(old)] + [new]
        entrants = {**self.entrants, **asked.entrants}
        return Experiment(self.suite, self.budget, self.seed, entrants, tuple(selections))


def _entrants(given: Any) -> dict[str, Entrant]:
    by_folder: dict[str, Entrant] = {}
    for new in map(entrant, selection.items(given)):
        old = by_folder.setdefault(slug(new.label.casefold()), new)
        if old != new or old.function is not new.function:
            raise InputError(f"two different solvers are called {new.label!r}; give each a label")
    if not by_folder:
        raise InputError(f"solvers {given!r} names no solver; `psa-coco list` shows them")
    return {new.label: new for new in by_folder.values()}


def _budget(given: Mapping[str, Any], suite: Suite, dimension: int) -> Budget:
    if "total_budget" in given:
        return Budget(_checks.integer("budget", given["total_budget"], 1, int(MAX_BUDGET)), False)
    value = given.get("budget", suite.default_budget)
    budget = Budget(_checks.number("budget", value, above=0, below=MAX_BUDGET))
    if not budget.evaluations(dimension):
        raise InputError(f"budget {value!r} allows no evaluation in {dimension}-D; give 1 or more")
    return budget


def _check_fit(solver: Entrant, suite: Suite, dimensions: tuple[int, ...]) -> None:
    if not solver.is_ours:
        return
    options = solver.load().options  # type: ignore[attr-defined]
    for dimension in dimensions:
        options.popsizes(dimension)
    if options.penalty == "scaled" and suite.name != "cec2017":
        raise InputError(
            f"penalty 'scaled' needs positive f-values, which cec2017 has and {suite.name} has "
            "not; use 'adaptive'"
        )


def experiment_from(given: Mapping[str, Any]) -> Experiment:
    """From the keys of an experiment file; what is absent follows the suite's protocol."""
    suite = get_suite(given.get("suite", "bbob"))
    functions, dimensions, instances = (
        selection.numbers(kind, given.get(kind, default), check)
        for kind, default, check in (
            ("functions", suite.functions, suite.function),
            ("dimensions", suite.default_dimensions, suite.dimension),
            ("instances", suite.default_instances, suite.instance),
        )
    )
    budget = _budget(given, suite, dimensions[0])
    seed = _checks.integer("seed", given.get("seed", 1), 0)
    suite.check_installed()
    entrants = _entrants(given.get("solvers", suite.default_solvers))
    chosen = Selection(tuple(entrants), functions, dimensions, instances)
    count = math.prod(map(len, chosen))
    if count > MAX_TRIALS:
        raise InputError(f"the selection has {count:,} trials; at most {MAX_TRIALS:,} are allowed")
    for solver in entrants.values():
        _check_fit(solver, suite, dimensions)
    return Experiment(suite, budget, seed, entrants, (chosen,))
