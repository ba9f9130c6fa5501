"""The walk's parameters: their names and units, and where they lie in the sampler's table."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.behaviour.centres.centres_priors import Prior, weak_prior
from prefgeo.behaviour.centres.regular_steps import RegularSteps
from prefgeo.behaviour.centres.walk_density import COLUMNS, INTERCEPT, MEMORY, SCALE, SHAPE, X, Y
from prefgeo.errors import InputError
from prefgeo.inference import Parameter, adjust
from prefgeo.registry import savable

TERMS = ("quadratic", "eta", "persistence")

# Each column's name, and the power of length in its unit.
_COLUMNS = {
    "step_scale": 1,
    "step_shape": 0,
    "near_scale": 1,
    "near_shape": 0,
    "near_distance": 1,
    "intercept": 0,
    "slope": -1,
    "quadratic": -2,
    "eta": 0,
    "x": 1,
    "y": 1,
}
_UNITS = {1: "km", 0: "", -1: "1/km", -2: "1/km^2"}
_MOST_STATES = 12


@savable("behaviour.ParameterLayout")
class ParameterLayout:
    """`parameters` are those of the table's `cells`, and then the errors'. `held` is the table's fixed values."""

    centres: int
    labels: list[str]
    parameters: list[Parameter]
    errors: list[Parameter]
    held: np.ndarray
    prior: Prior

    def __init__(
        self,
        regular: RegularSteps,
        centres: Any,
        exploratory: int,
        terms: Any,
        markov: bool,
        fixed: Mapping[str, float],
    ) -> None:
        self.regular = regular
        self.markov = markov
        names, places, known = _centres(regular, centres)
        self._places = None if places is None else places.view(float)  # a file holds no complex numbers
        if not isinstance(exploratory, Integral) or exploratory < 0:
            raise InputError(f"exploratory must be a count of states, not {exploratory!r}.")
        if not 1 <= len(names) + exploratory <= _MOST_STATES:
            raise InputError(f"centres and exploratory must add up to between 1 and {_MOST_STATES} states.")
        self.centres = len(names)
        self.labels = names + [f"explore{i + 1}" for i in range(exploratory)]
        if len(set(self.labels)) < len(self.labels):
            raise InputError(f"The states need distinct names, and these are {', '.join(self.labels)}.")

        probabilities = _inclusion_probabilities(terms)
        table = []
        self.cells: list[tuple[int, int]] = []
        inclusion = np.zeros((len(self.labels), COLUMNS))
        for state, label in enumerate(self.labels):
            for column in [X, Y, *range(X)] if state < self.centres else [SCALE, SHAPE, MEMORY]:
                name, power = list(_COLUMNS.items())[column]
                name = "persistence" if column == MEMORY and state >= self.centres else name
                inclusion[state, column] = probabilities.get(name, 1.0)
                if inclusion[state, column]:
                    unit = _UNITS[power] if regular.steps.tracks.length_unit else ""
                    table.append(
                        Parameter(f"{name}[{label}]", 1.0, "log" if column < INTERCEPT else "identity", unit)
                    )
                    self.cells.append((state, column))
        self.parameters = adjust([*table, *regular.error_parameters], fixed={**known, **fixed})
        self.errors = self.parameters[len(table) :]

        self.held = np.zeros_like(inclusion)
        free = inclusion > 0
        for p, (state, column) in zip(self.parameters, self.cells, strict=False):
            if p.fixed:
                if column == MEMORY and not 0 <= p.start < 1:
                    raise InputError(f"{p.name} must be at least 0 and less than 1, not {p.start}.")
                factor, offset = self._scaling(column)
                self.held[state, column] = (p.to_working(p.start) - offset) / factor
                free[state, column] = False
        self.prior = weak_prior(regular, self.places, free, inclusion)

    @property
    def places(self) -> np.ndarray | None:
        """Where the centres start, if the user said."""
        return None if self._places is None else self._places.view(complex)

    @property
    def optional(self) -> dict[str, tuple[int, int]]:
        """The terms that the chain adds and removes, with their cells."""
        pairs = zip(self.parameters, self.cells, strict=False)
        return {p.name: cell for p, cell in pairs if not p.fixed and self.prior.inclusion[cell] < 1}

    @property
    def exchangeable(self) -> list[np.ndarray]:
        """The centres and the exploratory states that nothing tells apart, so that chains may order them any way."""
        alike = (self.prior.free == (self.prior.inclusion > 0)).all(axis=1)
        attracted = np.arange(len(alike)) < self.centres
        return [np.flatnonzero(alike & attracted & (self.places is None)), np.flatnonzero(alike & ~attracted)]

    def working(self, tables: np.ndarray) -> np.ndarray:
        """Tables (..., states, columns) as working parameters, in the data's units."""
        states, columns = np.transpose(self.cells)
        factor, offset = np.transpose([self._scaling(column) for column in columns])
        return tables[..., states, columns] * factor + offset

    def _scaling(self, column: int) -> tuple[float, float]:
        power = list(_COLUMNS.values())[column]
        radius = self.regular.radius
        origin = self.regular.origin
        if column < INTERCEPT:
            return 1.0, power * np.log(radius)
        return radius**power, {X: origin.real, Y: origin.imag}.get(column, 0.0)


def _centres(regular: RegularSteps, centres: Any) -> tuple[list[str], np.ndarray | None, dict[str, float]]:
    """Their names, any starting places, and the coordinates of those that are known."""
    if isinstance(centres, Integral) and 0 <= int(centres) <= _MOST_STATES:
        return [f"centre{i + 1}" for i in range(int(centres))], None, {}
    if not isinstance(centres, pd.DataFrame):
        raise InputError(
            f"centres must be a count up to {_MOST_STATES}, or a DataFrame of places, not {centres!r}."
        )
    xy = regular.steps.tracks.locate(centres)
    places = (xy @ np.array([1, 1j]) - regular.origin) / regular.radius
    if not np.isfinite(places).all():
        raise InputError(f"Row {np.argmin(np.isfinite(places))} of centres has no position. Give it one.")
    names = list(map(str, centres.get("name", [f"centre{i + 1}" for i in range(len(places))])))
    known = np.asarray(centres.get("known", np.zeros(len(places), bool)))
    if known.dtype != bool:
        raise InputError("The column known of centres must be True or False in every row.")
    return (
        names,
        places,
        {f"{axis}[{names[i]}]": xy[i, j] for i in np.flatnonzero(known) for j, axis in enumerate("xy")},
    )


def _inclusion_probabilities(terms: Any) -> dict[str, float]:
    if isinstance(terms, Mapping) and (unknown := [name for name in terms if name not in TERMS]):
        raise InputError(f"There is no optional term {unknown[0]!r}. There are: {', '.join(TERMS)}.")
    probabilities = {name: terms.get(name, 0.5) if isinstance(terms, Mapping) else terms for name in TERMS}
    if not all(
        isinstance(probability, Real) and 0 <= float(probability) <= 1
        for probability in probabilities.values()
    ):
        raise InputError(f"terms must give prior probabilities from 0 to 1, not {terms!r}.")
    return probabilities
