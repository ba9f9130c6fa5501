"""A fitted population: its mean and spread, its animals, and which of them deviate."""

import logging
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from prefgeo.errors import FitWarning, InputError, warn
from prefgeo.inference import Z95, Estimates, Result
from prefgeo.plot import plot_forest
from prefgeo.population.hierarchy import Hierarchy
from prefgeo.population.individuals import Individuals, gather
from prefgeo.registry import savable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

logger = logging.getLogger("prefgeo")

_FEWEST_TO_TEST = 3


def fit(
    estimates: pd.DataFrame | Sequence[Result | Estimates] | Mapping[str, Result | Estimates],
    covariances: ArrayLike | None = None,
    *,
    parameters: str | Sequence[str] | None = None,
    between: str = "scalar",
    reml: bool = False,
    fixed: Mapping[str, float] | None = None,
) -> "PopulationFit":
    """Estimate a population's mean and the spread between its animals.

    Parameters
    ----------
    estimates : pd.DataFrame or Sequence[Result | Estimates] or Mapping[str, Result | Estimates]
        One fit for each animal, which are pooled on their working scale. Or a table of animals by parameters, with
        NaN for a value that an animal lacks.
    covariances : ArrayLike, optional
        For a table, each animal's covariance, with shape (animals, p, p).
    parameters : str or Sequence[str], optional
        The names to pool. By default, all that two animals or more estimate.
    between : str, default "scalar"
        The form of the covariance between animals: "scalar", "diagonal" or "full".
    reml : bool, default False
        Use restricted likelihood, whose spread is less biased with few animals.
    fixed : Mapping[str, float], optional
        Parameters to hold at given values, by name.

    Returns
    -------
    PopulationFit
        The means and the spreads.

    Raises
    ------
    InputError
        If a covariance is not positive definite, or the fits' units differ.

    References
    ----------
    Pedersen and others (2010). Individual based population inference using tagging data. Technical report 2010-11,
    DTU Informatics.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> speeds = pd.DataFrame({"speed": [1.0, 2.0, 3.0, 4.0]})
    >>> pg.population.fit(speeds, np.full((4, 1, 1), 0.25)).parameters[["estimate", "se"]].round(2)
                estimate    se
    parameter
    speed            2.5  0.56
    between_sd       1.0  0.44
    """
    hierarchy = Hierarchy(gather(estimates, covariances, parameters), between, reml, dict(fixed or {}))
    population = PopulationFit(hierarchy, np.ones(len(hierarchy.individuals.animals), bool))
    population._warn_unless_converged()
    return population


