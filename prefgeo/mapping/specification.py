"""From the options of `fit` to a model with nothing left to choose."""

from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import pandas as pd

from prefgeo.errors import InputError
from prefgeo.field import Matern, Part, Regressor
from prefgeo.mapping import alignment, assemble, defaults, outliers
from prefgeo.mapping.model import Model
from prefgeo.mapping.variance_priors import Priors
from prefgeo.sampling import PreferentialCRW, Sampler
from prefgeo.sparse import choose_solver
from prefgeo.tracks import Tracks, are_stations

WALK = PreferentialCRW()
"""The default sampler, which is known by its identity. It gives way to none for stations."""


class Options(SimpleNamespace):
    """The keywords of `fit`, as attributes. Its signature lists them, and its docstring says what they mean."""

    def __init__(self, **given: Any) -> None:
        super().__init__(**given)
        self.materns = assemble.fields_asked_for(self.field)
        self.meshing = assemble.Meshing(self.mesh, self.max_edge, self.land)
        self.solver: str | None = given["solver"] and choose_solver(given["solver"])
        if not isinstance(self.sampler, Sampler | None):
            raise InputError(
                f"sampler must be pg.PreferentialCRW(), pg.PreferentialSites(...) or None, not {self.sampler!r}."
            )

    @property
    def is_screened(self) -> bool:
        return self.field is None or self.trend is None


def specified(
    tracks: Tracks,
    others: Mapping[str, Tracks],
    options: Options,
    covariates: Sequence[Callable[[Tracks], Regressor]] = (),
    *,
    with_sampler: bool = True,
) -> Model:
    """`covariates` make more regressors from the tracks. A model without the sampler still covers what that needs."""
    stations = options.is_screened and are_stations(tracks)
    sampler = None if stations and options.sampler is WALK else options.sampler
    tracks, others, wild = _in_one_plane(tracks, others, options)

    has_default_fields = options.field is None and defaults.can_change(tracks, others.values(), sampler)
    materns = defaults.changing_fields(tracks) if has_default_fields else _materns(tracks, sampler, options)
    has_nodes = any(matern.on_nodes for matern in materns)
    if any(matern.changing for matern in materns):
        assemble.require_times(tracks, others)
    meshes = options.meshing.meshes(materns, assemble.Places.of(tracks, others, sampler))
    tracks = alignment.without_inland_fixes(tracks, meshes)
    others = {name: alignment.without_inland_fixes(data, meshes) for name, data in others.items()}
    tracks.require_values()

    more = [make(tracks) for make in covariates]
    trend = assemble.trend_for(options.trend, options.atlas, tracks, others, meshes, more)
    if options.stationary is False and not has_nodes:
        raise InputError("stationary=False needs a field that changes, or one on nodes. Leave it out.")
    has_own_nodes = options.field is None and has_nodes
    stationary = _or_else(options.stationary, not has_own_nodes)
    priors = Priors(
        tracks, trend.anomalies(tracks), _or_else(options.heavy_tails, options.is_screened), stationary
    )
    if has_default_fields:
        fields = priors.default_fields(materns, meshes, has_atlas=trend.expected is not None)
    else:
        fields = priors.fields(materns, meshes)
    track_error = _or_else(options.track_error, defaults.track_error(tracks) and not stations)
    may_drift = has_default_fields and track_error and len(tracks.names) > 1 and not options.tag_offset
    errors: list[Part] = [priors.track_error()] if track_error else []
    errors += [priors.tag_drift()] if _or_else(options.tag_drift, may_drift) else []
    errors += [priors.tag_offset()] if options.tag_offset else []
    return Model(
        [trend, *fields, *errors, *assemble.own_parts(options.parts, tracks)],
        priors.measurements(with_prior=track_error or has_own_nodes, stations=stations),
        {name: priors.other_measurements(name, data) for name, data in others.items()},
        sampler.for_data(tracks) if sampler and with_sampler else None,
        ({} if options.noise_sd is None else {"noise_sd": options.noise_sd}) | dict(options.fixed or {}),
        wild=wild,
        stationary=stationary,
    )


def _in_one_plane(
    tracks: Tracks, others: Mapping[str, Tracks], options: Options
) -> tuple[Tracks, dict[str, Tracks], pd.DataFrame | None]:
    """With the rows that were dropped as wild, if any were."""
    wild, others = [], dict(others)
    if options.is_screened:
        tracks, dropped = outliers.without_wild_positions(tracks, "tracks")
        wild.append(dropped)
        for name in others:
            others[name], dropped = outliers.without_wild_positions(others[name], name)
            wild.append(dropped)
    tracks = alignment.in_plane_of([options.mesh, *(matern.mesh for matern in options.materns)], tracks)
    others = {name: alignment.beside(tracks, data, name) for name, data in others.items()}
    return tracks, others, pd.concat(wild) if any(map(len, wild)) else None


def _materns(tracks: Tracks, sampler: Sampler | None, options: Options) -> list[Matern]:
    """Those asked for, or else the default for data that cannot show change."""
    is_left_to_us = options.field is None and options.mesh is None and options.max_edge is None
    if is_left_to_us and defaults.are_dense(tracks, sampler):
        return defaults.dense_fields(tracks)
    return options.materns or defaults.frozen_fields(tracks)


def _or_else(given: bool | None, default: bool) -> bool:
    return default if given is None else given
