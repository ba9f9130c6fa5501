"""A model in words, for the methods of a paper."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import xarray as xr

from prefgeo._version import __version__
from prefgeo.mapping.model import Model
from prefgeo.mapping.output import overview
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import Logarithm
from prefgeo.tracks import listed


def of_the_data(column: WaterColumn, model: Model, prediction: xr.Dataset) -> list[str]:
    """`model` is the sampler's level."""
    files = list(dict.fromkeys(path.name for path in model.sources))
    origin = f", and were read from {listed(files, 5)}" * bool(files)
    regressors = [each for level in column.models for each in level.trend.regressors if str(each) == "atlas"]
    atlases = dict.fromkeys(
        each.citation.removeprefix("Atlas: ") or "one that names no source" for each in regressors
    )
    return [
        f"prefgeo {__version__} mapped {overview.levels_in_words(column)}, over {overview.map_region(prediction)}.",
        f"The data were {overview.data_in_words(column, model)}.",
        f"They lay within {overview.data_region(model)}{origin}.",
        f"The atlas was {'; and '.join(atlases)}." if atlases else "No atlas was used.",
        *missing_credit(model),
    ]


def missing_credit(model: Model) -> list[str]:
    names = ["the data", *(f"the data of {name}" for name in model.others)]
    return [
        f"The collectors' credit for {name} is missing, since the input gave none. Add it before you publish."
        for name, data in zip(names, model.data_sets, strict=True)
        if not data.tracks.citation
    ]


def sentences(model: Model) -> list[str]:
    noise = f"independent {model.measurements.likelihood}"
    lines = [
        f"The true surface was modelled as the sum of {_series(part.methods() for part in model.surface.parts)}.",
        f"A measurement was that surface plus {_series([*(part.methods() for part in model.errors), noise])}.",
    ]
    if isinstance(model.transform, Logarithm):
        lines.append(
            "That model was of the values' logarithms. The map is the median, in the data's units. Below "
            f"{model.transform.knee:.3g} the logarithm was continued by its tangent, so that no reading was dropped."
        )
    if rejected := sum(np.count_nonzero(data.fault) for data in model.data_sets):
        lines.append(
            f"{rejected:,} value(s) were first rejected as faulty, by a hidden Markov model of each tag."
        )
    if model.others:
        lines.append(f"Other data ({', '.join(model.others)}) had noise of their own, and given positions.")
    if model.measurements.stated:
        lines.append(f"Each value's {model.measurements.stated} was added to that noise.")
    if model.measurements.position_variance is not None:
        lines.append("The uncertainty of each position was added to the error of its measurement.")
    if model.surface.mesh.land is not None:
        lines.append("Correlation did not cross land.")
    if model.floor is not None:
        lines.append(f"{model.floor.citation.replace('Sea floor:', 'The sea floor was taken from')}.")
    if model.scaled_sds:
        lines.append("The standard deviations followed the atlas's horizontal and vertical gradients.")
    if model.trend.habitat:
        lines.append("In water unlike any that was sampled, the map returned to the atlas.")
    if any(model.factors.values()):
        lines.append("Some variances or scales differed smoothly by place (Paciorek and Schervish, 2006).")
    if model.sampler is None:
        lines.append("The positions were taken as given, as in kriging.")
    else:
        lines.append(f"The positions were modelled as {model.sampler.methods()}.")
    if model.earlier is not None:
        lines.append("Variances and scales were first estimated from the values alone.")
    return [
        *lines,
        "The latent values were integrated out by a Laplace approximation (Kristensen and others, 2016).",
        "The standard deviation is that of the true surface at a point, under this model.",
    ]


def _series(phrases: Iterable[str]) -> str:
    """Like "a; b; and c". A phrase that is repeated stands once."""
    counted = [phrase if n == 1 else f"{phrase}, at {n} scales" for phrase, n in Counter(phrases).items()]
    if len(counted) < 3:
        return " and ".join(counted)
    return f"{'; '.join(counted[:-1])}; and {counted[-1]}"
