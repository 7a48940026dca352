"""The solvers that take part in an experiment: ours by name, or a user's as module:callable."""

import dataclasses
import functools
import hashlib
import importlib
import inspect
import json
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from psa_coco import _checks
from psa_coco._checks import InputError

MAX_LABEL = 200
_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}")


@functools.cache
def slug(label: str) -> str:
    """The label as a file name that is also safe in cocopp's HTML, LaTeX and patterns."""
    if _PLAIN.fullmatch(label):
        return label
    plain = "-".join(re.findall(r"[A-Za-z0-9]+", label))[:40].rstrip("-") or "solver"
    return f"{plain}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"


@dataclass(frozen=True)
class Entrant:
    label: str
    name: str
    options: dict[str, Any] = field(default_factory=dict)
    function: Callable[..., Any] | None = field(default=None, compare=False)  # if given in Python

    @property
    def is_ours(self) -> bool:
        return ":" not in self.name

    def load(self) -> Callable[..., Any]:
        """What to call with (problem, budget=, seed=)."""
        if self.is_ours:
            return _our_solver(self.name, self.options)
        function = self.function or _import(self.name)
        _check_signature(self.name, function, self.options)
        return functools.partial(function, **self.options)

    def settings(self) -> dict[str, Any]:
        """All that fixes its behaviour, so that an option set to its default is no difference."""
        options = self.options
        if self.is_ours:
            options = dataclasses.asdict(_our_solver(self.name, self.options).options)
        return {"name": self.name, **json.loads(json.dumps(options))}

    def to_json(self) -> dict[str, Any]:
        return {"label": self.label, "name": self.name, "options": self.options}


def _our_solver(name: str, options: Mapping[str, Any]) -> Any:
    from psa_coco.solvers.registry import get_solver  # loads numba, which `status` does not need

    return get_solver(name, **options)


def _import(name: str) -> Any:
    module, _, attribute = name.partition(":")
    try:
        return functools.reduce(getattr, attribute.split("."), importlib.import_module(module))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"solver {name!r} cannot be loaded ({type(error).__name__}: {error}); "
            "give module:callable, with the module installed or under the current folder"
        ) from error


def _check_signature(name: str, function: Any, options: Mapping[str, Any]) -> None:
    try:
        inspect.signature(function).bind("problem", budget=1, seed=1, **options)
    except TypeError as error:
        raise InputError(
            f"solver {name!r} must be callable as solver(problem, budget=, seed=): {error}"
        ) from error
    except ValueError:
        pass  # a compiled function without a signature


def _label(value: object) -> str:
    text = unicodedata.normalize("NFC", value).strip() if isinstance(value, str) else ""
    if not 0 < len(text) <= MAX_LABEL or any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise InputError(f"label must be one line of 1 to {MAX_LABEL} characters, not {value!r}")
    return text


def _ours(name: object, options: dict[str, Any]) -> Entrant:
    from psa_coco.solvers.options import parse
    from psa_coco.solvers.registry import SOLVERS, Solver

    if isinstance(name, Solver):
        options, name = {**name.given, **options}, name.name
    name = _checks.choice("solver", name, SOLVERS)
    return Entrant(name, name, parse(options))


def _theirs(solver: Any, options: dict[str, Any]) -> Entrant:
    try:
        json.dumps(options)
    except TypeError as error:
        raise InputError(f"the options of solver {solver!r} cannot be stored: {error}") from error
    if isinstance(solver, str):
        return Entrant(solver.strip(), solver.strip(), options)
    name = getattr(solver, "__name__", None)
    if name is None or name == "<lambda>":
        return Entrant("", "python:anonymous", options, solver)
    return Entrant(name, f"{solver.__module__}:{name}", options, solver)


def entrant(given: Any) -> Entrant:
    """From a name, a callable, or a table with `name`, an optional `label`, and options."""
    from psa_coco.solvers.registry import Solver

    table = dict(given) if isinstance(given, Mapping) else {"name": given}
    own = {key.lower(): table.pop(key) for key in list(table) if key.lower() in _OWN_KEYS}
    if "name" not in own:
        raise InputError(f"a solver needs a name; this one has only {', '.join({**own, **table})}")
    nested = own.get("options", {})
    if not isinstance(nested, Mapping):
        raise InputError(f"a solver's options must be a table, not {nested!r}")
    name, options = own["name"], {**nested, **table}
    is_theirs = ":" in name if isinstance(name, str) else callable(name)
    result = (_theirs if is_theirs and not isinstance(name, Solver) else _ours)(name, options)
    if not result.label and "label" not in own:
        raise InputError(f"solver {name!r} has no name; give it as {{'name': ..., 'label': ...}}")
    result = dataclasses.replace(result, label=_label(own.get("label", result.label)))
    result.load()
    return result


_OWN_KEYS = ("name", "label", "options")
