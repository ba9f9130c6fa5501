"""What a table holds of each variable asked for: a column of it, or else the casts from which to work it out."""

from prefgeo.errors import InputError, warn
from prefgeo.tracks.cast_quantities import DYNAMIC_HEIGHT, definition_of, in_words, thresholds_of
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.table import Table
from prefgeo.tracks.tables.variables import TEMPERATURE, ingredients_of
from prefgeo.tracks.tidying.measurements import Measurements, find_measurements
from prefgeo.tracks.tidying.quantity import Positions, Quantity, in_celsius, in_standard_form

_Found = tuple[Measurements, Quantity]


def variables_asked(
    table: Table, positions: Positions, options: Options, report: Report
) -> tuple[dict[int, Measurements], dict[int, Quantity]]:
    """Each by its place among the variables."""
    seen: dict[str | None, _Found | None] = {}

    def column(name: str | None) -> _Found | None:
        """Each is read once, so that its bad values are counted once."""
        if name not in seen:
            pressure = next((each[0].pressure for each in seen.values() if each), None)
            measured = find_measurements(table, options.for_variable(name), report, pressure)
            seen[name] = measured and in_standard_form(measured, table, positions, options, report)
        return seen[name]

    measurements, quantities = {}, {}
    for number, name in enumerate(options.variables):
        found = column(name)
        if found and set(thresholds_of(name, options.thresholds)) & set(options.thresholds or {}):
            warn(f"{table.name} has its own column of {name}, so thresholds were not applied to it.")
        if not found and (needed := ingredients_of(name, options.thresholds)):
            found = _from_casts(str(name), options, report, *map(column, needed))
        if found:
            measurements[number], quantities[number] = found
    return measurements, quantities


def _from_casts(
    name: str, options: Options, report: Report, temperature: _Found | None, salinity: _Found | None = None
) -> _Found | None:
    if temperature is None or temperature[0].pressure is None or temperature[1].variable != TEMPERATURE.name:
        return None
    definition, limits = definition_of(name, options.thresholds), thresholds_of(name, options.thresholds)
    assert definition is not None
    if options.depth is not None and name != DYNAMIC_HEIGHT:
        raise InputError(f"{name} is of a whole cast, and is at no one depth. Leave depth out.")
    if name == DYNAMIC_HEIGHT and limits["reference_pressure"] in (depth or 0 for depth in options.depths):
        raise InputError(
            f"{name} is zero at its reference of {limits['reference_pressure']:g} dbar. Leave that depth out, or "
            "set thresholds={'reference_pressure': ...}."
        )
    report.assume(f"{name} is worked out from each cast, with {in_words(limits)}")
    celsius = temperature[0]._replace(value=in_celsius(temperature[0].value, temperature[1].units))
    ingredients = (celsius, salinity[0]) if salinity else (celsius,)
    label = Quantity(name, definition.units, definition.standard_name, definition.label.format(**limits))
    return celsius._replace(ingredients=ingredients), label