@savable("population.PopulationFit")
class PopulationFit(Result):
    """What `pg.population.fit` returns. Print it for a summary.

    Attributes
    ----------
    history : pd.DataFrame
        The steps of `eliminate` that led to it.

    References
    ----------
    Pedersen and others (2010). Individual based population inference using tagging data. Technical report 2010-11,
    DTU Informatics.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> speeds = pd.DataFrame({"speed": [2.0, 2.2, 1.9, 2.1, 9.0]}, list("abcde"))
    >>> pg.population.fit(speeds, np.full((5, 1, 1), 0.01)).eliminate().excluded
    ['e']
    """

    def __init__(self, hierarchy: Hierarchy, members: np.ndarray, history: Sequence[tuple] = ()) -> None:
        self._hierarchy = hierarchy
        self._members = members
        self._estimates = hierarchy.estimate(members)
        self.history = pd.DataFrame(list(history), columns=["animal", "action", "p_value"])

    @property
    def estimates(self) -> Estimates:
        return self._estimates

    @property
    def parameters(self) -> pd.DataFrame:
        """Means and spreads. A spread estimated as nil has its upper limit from the profile likelihood."""
        table = self.estimates.table()
        for name, limit in self._profile_limits.items():
            table.loc[name, ["se", "lower", "upper"]] = np.nan, 0.0, limit
        return table

    @property
    def excluded(self) -> list[Any]:
        """The animals that `eliminate` left out."""
        return list(self._given.animals[~self._members])

    @property
    def between(self) -> pd.DataFrame:
        """The covariance between animals, on the working scale."""
        names = self._given.names
        return pd.DataFrame(self._hierarchy.moments(self.estimates)[1], index=names, columns=names)

    @property
    def individuals(self) -> pd.DataFrame:
        """Each member's estimates, shrunk towards the population's, indexed by animal and parameter."""
        values, errors = self._hierarchy.shrink(self.estimates)
        return self._natural(values[self._members], errors[self._members], self._given.animals[self._members])

    def predict(self) -> pd.DataFrame:
        """What to expect of a new animal.

        Returns
        -------
        pd.DataFrame
            The mean, with a 95% interval that holds the spread between animals.
        """
        mean, between = self._hierarchy.moments(self.estimates)
        variance = np.diag(between) + np.diag(self.estimates.covariance)[: len(mean)]
        return self._natural(mean[None], np.sqrt(variance)[None], pd.Index(["new"])).droplevel("animal")

    def deviations(self, *, corrected: bool = True) -> pd.DataFrame:
        """Test each animal against the population fitted without it.

        Parameters
        ----------
        corrected : bool, default True
            Allow for the errors in that fit. False ignores them, as Pedersen does.

        Returns
        -------
        pd.DataFrame
            `statistic`, `df` and `p_value` for each animal.

        Raises
        ------
        InputError
            If there are fewer than three animals.
        """
        if self._members.sum() < _FEWEST_TO_TEST:
            raise InputError("Testing one animal against the others needs three animals or more.")
        return self._test(np.arange(len(self._members)), corrected)

    def eliminate(self, *, level: float = 0.05, corrected: bool = True) -> "PopulationFit":
        """Leave out the animals that deviate.

        The most deviant member leaves, one at a time, until none has a p-value below the level. Those who then fit
        are taken back, the best first.

        Parameters
        ----------
        level : float, default 0.05
            Of the tests. It is divided by the number of animals.
        corrected : bool, default True
            False is Pedersen's rule, with neither that division nor the corrections of `deviations`.

        Returns
        -------
        PopulationFit
            The population without them.
        """
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.05, not {level!r}.")
        level /= len(self._members) if corrected else 1
        population = self
        tests = self.deviations(corrected=corrected)[self._members]
        while tests.p_value.min() < level:
            if len(tests) == _FEWEST_TO_TEST:
                warn("Elimination stopped at three animals, which still disagree.", FitWarning)
                break
            # p-values underflow to zero together, so ties go to the larger statistic.
            worst = tests.sort_values(["p_value", "statistic"], ascending=[True, False]).p_value
            population = population._moved(worst.index[0], "eliminated", worst.iloc[0])
            tests = population._test(np.flatnonzero(population._members), corrected)
        while (
            outside := population._test(np.flatnonzero(~population._members), corrected).p_value
        ).max() >= level:
            population = population._moved(outside.idxmax(), "readmitted", outside.max())
        population._warn_unless_converged()
        return population

    def plot(self) -> "Figure":
        """Draw a forest plot: each animal's own and shrunken estimates, against the population's.

        Returns
        -------
        Figure
            One panel for each parameter.
        """
        own = self._natural(self._given.values, self._given.errors, self._given.animals)
        logarithmic = [p.name for p in self._given.parameters if p.transform == "log"]
        return plot_forest(own, self.individuals, self.parameters, self.predict(), logarithmic=logarithmic)

    @property
    def _given(self) -> Individuals:
        return self._hierarchy.individuals

    def _sources(self) -> Sequence[Path]:
        return self._given.sources

    def _moved(self, animal: Any, action: str, p_value: float) -> "PopulationFit":
        logger.info("%s animal %s (p = %.3g)", action, animal, p_value)
        history = [*self.history.itertuples(index=False, name=None), (animal, action, p_value)]
        return PopulationFit(self._hierarchy, self._members ^ self._given.animals.isin([animal]), history)

    def _test(self, animals: np.ndarray, corrected: bool) -> pd.DataFrame:
        rows = []
        for animal in animals:
            others = self._members & (np.arange(len(self._members)) != animal)
            estimates = self._hierarchy.estimate(others) if self._members[animal] else self.estimates
            rows.append((*self._hierarchy.test(estimates, animal, others, corrected), estimates.converged))
        columns = ["statistic", "df", "p_value", "converged"]
        return pd.DataFrame(rows, index=self._given.animals[animals], columns=columns)

    def _natural(self, values: np.ndarray, errors: np.ndarray, animals: pd.Index) -> pd.DataFrame:
        columns = [
            [p.to_natural(x), se * p.natural_slope(x), p.to_natural(x - Z95 * se), p.to_natural(x + Z95 * se)]
            for p, x, se in zip(self._given.parameters, values.T, errors.T, strict=True)
        ]
        index = pd.MultiIndex.from_product([animals, self._given.names], names=["animal", "parameter"])
        rows = np.transpose(columns, (2, 0, 1)).reshape(-1, 4)
        table = pd.DataFrame(rows, index, ["estimate", "se", "lower", "upper"])
        return table.assign(unit=[p.unit for p in self._given.parameters] * len(animals))

    @cached_property
    def _profile_limits(self) -> dict[str, float]:
        def excess(log_sd: float, name: str) -> float:
            return self._hierarchy.estimate(self._members, {name: np.exp(log_sd)}).nll - self.nll - Z95**2 / 2

        limits = {}
        estimates = self.estimates
        for j, p in enumerate(estimates.parameters):
            if (
                j >= self._hierarchy.size
                and p.transform == "log"
                and estimates.boundary[j]
                and self.converged
            ):
                low = estimates.theta[j]
                high = p.working_bounds[1]
                bounded = excess(low, p.name) < 0 < excess(high, p.name)
                limits[p.name] = np.exp(brentq(excess, low, high, (p.name,), 1e-3)) if bounded else np.inf
        return limits

    def _heading(self) -> list[str]:
        method = "restricted maximum likelihood" if self._hierarchy.reml else "maximum likelihood"
        return [
            f"Population of {self._members.sum()} animals, by {method}",
            f"Covariance between animals: {self._hierarchy.between}",
        ]

    def _remarks(self) -> list[str]:
        remarks = [f"Left out as deviating: {', '.join(map(str, self.excluded))}."] if self.excluded else []
        scales = {p.unit if p.transform == "identity" else p.transform for p in self._given.parameters}
        if self._hierarchy.between == "scalar" and len(scales) > 1:
            remarks.append('One spread serves parameters in different units: compare between="diagonal".')
        return remarks
