"""The posterior of the walk with centres, averaged over its models."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from prefgeo.behaviour.centres.draws import Draws
from prefgeo.behaviour.centres.parameter_layout import ParameterLayout
from prefgeo.behaviour.centres.walk_density import X
from prefgeo.behaviour.decoding import StateDecoding
from prefgeo.display import Block, Table
from prefgeo.errors import InputError
from prefgeo.inference import Chains, Estimates, Parameter
from prefgeo.plot import plot_traces
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VAGUE = 0.1  # a centre's standard deviation, over the tracks' radius


@savable("behaviour.CentresFit")
class CentresFit(StateDecoding):
    """What `pg.behaviour.fit_centres` returns. Print it for a summary.

    `nll` is the posterior mean for the steps, with the states summed out. Nothing is maximised, so `aic` is NaN.

    Attributes
    ----------
    chains : Chains
        The draws, in which an absent term is zero.
    tracks : Tracks
        The fixes.
    states : list[str]
        Their names, with the centres first.

    References
    ----------
    McClintock and others (2012). A general discrete-time modeling framework for animal movement using multi-state
    random walks. Ecological Monographs 82, 335–349.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> places = np.random.default_rng(0).normal((30, 10), 3, (200, 2))
    >>> fixes, held = pd.DataFrame(places, columns=["x", "y"]), {"near_distance[centre1]": 4}
    >>> fit = pg.behaviour.fit_centres(fixes, exploratory=0, fixed=held, draws=600, warmup=300)
    >>> fit.terms.index.tolist()
    ['quadratic[centre1]', 'eta[centre1]']
    """

    def __init__(
        self,
        layout: ParameterLayout,
        runs: list[Draws],
        prior_only: bool,
        tempering: pd.DataFrame | None = None,
    ) -> None:
        self.tempering = tempering
        """For each tempered chain: `least_power`, `least_swap_rate`, and the `descents` from hottest to coldest."""
        self._layout = layout
        self._regular = layout.regular
        self._prior_only = prior_only
        self._runs = Draws._make(map(np.array, zip(*runs, strict=True)))
        self.tracks: Tracks = layout.regular.steps.tracks
        self.states = layout.labels
        working = np.concatenate([layout.working(self._runs.theta), self._runs.errors], axis=-1)
        columns = {}
        for p, values in zip(layout.parameters, np.moveaxis(working, -1, 0), strict=True):
            absent = p.name in layout.optional and not values.any()
            p = replace(p, start=0.0, fixed=True) if absent else p
            columns[p] = np.full(values.shape, p.start) if p.fixed else p.to_natural(values)
        for (i, old), (j, new) in permutations(enumerate(self.states), 2):
            name = f"switch[{old}>{new}]" if layout.markov else f"share[{new}]"
            columns[Parameter(name, 0.5, "logit")] = self._runs.switch[..., i, j]
        self.chains = Chains(list(columns), np.stack(list(columns.values()), axis=-1))

    @cached_property
    def estimates(self) -> Estimates:
        """The posterior mean and covariance on the working scale."""
        parameters = self.chains.parameters
        working = np.array(
            [p.to_working(self.chains.draws[..., j].ravel()) for j, p in enumerate(parameters)]
        )
        nll = -float(self._runs.likelihood.mean())
        boundary = np.zeros(len(parameters), bool)
        return Estimates(
            parameters,
            working.mean(axis=1),
            np.atleast_2d(np.cov(working)),
            boundary,
            nll,
            problem=self.chains.problem,
        )

    @property
    def parameters(self) -> pd.DataFrame:
        """Model-averaged posterior means, standard deviations and 95% intervals, with `rhat` and `ess`."""
        return self.chains.table()

    @property
    def aic(self) -> float:
        return np.nan

    @property
    def centres(self) -> pd.DataFrame:
        """Each centre's posterior mean, its `sd` along one axis, and the `share` of steps drawn to it."""
        return self._centres(slice(None))

    @property
    def centres_by_chain(self) -> pd.DataFrame:
        """The same for each chain. Where they disagree, this shows the rival places that `centres` averages."""
        return pd.concat(
            {i: self._centres(slice(i, i + 1)) for i in range(len(self._runs.theta))}, names=["chain"]
        )

    @property
    def terms(self) -> pd.DataFrame:
        """Each optional term's `prior` and `posterior` probability, and how many `jumps` it made in or out."""
        present = self._runs.present
        layout = self._layout
        rows = [
            (layout.prior.inclusion[i, j], present[..., i, j].mean(), np.diff(present[..., i, j]).sum())
            for i, j in layout.optional.values()
        ]
        return pd.DataFrame(rows, pd.Index(layout.optional, name="term"), ["prior", "posterior", "jumps"])

    @property
    def models(self) -> pd.DataFrame:
        """The models that the chains visited, the most probable first: which terms each has, and its probabilities."""
        terms = self.terms
        cells = np.reshape(list(self._layout.optional.values()), (-1, 2)).astype(int)
        present = self._runs.present.reshape(-1, *self._runs.present.shape[2:])[:, cells[:, 0], cells[:, 1]]
        visited, counts = np.unique(present, axis=0, return_counts=True)
        prior = np.where(visited, terms.prior, 1 - terms.prior).prod(axis=1)
        table = pd.DataFrame(visited, columns=list(terms.index)).assign(
            prior=prior, posterior=counts / counts.sum()
        )
        return table.sort_values("posterior", ascending=False, ignore_index=True)

    def path(self) -> pd.DataFrame:
        """The walk at its regular times.

        Returns
        -------
        pd.DataFrame
            The mean position, its `sd` along one axis, and the states' probabilities.
        """
        regular = self._regular
        tracks = self.tracks
        runs = self._runs
        table = pd.DataFrame({"track": np.array(tracks.names, object)[tracks.animal[regular.source]]})
        if regular.errors is None:
            table = tracks.to_frame().filter(["track", "time"])
        elif tracks.epoch is None:
            table["time"] = regular.days
        else:
            table["time"] = tracks.epoch + pd.to_timedelta(regular.days, unit="D").round("ms")
        place = runs.place.mean(axis=0)
        variance = np.maximum(runs.square.mean(axis=0) - np.abs(place) ** 2, 0) * (regular.errors is not None)
        shares = zip(self.states, runs.occupancy.mean(axis=0).T, strict=True)
        return table.assign(
            **self._places(regular.origin + regular.radius * place),
            sd=regular.radius * np.sqrt(variance / 2),
            **{f"probability[{state}]": share for state, share in shares},
        )

    def plot_traces(self, names: list[str] | None = None) -> "Figure":
        """Draw the chains.

        Parameters
        ----------
        names : list[str], optional
            The parameters to draw. By default the ten that mixed worst.

        Returns
        -------
        Figure
            One row of panels for each.
        """
        table = self.parameters
        if unknown := [name for name in names or [] if name not in table.index]:
            raise InputError(f"There is no parameter {unknown[0]!r}. There are: {', '.join(table.index)}.")
        return plot_traces(self.chains.to_frame()[names or table.ess.nsmallest(10).index], units=table.unit)

    def _blocks(self) -> list[Block]:
        terms = [Table(self.terms.rename_axis(None).round(3))] if len(self.terms) else []
        return [self._heading(), *self.chains._blocks(), *terms, self._remarks()]

    def to_spec(self) -> dict[str, Any]:
        runs = self._runs._replace(place=self._runs.place.view(float))  # a file holds no complex numbers
        return {
            "layout": self._layout,
            "runs": runs._asdict(),
            "prior_only": self._prior_only,
            "tempering": self.tempering,
        }

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Self:
        runs = Draws(**spec["runs"])
        runs = runs._replace(place=runs.place.view(complex))
        return cls(
            spec["layout"],
            [Draws._make(run) for run in zip(*runs, strict=True)],
            spec["prior_only"],
            spec.get("tempering"),
        )

    def _heading(self) -> list[str]:
        layout = self._layout
        regular = self._regular
        states = f"{layout.centres} centre(s) and {len(self.states) - layout.centres} exploratory state(s)"
        steps = f"{len(regular.lengths):,} steps of {regular.interval:.4g} {self.tracks.time_unit}".rstrip()
        positions = "exact positions" if regular.errors is None else "positions sampled"
        return [
            regular.steps.heading("Biased correlated walk" + (", PRIOR ONLY" if self._prior_only else "")),
            f"{states}; {'Markov' if layout.markov else 'independent'} switching; {steps}; {positions}",
        ]

    def _centres(self, chains: slice) -> pd.DataFrame:
        count = self._layout.centres
        regular = self._regular
        draws = regular.origin + regular.radius * (
            self._runs.theta[chains, :, :count, X:] @ np.array([1, 1j])
        )
        columns = self._places(draws.mean(axis=(0, 1))) | {"sd": draws.std(axis=(0, 1)) / np.sqrt(2)}
        columns["share"] = self._runs.occupancy[chains].mean(axis=(0, 1))[:count]
        return pd.DataFrame(columns, pd.Index(self.states[:count], name="centre"))

    def _remarks(self) -> list[str]:
        vague = self.centres.query(f"sd > {_VAGUE * self._regular.radius}").index
        if self._prior_only or not len(vague):
            return []
        advice = "See centres_by_chain, and try fewer centres, more exploratory states, or temperatures."
        return [f"The data do not settle the place of {', '.join(vague)}. {advice}"]

    def _places(self, place: np.ndarray) -> dict[str, np.ndarray]:
        if (projection := self.tracks.projection) is None:
            return {"x": place.real, "y": place.imag}
        return dict(
            zip(["lon", "lat"], projection.to_lonlat(np.column_stack([place.real, place.imag])), strict=True)
        )

    def _probabilities(self) -> np.ndarray:
        return self._runs.occupancy.mean(axis=0)[self._regular.left]

    def _plotted_centres(self) -> pd.DataFrame:
        return self.centres
