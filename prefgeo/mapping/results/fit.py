"""A fitted map, with its checks, its tests and its report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from prefgeo.display import Facts
from prefgeo.errors import FitWarning, warn
from prefgeo.files import PathLike
from prefgeo.inference import Checks, Estimates, LikelihoodRatio, Posterior
from prefgeo.mapping.diagnose import outliers, questions, tags
from prefgeo.mapping.diagnose.checks import mesh_checks
from prefgeo.mapping.diagnose.remarks import default_date, failed_checks, remarks
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.model import Model
from prefgeo.mapping.output import export, figures, methods, overview, summary
from prefgeo.mapping.output.corrected import corrected
from prefgeo.mapping.output.report import Contents, check_report_path, write_report
from prefgeo.mapping.predict.contributions import contributions
from prefgeo.mapping.predict.local_parameters import local_parameters
from prefgeo.mapping.predict.platforms import planned_time, platforms_of
from prefgeo.mapping.predict.preference_effect import preference_effect
from prefgeo.mapping.predict.quantities import one_variable
from prefgeo.mapping.predict.targets import Targets, Where
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.mapping.results.contributions import Contributions
from prefgeo.mapping.results.queries import Queries
from prefgeo.mesh import Mesh
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.typing import Depth, Places, When

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@savable("mapping.Fit")
@dataclass(frozen=True, eq=False, repr=False)
class Fit(Queries):
    """A fitted map, as `pg.fit` returns it. Print it for a summary.

    Attributes
    ----------
    model : Model
        The model, with every default worked out. What is inside it is not public.
    posterior : Posterior
        The distribution of the latent values and the parameters.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> import shapely
    >>> import prefgeo as pg
    >>> fit = pg.fit(pg.simulate(seed=0).tracks)
    >>> fit.converged, fit.parameters.columns.tolist()
    (True, ['estimate', 'se', 'lower', 'upper', 'unit'])
    >>> fit.area_mean({"west": shapely.box(-100, -50, 0, 50)}).index.tolist()
    ['west']
    >>> bool(fit.test_preference().p_value < 0.05)
    True
    """

    model: Model
    posterior: Posterior

    @property
    def estimates(self) -> Estimates:
        return self.posterior.estimates

    @property
    def tracks(self) -> Tracks:
        return self.model.tracks

    @property
    def mesh(self) -> Mesh:
        """The finest field's mesh."""
        return self.model.surface.mesh

    @property
    def changes_with_time(self) -> bool:
        return self.model.surface.changes_with_time

    def local_parameters(
        self,
        at: Tracks | Places | None = None,
        *,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        depth: float | None = None,
        variable: str | None = None,
    ) -> xr.Dataset:
        """The standard deviations and scales that may differ by place.

        They are for the map's default date, or a table's own. With several levels, they are of what one level does
        not share with its neighbours.

        Parameters
        ----------
        at : Tracks or Places, optional
            As for `predict`.
        bbox : Sequence[float], optional
            As for `predict`.
        resolution : float, optional
            As for `predict`.
        mask_land : bool, optional
            As for `predict`.
        depth : float, optional
            With several levels, the pressure of one. By default that of the level which the sampler sees.
        variable : str, optional
            Its variable, with the same default.

        Returns
        -------
        xr.Dataset
            One variable for each parameter.
        """
        level = self._own_part(depth, variable)
        targets = Targets.of(WaterColumn.of_one(level), Where(at, None, bbox, resolution, mask_land))
        return export.described(local_parameters(level, targets), [level.model], level.posterior.estimates)

    def preference_effect(
        self,
        at: Tracks | Places | None = None,
        *,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        depth: Depth | None = None,
        variable: str | None = None,
    ) -> xr.Dataset:
        """How much the animals' preference would have biased the map, and where.

        Parameters
        ----------
        at : Tracks or Places, optional
            As for `predict`.
        time : When, optional
            As for `predict`.
        bbox : Sequence[float], optional
            As for `predict`.
        resolution : float, optional
            As for `predict`.
        mask_land : bool, optional
            As for `predict`.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.

        Returns
        -------
        xr.Dataset
            The `correction` that is in the map, and its `sd` from the uncertainty of the preference. With no clear
            preference the correction is zero, and `sd` says how large a one the data allow.

        Raises
        ------
        InputError
            If the fit has no sampler.

        Examples
        --------
        >>> import prefgeo as pg
        >>> effect = pg.fit(pg.simulate(seed=0).tracks).preference_effect(resolution=10)
        >>> bool(effect["correction"].mean() > 0)  # these animals favour low values
        True
        """
        variable = one_variable(self._column, variable)
        targets = self._targets(at, time, bbox, resolution, mask_land, depth)
        return self._described(preference_effect(self._column, self._level, variable, targets))

    def plot_preference_effect(self, effect: xr.Dataset | None = None, *, title: str | None = None) -> Figure:
        """Draw the correction for preference beside its sd, with the tracks.

        Parameters
        ----------
        effect : xr.Dataset, optional
            One map, from `preference_effect`. By default, that of the level which the sampler sees.
        title : str, optional
            The heading.

        Returns
        -------
        Figure
            Two panels.
        """
        if effect is None:
            effect = self.preference_effect(depth=self.tracks.depth, variable=self.tracks.variable)
        return figures.preference_figure(self.model, figures.with_floor(self._column, effect), title)

    def contributions(
        self,
        of: str | Sequence[str] | Mapping[str, str | Sequence[str]] | None = None,
        *,
        planned: Tracks | pd.DataFrame | Mapping[str, Tracks | pd.DataFrame] | None = None,
        like: str | float = "tracks",
        at: Tracks | Places | None = None,
        time: When | None = None,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        mask_land: bool | None = None,
        depth: Depth | None = None,
        variable: str | None = None,
    ) -> Contributions:
        """How much each platform lowers the map's variance, given all the other data.

        It needs no new values. The variances and scales stay as they were estimated, and the positions are taken as
        given. With several levels, a platform is left out of them all, or added to them all.

        Parameters
        ----------
        of : str or Sequence[str] or Mapping[str, str | Sequence[str]], optional
            Data to leave out, each in turn: ``"tracks"``, the name of a set of `others`, or that of an animal. A dict
            gives groups of these. By default the tracks and each set of others, unless there is a plan.
        planned : Tracks or pd.DataFrame or Mapping[str, Tracks | pd.DataFrame], optional
            Casts to add: a table of places and times, or several by name. Rows that have the same `track` are of one
            tag. With no such column, each cast has errors of its own.
        like : str or float, default "tracks"
            The planned casts have the errors of the tracks, or of this set of `others`. A number is the sd of an
            independent error, on the scale of any `transform`.
        at : Tracks or Places, optional
            As for `predict`.
        time : When, optional
            As for `predict`. With a plan, by default the middle of the planned casts.
        bbox : Sequence[float], optional
            As for `predict`.
        resolution : float, optional
            As for `predict`.
        mask_land : bool, optional
            As for `predict`.
        depth : Depth, optional
            As for `predict`.
        variable : str, optional
            As for `predict`.

        Returns
        -------
        Contributions
            Its `maps`, its `table` and its `plot`. With a `transform` they are of the logarithm.

        Raises
        ------
        InputError
            If a name is not in the fit, or a plan lacks times or lies outside the mesh.

        Examples
        --------
        >>> import pandas as pd
        >>> import prefgeo as pg
        >>> fit = pg.fit(pg.simulate(seed=0).tracks, field="frozen", sampler=None)
        >>> station = pd.DataFrame({"x": [100.0], "y": [100.0]})
        >>> added = fit.contributions(planned=station, like=0.01, at=station)
        >>> bool(added.table.loc["planned", "share"] > 0.5)
        True
        """
        column = self._column
        variable = one_variable(column, variable)
        platforms = platforms_of(column, of, planned, like)
        time = planned_time(column.whole, platforms, at) if time is None else time
        targets = self._targets(at, time, bbox, resolution, mask_land, depth)
        maps = self._described(contributions(column, variable, platforms, targets))
        casts = {name: platform.places(column) for name, platform in platforms.items()}
        return Contributions(figures.with_floor(column, maps), casts)

    def table(self, name: str) -> pd.DataFrame:
        """One of the sampler's own tables.

        Parameters
        ----------
        name : str
            For the walk, ``"foraging"``, ``"by_region"`` or ``"by_animal"``.

        Returns
        -------
        pd.DataFrame
            The table.

        Raises
        ------
        InputError
            If the fit has no sampler, or its sampler has no such table.
        """
        table_of = partial(questions.sampler_table, name)
        return self._level.by_row(table_of) if name == "foraging" else table_of(self._level.sample)

    def foraging(self) -> pd.DataFrame:
        """Each fix's foraging weight, from 0 for keeping course to 1 for following the surface.

        Returns
        -------
        pd.DataFrame
            A row for each fix, with a 95% interval.
        """
        return self.table("foraging")

    def by_region(self) -> pd.DataFrame:
        """The movement parameters in each region.

        Returns
        -------
        pd.DataFrame
            A row for each region and parameter, with the count of steps, and whether the value is `shared`.
        """
        return self.table("by_region")

    def by_animal(self) -> pd.DataFrame:
        """Each animal's own alpha, after a fit with ``PreferentialCRW(by_animal=True)``.

        Returns
        -------
        pd.DataFrame
            A row for each animal, with a 95% interval.
        """
        return self.table("by_animal")

    def check(self) -> Checks:
        """Look for reasons to doubt the fit.

        The checks are of convergence, the Hessian, estimates at a limit, each mesh and range, the tags' calibration,
        and gross outliers.

        Returns
        -------
        Checks
            Print it. Each failure has its remedy.
        """
        return summary.checks(self._column)

    def outliers(self) -> pd.DataFrame:
        """The rows that were not believed.

        Returns
        -------
        pd.DataFrame
            Each row has its `reason`, the surface's `estimate` there, and its `weight`. That is its pull on the
            surface, as a share of an ordinary value's. `data` says which set it came from.
        """
        return summary.stacked(self._column, outliers.table)

    def tags(self) -> pd.DataFrame:
        """Each tag's error of calibration, as a straight line in time.

        Returns
        -------
        pd.DataFrame
            A row for each tag, or with several levels for each variable and tag. `offset` is what it reads too high
            midway through its `days`, and `drift` is the change from its first fix to its last. Each has a standard
            error, and is NaN if the model has no such error. `values` and `rejected` are counts.

        Examples
        --------
        >>> import prefgeo as pg
        >>> pg.fit(pg.simulate(seed=0).tracks, sampler=None).tags().columns.tolist()
        ['offset', 'offset_se', 'drift', 'drift_se', 'unit', 'days', 'values', 'rejected']
        """
        return tags.tables(self._column)

    def plot_tags(self) -> Figure:
        """Draw each tag's offset and drift, with 95% intervals, and its count of rejected values.

        Returns
        -------
        Figure
            A row of panels for each variable.
        """
        return figures.tags_figure(self._column, self.tags())

    def corrected(self, casts: Tracks | None = None) -> Tracks:
        """Casts with each tag's offset and drift taken off, and with no value where the fit rejected it.

        Parameters
        ----------
        casts : Tracks, optional
            Of the same tags, read at any depths. By default the fit's own `tracks`.

        Returns
        -------
        Tracks
            The same rows. Export them with `to_csv`.

        Raises
        ------
        InputError
            If they hold none of the variables fitted.
        """
        return corrected(self._column, self.tracks if casts is None else casts)

    def residuals(self) -> pd.DataFrame:
        """One-step-ahead residuals, which are independent and standard normal if the model holds.

        Returns
        -------
        pd.DataFrame
            A row for each fix: the residual of its `value`, and those of the step from it.

        References
        ----------
        Thygesen and others (2017). Validation of ecological state space models using the Laplace approximation.
        Environmental and Ecological Statistics 24, 317–339.
        """
        return summary.stacked(self._column, lambda level: level.by_row(questions.residuals))

    def test_preference(self) -> LikelihoodRatio:
        """Test against the same model with no preference: alpha = 0, or for sites preference = 0.

        The default walk makes a score test, which holds for any paths. Other samplers use a likelihood ratio.

        Returns
        -------
        LikelihoodRatio
            The statistic and its p-value.

        Raises
        ------
        InputError
            If the fit has no sampler.
        """
        return questions.against_no_preference(self._level.sample)

    def test_regions(self) -> LikelihoodRatio:
        """Test against the same model with no regions.

        The default walk tests whether alpha differs, if it may. Real animals' speeds always do.

        Returns
        -------
        LikelihoodRatio
            The statistic and its p-value.

        Raises
        ------
        InputError
            If the fit has no regions.
        """
        return questions.against_no_regions(self._level.sample)

    def plot_local_parameters(
        self,
        *,
        bbox: Sequence[float] | None = None,
        resolution: float | None = None,
        depth: float | None = None,
        variable: str | None = None,
    ) -> Figure:
        """Draw each standard deviation and scale that differs by place.

        Parameters
        ----------
        bbox : Sequence[float], optional
            As for `predict`.
        resolution : float, optional
            As for `predict`.
        depth : float, optional
            As for `local_parameters`.
        variable : str, optional
            As for `local_parameters`.

        Returns
        -------
        Figure
            One map for each.

        Raises
        ------
        InputError
            If none differs.
        """
        local = self.local_parameters(bbox=bbox, resolution=resolution, depth=depth, variable=variable)
        return figures.local_parameters_figure(self._own_part(depth, variable).model, local)

    def plot_residuals(self) -> Figure:
        """Draw the residuals as a series, against normal quantiles, and by their autocorrelation.

        Returns
        -------
        Figure
            One row of panels for each kind of residual.
        """
        return figures.residual_figure(self.residuals())

    def overview(self, prediction: xr.Dataset | None = None) -> str:
        """The fit in a few plain sentences, as a report opens with them. `summary` has the parameters.

        Parameters
        ----------
        prediction : xr.Dataset, optional
            Maps from `predict`, whose date and region the sentences then name.

        Returns
        -------
        str
            What was mapped and from which data, what was found of the preference and the tags, and any failed check.
        """
        return "\n".join(
            overview.paragraphs(self._column, self._level, prediction) + overview.warnings(self._column)
        )

    def report(
        self,
        path: PathLike,
        prediction: xr.Dataset | None = None,
        *,
        title: str | None = None,
        extend: bool | None = None,
    ) -> None:
        """Write one web page to send to a colleague. It needs no other file, and no network.

        The page opens with the `overview` and the map, in which a place can be chosen. It also has the data and what
        was dropped, the checks, the parameters, and the methods with their references.

        Parameters
        ----------
        path : PathLike
            The file to write. It must end with ``.html``.
        prediction : xr.Dataset, optional
            Maps from `predict`, on a grid. By default, the default ones.
        title : str, optional
            The heading. By default the quantity, with its depth and date.
        extend : bool, optional
            Add the preference's effect, and to a map of one date up to 12 other dates, on some of its cells. The
            prediction must be unchanged, and of all that was fitted. By default, only if none is given.

        Raises
        ------
        InputError
            If `path` cannot be written or is an input, or the maps are not on a grid or cannot be extended.

        Examples
        --------
        >>> import prefgeo as pg
        >>> fit = pg.fit(pg.simulate(seed=0).tracks, sampler=None)
        >>> fit.report("map.html", fit.predict(resolution=10), title="Simulated animals")
        """
        check_report_path(path, self._sources())
        contents = Contents(self._column, self._level, self._verdict(), self._methods(), self.predict)
        extend = prediction is None if extend is None else extend
        write_report(
            contents, self.predict() if prediction is None else prediction, title, path, extend=extend
        )

    @cached_property
    def _level(self) -> Level:
        """The one that the sampler sees."""
        return Level(self.model, self.posterior)

    @cached_property
    def _column(self) -> WaterColumn:
        return WaterColumn.of_one(self._level)

    def _own_part(self, depth: float | None, variable: str | None) -> Level:
        depth = self.tracks.depth if depth is None else depth
        return self._column.own_parts[self._column.index(variable or str(self.tracks.variable), depth)]

    def _methods(self) -> list[str]:
        """Sentences for a report."""
        return methods.sentences(self.model) + self._level.methods()

    def _sources(self) -> Sequence[Path]:
        return [path for model in self._column.models for path in model.sources]

    def _heading(self) -> Facts:
        model = {part.capitalize(): [words] for part, words in self.model.description().items()}
        return {**model, **self._level.heading()}

    def _remarks(self) -> list[str]:
        level = self._level
        return remarks(level) + outliers.remarks(self.model) + failed_checks(level) + default_date(self.model)

    def _warn_of_problems(self) -> None:
        self._warn_unless_converged()
        for level in self._column.levels:
            for check in mesh_checks(level.model, level.posterior.estimates):
                if not check.passed:
                    warn(f"The {check.name} has {check.finding}. {check.remedy}", FitWarning)
