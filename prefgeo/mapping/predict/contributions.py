"""The map's variance with and without some data. It depends on where and when they are, and not on their values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from numbers import Real

import numpy as np
import xarray as xr

from prefgeo.errors import InputError, warn
from prefgeo.field import Part, Points
from prefgeo.inference import Joint, Laplace, Latent, Linear, LocalTerm, Posterior, Term
from prefgeo.mapping.estimate.neighbour_stage import with_own_nodes
from prefgeo.mapping.levels.fading import as_if_sampled
from prefgeo.mapping.levels.level import Level, Solved
from prefgeo.mapping.levels.parents import parents_of, without_parents
from prefgeo.mapping.levels.tiles import Tile
from prefgeo.mapping.levels.windowed_level import WindowedLevel
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.mixing import Mixing
from prefgeo.mapping.predict.moments import Moments, moments
from prefgeo.mapping.predict.platforms import TRACKS, Held, Planned
from prefgeo.mapping.predict.quantities import quantity_named
from prefgeo.mapping.predict.targets import Means, Targets
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import IDENTITY, Calibration, HeavyTailed, Measurements, Normal
from prefgeo.parallel import HERE
from prefgeo.vecchia import CONSTANT

_NO_SAY = 1e12  # the variance of a value that is left out, over that of the fields
_PLANNED = "planned "


def contributions(
    column: WaterColumn, variable: str, platforms: Mapping[str, Held | Planned], targets: Targets
) -> dict[str, xr.DataArray]:
    quantity = quantity_named(column, variable)

    def some(means: Means, depths: Depths) -> dict[tuple[int, int], np.ndarray]:
        by_level = [_of_level(level, list(platforms.values()), means) for level in column.levels]
        mixing = Mixing(column, means, depths, of_casts=False)
        return {
            key: mixing.moments(
                quantity, Moments(*np.stack([each[key] for each in by_level], axis=1))
            ).variance
            for key in np.ndindex(len(platforms), 2)
        }

    if not len(targets.defined):
        raise InputError("None of these places is in water inside the mesh. Check their coordinates.")
    found = targets.gathered(some, len(column) * len(platforms))
    without, with_it = (np.array([found[each, side] for each in range(len(platforms))]) for side in (0, 1))
    fall = np.maximum(without - with_it, 0)
    label = quantity.label_at(targets)._replace(is_geometric=False)
    if quantity.transform != IDENTITY:
        label = label._replace(name=f"logarithm of {quantity.label.name}{targets.depths.words}", units="1")
    squared = label._replace(units=label.units and ("1" if label.units == "1" else f"({label.units})^2"))
    described = {
        "share": (fall / without, {"long_name": "share of the variance removed", "units": "1"}),
        "fall": (fall, squared.attrs("fall in the variance of ")),
        "sd_without": (np.sqrt(without), label.attrs("standard deviation of ", " without the platform")),
        "sd_with": (np.sqrt(with_it), label.attrs("standard deviation of ", " with the platform")),
    }
    template = {
        "platform": ("platform", list(platforms), {"long_name": "the data that are left out or added"})
    }
    return {
        name: targets.shaped(values, "platform", **attrs).assign_coords(template)
        for name, (values, attrs) in described.items()
    }


def _of_level(level: Level, platforms: Sequence[Held | Planned], means: Means) -> np.ndarray:
    """(platforms, without and with, moments, results), blended between windows as a map is."""
    total = np.zeros((len(platforms), 2, len(Moments._fields), len(means)))
    for model, which, share in _windows(level, means):
        comparison = _Comparison(model, level.posterior, means[which])
        total[..., which] += share * np.array(HERE.each(comparison.of, platforms, "Platforms"))
    return total


def _windows(level: Level, means: Means) -> Iterator[tuple[Model, np.ndarray, np.ndarray | float]]:
    """Each model that serves some of the results, with those and its share in each."""
    everywhere = np.arange(len(means))
    if not isinstance(level, WindowedLevel):
        yield replace(level.model, sampler=None), everywhere, 1.0
        return
    windows = level.windows
    whole = [(Tile.around(windows.coordinates(means.points)), everywhere, 1.0)]
    if means.moments > 1 and windows.is_thinned(whole[0][0]):
        warn(
            "A mean over this period needs more rows than a window holds, so only a share of them is compared."
        )
    for tile, which, share in windows.shares(means.points) if means.moments == 1 else whole:
        yield with_own_nodes(replace(level.model.subset(windows.rows(tile)), sampler=None)), which, share


class _Comparison:
    """Both sides of a comparison have the same nodes and parameters. Data are left out by giving them no say."""

    def __init__(self, model: Model, fitted: Posterior, means: Means) -> None:
        self._model, self._fitted, self._means = model, fitted, means
        self._no_say = _NO_SAY * model.surface.variance(fitted.estimates.values)

    def of(self, platform: Held | Planned) -> list[np.ndarray]:
        return self._of_held(platform) if isinstance(platform, Held) else self._of_planned(platform)

    def _of_held(self, held: Held) -> list[np.ndarray]:
        model = self._model
        solved, with_all = self._with_all
        rows = held.rows_in(model)
        if not any(each.any() for each in rows):
            return [with_all, with_all]
        rest = model.with_data(
            [self._muted(data, own) for data, own in zip(model.data_sets, rows, strict=True)]
        )
        posterior = self._posterior(model, rest.terms(), has_data=not all(each.all() for each in rows))
        kept = [~own[data.points.rows] for data, own in zip(model.data_sets, rows, strict=True)]
        return [
            self._moments(solved._replace(posterior=posterior), self._sampled[np.concatenate(kept)]),
            with_all,
        ]

    @cached_property
    def _sampled(self) -> Points:
        return Points.joined([data.points for data in self._model.data_sets])

    @cached_property
    def _with_all(self) -> tuple[Solved, np.ndarray]:
        solved = Level(self._model, self._posterior(self._model, self._model.terms())).own_part().solved()
        return solved, self._moments(solved, self._sampled)

    def _of_planned(self, plan: Planned) -> list[np.ndarray]:
        model = self._model
        data, errors = _measurements(model, plan, self._fitted)
        if any(part.node_scales for part in model.parts):
            both = replace(
                without_parents(model),
                others={**model.others, _PLANNED: data},
                earlier=self._fitted.estimates,
            )
            model = replace(model, parts=[model.trend, *with_own_nodes(both).parts[1:]])
        terms = model.terms()
        expected = sum(
            (_renamed(part.at(data.points)) for part in errors),
            without_parents(model).surface.at(data.points),
        )
        terms += [_renamed_in(prior) for part in errors for prior in part.priors()]
        is_dry = plan.floor < (model.tracks.depth or 0)
        without, with_it = (
            self._posterior(model, [*terms, self._muted(data, rows).term(expected)])
            for rows in (np.ones_like(is_dry), is_dry)
        )
        solved = Level(model, without).own_part().solved()
        wider = Points.joined([self._sampled, data.points[~is_dry[data.points.rows]]])
        return [
            self._moments(solved, self._sampled),
            self._moments(solved._replace(posterior=with_it), wider),
        ]

    def _muted(self, data: Measurements, rows: np.ndarray) -> Measurements:
        return data.with_noise(unresolved=data.unresolved + self._no_say * rows[data.points.rows])

    def _posterior(self, model: Model, terms: list[Term], *, has_data: bool = True) -> Posterior:
        """Only the level's own trend is uncertain. With no data, a mean that has no prior has its typical size."""
        joint = Joint(terms, solver=self._fitted.solver)
        estimates = self._fitted.estimates.only(list(joint.layout.index))
        probe = Laplace(joint, held=True)(estimates.theta)
        means = {each.name for each in model.prior_mean.parameters} - set(model.fixed)
        means -= {parent.coefficient(share) for parent in parents_of(model) for share in parent.spreads}
        free = [number for number, name in enumerate(estimates.names) if name in means]
        prior_sds = np.array(
            [
                each.prior[1] if each.prior else np.inf if has_data else each.typical
                for each in joint.layout.parameters
            ]
        )
        block = np.ix_(free, free)
        covariance = np.zeros_like(estimates.covariance)
        covariance[block] = np.linalg.inv((probe.curvature + np.diag(prior_sds**-2.0))[block])
        estimates = replace(estimates, covariance=covariance, boundary=np.zeros_like(estimates.boundary))
        at = probe.state
        posterior = Posterior(
            joint.layout.latents,
            estimates,
            at.mode,
            at.slope,
            joint.pattern,
            at.hessian,
            joint.cholesky.solver,
        )
        return posterior.with_factor(at.factor)

    def _moments(self, solved: Solved, sampled: Points) -> np.ndarray:
        solved = solved._replace(model=as_if_sampled(solved.model, sampled))
        find = partial(moments, solved, observation=False, parameter_uncertainty=True)
        return np.array(self._means.in_batches(find))


