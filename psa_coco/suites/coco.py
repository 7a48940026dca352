"""COCO's single-objective suites, through cocoex and its own observer."""

import re
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cocoex
import numpy as np

from psa_coco._checks import InputError, RunError
from psa_coco.suites import coco_format
from psa_coco.suites.base import Recording, Suite

_ONE_AT_A_TIME = threading.Lock()  # COCO's noise and rotations live in C globals


def scratch_root() -> str:
    """A temporary folder that the observer can take.

    It ends the process on a long path, rejects non-ASCII text, and finds option names in values.
    """
    root = tempfile.gettempdir()
    harmless = re.fullmatch(r"[\w/\\:.~-]{1,100}", root, re.ASCII)
    option_like = re.search(r"settings|_(folder|name|info|triggers|precision|[fgx])|prefix", root)
    return root if (harmless and not option_like) or not Path("/tmp").is_dir() else "/tmp"


class CocoProblem:
    """A `cocoex.Problem` that also takes batches, and keeps its suite alive."""

    def __init__(self, suite: cocoex.Suite) -> None:
        self._suite = suite
        self.unwrapped = suite.get_problem(0)

    def __call__(self, x: Any) -> Any:
        if np.ndim(x) == 2:
            return np.array([self.unwrapped(row) for row in x], dtype=float)
        return self.unwrapped(x)

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "unwrapped"), name)


def _collect(folder: Path, evaluations: int) -> Recording:
    if not evaluations:
        raise RunError("the solver evaluated no finite point")
    files = {path.suffix[1:]: path.read_text() for path in folder.rglob("*.*") if path.is_file()}
    # The observer ignores failed writes, so look for the last thing that each file should hold.
    last_line = re.compile(rf"^{evaluations} .*\n\Z", re.MULTILINE)
    if not (
        re.search(rf":{evaluations}\|\S+(e[-+]\d\d+|inf|nan)\Z", files.get("info", ""))
        and last_line.search(files.get("tdat", ""))
        and all(files.get(suffix, "").endswith("\n") for suffix in coco_format.DATA_SUFFIXES)
    ):
        raise RunError(f"COCO's observer left incomplete files; is {folder.parent} full?")
    (lines,) = coco_format.split_trials(files["dat"])
    return Recording(coco_format.read_progress(lines, evaluations), files)


@dataclass(frozen=True, kw_only=True)
class CocoSuite(Suite):
    protocol: str = "coco"
    default_solvers: tuple[str, ...] = ("psa-cma-es", "psa-cma-es-wrs")

    def function(self, value: object) -> int:
        """bbob-noisy's functions 101 to 130 may also be given as 1 to 30."""
        by_position = {str(k): function for k, function in enumerate(self.functions, 1)}
        return super().function(by_position.get(str(value), value))

    def _open(self, function: int, dimension: int, instance: int) -> CocoProblem:
        index = self.functions.index(function) + 1
        options = f"function_indices: {index} dimensions: {dimension}"
        return CocoProblem(cocoex.Suite(self.name, f"instances: {instance}", options))

    def problem(self, function: int, dimension: int, instance: int, seed: int, noise: bool) -> Any:
        if self.name == "bbob-noisy" and not noise:
            raise InputError("noise=False is not possible on bbob-noisy; use the suite 'bbob'")
        return self._open(function, dimension, instance)

    def record(
        self,
        function: int,
        dimension: int,
        instance: int,
        seed: int,
        budget: int,
        solve: Callable[[Any], None],
    ) -> Recording:
        with _ONE_AT_A_TIME, tempfile.TemporaryDirectory("-coco", dir=scratch_root()) as folder:
            cocoex.log_level("error")
            options = f'outer_folder: "{folder}" result_folder: r'
            observer = cocoex.Observer(
                "bbob", f"algorithm_name: {coco_format.OBSERVED_NAME} {options}"
            )
            owner = self._open(function, dimension, instance)
            problem = owner.unwrapped.observe_with(observer)
            try:
                solve(problem)
                evaluations = problem.evaluations
            finally:
                problem.free()  # writes the last lines
            return _collect(Path(folder), evaluations)


_GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal": range(15, 20),
    "weakly structured": range(20, 25),
}
_DIMENSIONS = (2, 3, 5, 10, 20, 40)
_EASY = frozenset({1, 2, *range(5, 16), 17, 18})

BBOB = CocoSuite(
    name="bbob",
    description="COCO's noiseless functions",
    groups=_GROUPS,
    dimensions=_DIMENSIONS,
    default_dimensions=(2, 3, 5),
    default_instances=(*range(1, 6), *range(71, 81)),
    easy=_EASY,
)
NOISY = CocoSuite(
    name="bbob-noisy",
    description="COCO's noisy functions",
    groups={
        "moderate noise": range(101, 107),
        "severe noise": range(107, 122),
        "severe noise, multimodal": range(122, 131),
    },
    dimensions=_DIMENSIONS,
    default_dimensions=(2, 3, 5),
    default_instances=tuple(range(1, 16)),
)
LARGESCALE = CocoSuite(
    name="bbob-largescale",
    description="the noiseless functions in up to 640-D",
    groups=_GROUPS,
    dimensions=(20, 40, 80, 160, 320, 640),
    default_dimensions=(20, 40),
    default_instances=tuple(range(1, 16)),
    easy=_EASY,
)
BOXED = CocoSuite(
    name="bbob-boxed",
    description="the noiseless functions with strict bounds",
    groups=_GROUPS,
    dimensions=_DIMENSIONS,
    default_dimensions=(2, 3, 5),
    default_instances=(*range(1, 6), *range(101, 111)),
    easy=_EASY,
)
