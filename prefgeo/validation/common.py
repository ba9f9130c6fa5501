"""What cross-validation and the studies share: checking options, running fits and describing them."""

import inspect
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

from prefgeo import parallel
from prefgeo.errors import InputError
from prefgeo.inference import cache_once_used
from prefgeo.mapping import Fit
from prefgeo.tracks import listed

COUNTS = {"scored": int, "unscored": int}


def check_options(function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """Catch a mistyped option now, rather than once in every task."""
    parameters = inspect.signature(function).parameters.values()
    known = [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]
    if not isinstance(options, Mapping):
        raise InputError(f"Expected a dict of options for pg.{function.__name__}; got {options!r}.")
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"pg.{function.__name__} has no option {unknown[0]!r}. It has {listed(known, 30)}.")


def require_count(name: str, count: Any, least: int) -> None:
    if not (isinstance(count, Integral) and int(count) >= least):
        raise InputError(f"{name} must be a whole number, at least {least}; got {count!r}.")


def run_fits(work: Callable[[Any], Any], items: Mapping[str, Any], **how: Any) -> list[parallel.Outcome]:
    outcomes = parallel.run(work, items, prepare=cache_once_used, **how)
    parallel.require_any(outcomes)
    return list(outcomes.values())


def state_of(fit: Fit) -> dict[str, Any]:
    return {"converged": bool(fit.converged), "problem": fit.estimates.problem, "nll": float(fit.nll)}


def failed_state(outcome: parallel.Outcome) -> dict[str, Any]:
    return {"converged": False, "problem": f"failed: {outcome.error}", "nll": float("nan")}


def parameters_of(fit: Fit) -> dict[str, float]:
    """One row's worth: `alpha`, `alpha_se`, `alpha_lower`, `alpha_upper`, and so on."""
    suffixes = {"estimate": "", "se": "_se", "lower": "_lower", "upper": "_upper"}
    return {
        f"{name}{suffix}": float(row[column])
        for name, row in fit.parameters.iterrows()
        for column, suffix in suffixes.items()
    }


def troubles(problems: Mapping[str, str], most: int = 10) -> list[str]:
    """A summary's lines on which fits failed or did not converge."""
    lines = [f"  {name}: {problem.splitlines()[0]}" for name, problem in problems.items() if problem]
    if not lines:
        return [f"All {len(problems):,} fits converged."]
    heading = f"{len(lines):,} of {len(problems):,} fits FAILED OR DID NOT CONVERGE. Any predictions they made count."
    return [heading, *lines[:most], *(["  ..."] if len(lines) > most else [])]
