"""What a column measures. A temperature becomes one in situ on ITS-90, and a salinity practical, here and only here."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from prefgeo.errors import warn
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables import variables
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.table import Table
from prefgeo.tracks.tables.variables import SALINITY, TEMPERATURE, units_of
from prefgeo.tracks.tidying.measurements import Measurements, find_measurements, relative_in

_FREEZING_AND_DEGREE = {"degree_Celsius": (0.0, 1.0), "K": (273.15, 1.0), "degree_Fahrenheit": (32.0, 1.8)}
_T68_PER_T90 = 1.00024  # Saunders (1990)
_USUAL_SALINITY = 35.0


class Quantity(NamedTuple):
    variable: str | None = None
    units: str = ""
    standard_name: str | None = None
    long_name: str | None = None


Positions = Mapping[str, np.ndarray]


def in_standard_form(
    measured: Measurements, table: Table, positions: Positions, options: Options, report: Report
) -> tuple[Measurements, Quantity]:
    """The values and their label. What cannot be converted, or was asked for by its own name, keeps its own."""
    variable, column = measured.variable, measured.used["value"]
    stated = table.standard_names.get(column, "")
    if variable.name not in variables.RELATIVES or re.fullmatch(variables.NOT_OF_THE_WATER, stated):
        name = stated if variable.name in variables.RELATIVES else variable.name
        units = units_of(variable._replace(name=name), measured.unit, measured.value, report, table.name)
        return measured, Quantity(
            name, units, stated if re.fullmatch("[a-z0-9]+(_[a-z0-9]+)+", stated) else None
        )

    units = units_of(variable, measured.unit, measured.value, report, table.name)
    relative = relative_in(table, column, variable.name)
    if relative and (measured.pressure is None or measured.row is not None):
        warn(f"{table.name}: {column!r} is {_in_words(relative)}. It has no depths, so it was not converted.")
        return measured, Quantity(
            variable.name, "g/kg" if variable.name == SALINITY.name else units, relative
        )
    if variable.name == SALINITY.name:
        value = _practical(measured, relative, table, positions, options)
        units = "1" if relative or key(units) in ("gkg", "gkg1") else units
    else:
        freezing, degree = _FREEZING_AND_DEGREE.get(units, (0.0, 1.0))
        celsius = in_celsius(measured.value, units)
        converted = _on_its_90(celsius, table, column, report)
        if relative:
            converted = _in_situ(measured._replace(value=converted), relative, table, positions, options)
        value = measured.value if converted is celsius else freezing + degree * converted
    if relative:
        usual = "practical salinity" if variable.name == SALINITY.name else "temperature in situ"
        report.assume(f"{column!r} is {_in_words(relative)}, and was converted to {usual}")
    is_as_named = variable.name == TEMPERATURE.name or units == "1"
    return measured._replace(value=value), Quantity(
        variable.name, units, variable.standard_name if is_as_named else None
    )


def in_celsius(temperature: np.ndarray, units: str) -> np.ndarray:
    freezing, degree = _FREEZING_AND_DEGREE.get(units, (0.0, 1.0))
    return (temperature - freezing) / degree


def _in_words(standard_name: str) -> str:
    return standard_name.removeprefix("sea_water_").replace("_", " ")


def _on_its_90(celsius: np.ndarray, table: Table, column: str, report: Report) -> np.ndarray:
    """What the file says of the scale counts before the column's name, and a text that names two says nothing."""
    said = f"{table.unit_of(column)} {table.descriptions.get(column, '')} {column}".lower()
    years = set(re.findall(r"(?:ts[-_ ]?(?:19)?|\b19)(48|68|90)(?!\d)", said))
    years = years or set(re.findall(r"^[a-z]*(?:t[a-z]{0,3}|temperature)\d{0,2}(68)[cf]?$", key(column)))
    if years not in ({"48"}, {"68"}):
        return celsius
    report.assume(f"{column!r} is on the scale of 19{min(years)}, and was converted to ITS-90")
    if years == {"48"}:
        celsius = celsius - 4.4e-6 * celsius * (100 - celsius)  # Fofonoff and Bryden (1975)
    return celsius / _T68_PER_T90


def _is_on_the_globe(positions: Positions, options: Options) -> bool:
    """If not, the water is taken to have the reference composition."""
    return "lon" in positions and options.stand_in is None


def _practical(
    salinity: Measurements, relative: str | None, table: Table, positions: Positions, options: Options
) -> np.ndarray:
    if relative is None:
        return salinity.value
    import gsw

    if relative == variables.REFERENCE_SALINITY or not _is_on_the_globe(positions, options):
        return gsw.SP_from_SR(salinity.value)
    convert = gsw.SP_from_SA if relative == variables.ABSOLUTE_SALINITY else gsw.SP_from_Sstar
    return convert(salinity.value, salinity.pressure, positions["lon"], positions["lat"])


def _in_situ(
    temperature: Measurements, relative: str, table: Table, positions: Positions, options: Options
) -> np.ndarray:
    import gsw

    practical = np.full(len(temperature.value), np.nan)
    columns = {role: name for role, name in (options.columns or {}).items() if role != "value"}
    asked = Options(**vars(options) | {"variable": SALINITY.name, "columns": columns})
    if salinity := find_measurements(table, asked, Report(), temperature.pressure):
        its_relative = relative_in(table, salinity.used["value"], SALINITY.name)
        practical = _practical(salinity, its_relative, table, positions, options)
    is_known = np.isfinite(practical)
    if lacking := (~is_known & np.isfinite(temperature.value)).sum():
        usual = np.median(practical[is_known]) if is_known.any() else _USUAL_SALINITY
        practical = np.where(is_known, practical, usual)
        warn(
            f"{table.name}: {lacking:,} values of {_in_words(relative)} have no salinity, so {usual:.3g} was used."
        )
    absolute = gsw.SR_from_SP(practical)
    if _is_on_the_globe(positions, options):
        of_the_place = gsw.SA_from_SP(practical, temperature.pressure, positions["lon"], positions["lat"])
        absolute = np.where(np.isnan(of_the_place), absolute, of_the_place)
    conservative = temperature.value
    if relative == variables.POTENTIAL_TEMPERATURE:
        conservative = gsw.CT_from_pt(absolute, temperature.value)
    return gsw.t_from_CT(absolute, conservative, temperature.pressure)