def _measurements(model: Model, plan: Planned, fitted: Posterior) -> tuple[Measurements, list[Part]]:
    """Planned casts as data with the errors of those that they are like. New tags have errors of their own."""
    casts, like = plan.casts, plan.like
    pattern = model.others.get(str(like), model.measurements)
    data = Measurements(
        casts, Normal(pattern.likelihood.scale), local_sd=pattern.local_sd, transform=model.transform
    )
    if isinstance(like, Real):
        # The likelihood keeps its parameter, and a weight gives it the size that was asked for.
        inflation = np.full(len(casts), (like / fitted.estimates.values[pattern.likelihood.scale.name]) ** 2)
        return replace(
            data, likelihood=HeavyTailed(pattern.likelihood.scale, inflation), local_sd=CONSTANT
        ), []
    if pattern.stated:
        data = replace(data, stated=replace(pattern.stated, sd=np.full(len(casts), pattern.stated.usual)))
    if like != TRACKS:
        if like not in model.others:
            raise InputError(
                f"{like!r} has no values of {model.quantity}, so its noise there is not known. Change like."
            )
        return data, []
    errors = [replace(part, anchor=None) if isinstance(part, Calibration) else part for part in model.errors]
    for part in errors:
        if not part.is_divisible:
            raise InputError(f"The errors of new tags are not known, because of {part}. Give like as an sd.")
    return data, [part.for_rows(casts) for part in errors]


def _renamed(linear: Linear) -> Linear:
    parts = linear.parts.items()
    return replace(
        linear,
        parts={
            replace(key, name=_PLANNED + key.name) if isinstance(key, Latent) else key: part
            for key, part in parts
        },
    )


def _renamed_in(term: Term) -> Term:
    if not any(isinstance(each, Latent) and each.size for each in term.unknowns()):
        return term
    if not isinstance(term, LocalTerm):
        raise InputError(
            "The errors of new tags are not known, because of a part of your own. Give like as an sd."
        )
    inputs = {
        name: _renamed(each) if isinstance(each, Linear) else each for name, each in term.inputs.items()
    }
    return replace(term, inputs=inputs)
