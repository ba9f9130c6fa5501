"""What every fitted model offers, and the test that compares two of them."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from prefgeo.archive import to_groups, write_archive
from prefgeo.display import Block, Summarised, Table, as_html
from prefgeo.errors import FitWarning, InputError, warn
from prefgeo.files import PathLike, check_output
from prefgeo.inference.estimates import Estimates

_SEARCH_ERROR = 0.02  # in twice the log-likelihood: more than two converged searches leave


class Result(Summarised):
    """What every fitted model offers. Print it for a summary.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> fit = pg.population.fit(pd.DataFrame({"speed": [1.0, 2.0, 3.0, 4.0]}), np.full((4, 1, 1), 0.25))
    >>> isinstance(fit, Result), fit.converged, round(fit.aic - 2 * fit.nll)
    (True, True, 4)
    """

    @property
    @abstractmethod
    def estimates(self) -> Estimates: ...

    @abstractmethod
    def _heading(self) -> Block:
        """The summary's first lines."""

    def _remarks(self) -> list[str]:
        """The summary's last lines."""
        return []

    def _sources(self) -> Sequence[Path]:
        """The files that the data came from, which `save` must not overwrite."""
        return ()

    @property
    def parameters(self) -> pd.DataFrame:
        """Estimate, standard error, 95% interval and unit of each parameter, on its natural scale."""
        return self.estimates.table()

    @property
    def nll(self) -> float:
        """The negative log-likelihood, with any latent values integrated out."""
        return self.estimates.nll

    @property
    def aic(self) -> float:
        return 2 * self.nll + 2 * self.estimates.free_count

    @property
    def converged(self) -> bool:
        return self.estimates.converged

    def _blocks(self) -> list[Block]:
        return [
            self._heading(),
            Table(self.estimates._noted(self.parameters)),
            [self._verdict(), *self._remarks()],
        ]

    def _verdict(self) -> str:
        state = "Converged" if self.converged else f"DID NOT CONVERGE: {self.estimates.problem}"
        return f"{state}. Negative log-likelihood {self.nll:.3f}, AIC {self.aic:.1f}."

    def save(self, path: PathLike) -> None:
        """Write one NetCDF file, which `pg.load` opens in this and every later release.

        Parameters
        ----------
        path : PathLike
            The file to write.

        Raises
        ------
        InputError
            If the file cannot be written, or is one that the fit read.
        """
        check_output(path, self._sources())
        write_archive(path, "result", to_groups(self))

    def _warn_unless_converged(self) -> None:
        if not self.converged:
            warn(
                f"The fit did not converge: {self.estimates.problem}. Do not rely on its results.", FitWarning
            )


class LikelihoodRatio(NamedTuple):
    """A test of a model against a special case of itself.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    df : int
        The degrees of freedom.
    p_value : float
        NaN if the model fitted worse than its special case.
    converged : bool
        Whether both fits did.

    Examples
    --------
    >>> print(LikelihoodRatio(6.2, 1, 0.0128, True))
    likelihood ratio 6.20 on 1 df, p = 0.0128
    """

    statistic: float
    df: int
    p_value: float
    converged: bool

    def __str__(self) -> str:
        caveat = "" if self.converged else " (unreliable: a fit did not converge)"
        return f"likelihood ratio {self.statistic:.2f} on {self.df} df, p = {self.p_value:.3g}{caveat}"

    def _repr_html_(self) -> str:
        return as_html([Table(pd.DataFrame([self], index=["likelihood-ratio test"]))])


class ScoreTest(LikelihoodRatio):
    """A test that needs no second fit. Its statistic has the distribution of a likelihood ratio."""

    @classmethod
    def of(cls, statistic: float, df: int, converged: bool) -> "ScoreTest":
        return cls(statistic, df, float(chdtrc(df, statistic)), converged)

    def __str__(self) -> str:
        return super().__str__().replace("likelihood ratio", "chi-squared")

    def _repr_html_(self) -> str:
        return as_html([Table(pd.DataFrame([self], index=["chi-squared test"]))])


def likelihood_ratio(full: Estimates, reduced: Estimates) -> LikelihoodRatio:
    """Test a model against a special case of itself, by the chi-squared distribution.

    Parameters
    ----------
    full : Estimates
        The model's estimates.
    reduced : Estimates
        Those of the special case.

    Returns
    -------
    LikelihoodRatio
        The statistic and its p-value.

    Raises
    ------
    InputError
        If the model has no more free parameters than the special case.

    Examples
    --------
    >>> from prefgeo.inference import Parameter, maximum_likelihood
    >>> def nll(theta):
    ...     return (theta[0] - 2) ** 2 / 2
    >>> mean = Parameter("mean", 0.0)
    >>> print(likelihood_ratio(maximum_likelihood(nll, [mean]), maximum_likelihood(nll, [mean.fixed_at(0)])))
    likelihood ratio 4.00 on 1 df, p = 0.0455
    """
    df = full.free_count - reduced.free_count
    if df < 1:
        raise InputError(
            "There is nothing to test: the model has no more free parameters than its special case."
        )
    statistic = 2 * (reduced.nll + reduced.penalty - full.nll - full.penalty)
    if statistic < -_SEARCH_ERROR:
        warn(
            f"The likelihood ratio is negative ({statistic:.3g}): the model fits worse than its own special case, so "
            "its search missed the optimum. There is no p-value. Simplify the model, or hold some parameters.",
            FitWarning,
        )
        return LikelihoodRatio(statistic, df, np.nan, False)
    statistic = max(statistic, 0.0)
    return LikelihoodRatio(statistic, df, float(chdtrc(df, statistic)), full.converged and reduced.converged)
