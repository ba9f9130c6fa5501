"""What products call temperature and salinity: the names of variables, then CF's standard names."""

import xarray as xr

AT_SURFACE = {
    "temperature": ["sst", "tos", "analysed_sst", "sosstsst", "sea_surface_temperature"],
    "salinity": ["sss", "sos", "sosaline", "sea_surface_salinity"],
}
_AT_DEPTH = {
    "temperature": [
        "t_an",
        "thetao",
        "votemper",
        "temp",
        "water_temp",
        "sea_water_temperature",
        "sea_water_potential_temperature",
    ],
    "salinity": [
        "s_an",
        "so",
        "vosaline",
        "salt",
        "psal",
        "sea_water_salinity",
        "sea_water_practical_salinity",
    ],
}


def name_in(dataset: xr.Dataset, variable: str | None) -> str | None:
    """The variable by its name, or else by its standard name."""
    names = list(map(str, dataset.data_vars))
    labels = {str(dataset[name].attrs.get("standard_name")): name for name in reversed(names)}
    by_name = {name.lower(): name for name in names}
    wanted = _names_of(str(variable).lower())
    return next((found[word] for found in (by_name, labels) for word in wanted if word in found), None)


def is_temperature_or_salinity(array: xr.DataArray) -> bool:
    own = {str(array.name).lower(), str(array.attrs.get("standard_name"))}
    return any(own.intersection(_names_of(variable)) for variable in AT_SURFACE)


def _names_of(variable: str) -> list[str]:
    return [variable, *_AT_DEPTH.get(variable, []), *AT_SURFACE.get(variable, [])]
