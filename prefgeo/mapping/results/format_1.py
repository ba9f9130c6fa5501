"""Reading a fit of format 1, in which a model's parts were known by their parameters' names."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from prefgeo.field import NAMED, Covariate, Gridded, MeshedField, Part, Trend
from prefgeo.geo import Regions
from prefgeo.inference import Estimates, Latent, Parameter, Posterior
from prefgeo.mapping.model import Model
from prefgeo.measurement import Measurements, Normal, TagOffset, TrackError
from prefgeo.mesh import Mesh
from prefgeo.sampling import PreferentialCRW, PreferentialSites, Sampler, UnsavedSampler
from prefgeo.sparse import Pattern
from prefgeo.tracks import Tracks

Groups = Mapping[str, xr.Dataset]


def from_groups(groups: Groups) -> tuple[Model, Posterior]:
    saved = json.loads(groups["model"].attrs["description"])
    posterior = _posterior(groups["posterior"])
    named = {parameter.name: parameter for parameter in posterior.estimates.parameters}
    tracks = Tracks.from_dataset(groups["tracks"])
    extra = groups["model"].get("position_variance")
    measurements = Measurements(tracks, Normal(named["noise_sd"]), None if extra is None else extra.values)
    others = {
        name: Measurements(Tracks.from_dataset(groups[f"others_{i}"]), Normal(named[f"noise_sd[{name}]"]))
        for i, name in enumerate(saved["others"])
    }
    parts = _parts(saved, groups, tracks, named)
    model = Model(parts, measurements, others, _sampler(saved["sampler"]), saved["fixed"], saved["robust"])
    if model.robust:
        model = replace(
            model, earlier=posterior.estimates.only([each.name for each in model.variance_parameters])
        )
    return model, posterior


def _parts(
    saved: Mapping[str, Any], groups: Groups, tracks: Tracks, named: Mapping[str, Parameter]
) -> list[Part]:
    trend = saved["trend"]
    regressors = [NAMED[word](tracks) for word in trend["parts"]]
    for i, name in enumerate(trend["covariates"]):
        regressors.append(Covariate(tracks, name, Gridded(groups[f"covariate_{i}"]["values"].rename(name))))
    parts: list[Part] = [Trend(regressors, trend["centres"], [named[name] for name in trend["parameters"]])]
    meshes = {field["mesh"]: Mesh.from_dataset(groups[f"mesh_{field['mesh']}"]) for field in saved["fields"]}
    for field in saved["fields"]:
        sd, scale, *stretches = (named[name] for name in field["parameters"])
        parts.append(
            MeshedField(field["name"], field["smoothness"], meshes[field["mesh"]], sd, scale, stretches)
        )
    if "track_error_sd" in saved["errors"]:
        sd, time, length = (named[f"track_error_{name}"] for name in ("sd", "time", "length"))
        parts.append(TrackError(tracks, sd, time, length))
    if "tag_offset_sd" in saved["errors"]:
        parts.append(TagOffset(tracks, named["tag_offset_sd"]))
    return parts


def _posterior(dataset: xr.Dataset) -> Posterior:
    saved = json.loads(dataset.attrs["description"])
    array = {name: value.values for name, value in dataset.items()}
    parameters = [
        Parameter(**p | {key: tuple(p[key]) for key in ("bounds", "prior") if p[key]})
        for p in saved["parameters"]
    ]
    estimates = Estimates(
        parameters, array["theta"], array["covariance"], array["boundary"], **saved["optimum"]
    )
    latents = [Latent(name, size) for name, size in saved["latents"].items()]
    pattern = Pattern(array["column_start"], array["row"])
    return Posterior(latents, estimates, array["mode"], array["slope"], pattern, array["hessian"])


def _sampler(saved: Mapping[str, Any] | None) -> Sampler | None:
    if saved is None:
        return None
    if saved["kind"] == "sites":
        return PreferentialSites(Regions.from_json(saved["boundary"]))
    if saved["kind"] == "walk":
        regions = saved["options"]["regions"]
        return PreferentialCRW(**saved["options"] | {"regions": regions and Regions.from_json(regions)})
    return UnsavedSampler(saved["description"])
