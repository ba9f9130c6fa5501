"""What several tables hold of a variable, and whether its values can be believed."""

from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.tracks.cast_quantities import in_words, thresholds_of
from prefgeo.tracks.ignored import as_columns
from prefgeo.tracks.options import NoSuchVariable, NoValues, Options
from prefgeo.tracks.report import Report, listed
from prefgeo.tracks.tables.variables import USUAL_RANGES, ingredients_of
from prefgeo.tracks.tidying.quantity import Quantity
from prefgeo.tracks.tidying.tidy import Tidy


def quantity_in(parts: list[Tidy], number: int, options: Options) -> Quantity:
    """The name and units of one of the variables asked for, once all the tables are seen to agree."""
    having, asked = [part for part in parts if number in part.quantities], options.variables[number]
    if not having:
        if asked is None:
            return Quantity()
        if needed := ingredients_of(asked, options.thresholds):
            raise NoSuchVariable(
                f"{asked} is worked out from casts of {' and '.join(needed)}, each level with its depth or pressure. "
                f"{parts[0].name} has none. It has: {listed(parts[0].other_variables) or 'only positions'}. Name the "
                "column of depths with columns={'depth': ...}, or one of the quantity with columns={'value': ...}."
            )
        raise NoSuchVariable(
            f"{parts[0].name} has no variable {asked!r}. It has: "
            f"{listed(parts[0].other_variables) or 'only positions'}. "
            "Set variable to one of them, or name its column with columns={'value': ...}."
        )
    if bare := [part.name for part in parts if number not in part.quantities]:
        lack = asked if len(options.variables) > 1 else "values"
        warn(f"{len(bare)} of {len(parts)} files give positions but no {lack}; the first is {bare[0]}.")
    columns = list(options.value_columns(number))
    having = [part for part in having if part.frame.filter(columns).count().sum()] or having
    best = max(having, key=lambda part: bool(part.quantities[number].units))
    quantity = best.quantities[number]
    for part in having:
        if (units := part.quantities[number].units) not in ("", quantity.units):
            raise InputError(f"{best.name} is in {quantity.units} and {part.name} in {units}. Convert one.")
        own = part.quantities[number].standard_name
        if own and quantity.standard_name and own != quantity.standard_name:
            warn(
                f"{best.name} gives {quantity.standard_name} and {part.name} {own}. They were taken to be alike."
            )
    return quantity


def applied_depths(parts: list[Tidy], options: Options, report: Report) -> list[Any]:
    """The depths with which to label the values. Values that have no depths cannot stand beside those that do."""
    if options.depth is None:
        if report.pressure_range and not _are_all_of_whole_casts(parts):
            report.assume("No depth was given, so each value is the shallowest good one at 10 dbar or above")
        return options.depths
    if options.variable is None and options.purpose != "fixes" and not any(part.quantities for part in parts):
        others = listed(parts[0].other_variables)
        remedy = f"Set variable to one of: {others}." if others else "It has only positions."
        warn(f"depth was not applied, since no temperature was found in {parts[0].name}. {remedy}")
    has_depths = len(options.depths) > 1 or any(part.has_depths for part in parts)
    for part in parts:
        if part.quantities and not part.has_depths and not has_depths:
            warn(
                f"{part.name} has no depth or pressure column, so its values are used as they are, at no stated depth."
            )
        elif part.quantities and not part.has_depths:
            warn(f"{part.name} has no depth or pressure column, so only its positions are used.")
            by_variable = [list(options.value_columns(number)) for number in part.quantities]
            lost = part.frame[[columns[0] for columns in by_variable]].count(axis="columns")
            for name, counts in as_columns({"values with no depth": lost.to_numpy()}).items():
                part.frame[name] = counts
            for columns in by_variable:
                part.frame[columns] = np.nan
    return options.depths if has_depths else [None]


def _are_all_of_whole_casts(parts: list[Tidy]) -> bool:
    return all(quantity.long_name for part in parts for quantity in part.quantities.values())


def check_values(
    frame: pd.DataFrame, number: int, quantity: Quantity, options: Options, report: Report
) -> None:
    columns = {
        name: depth for name, depth in options.value_columns(number).items() if depth in options.depths
    }
    values, name = frame[list(columns)].to_numpy(), str(quantity.variable)
    known, counts = values[np.isfinite(values)], np.isfinite(values).sum(axis=0)
    if not len(known) and quantity.long_name:
        limits = in_words(thresholds_of(name, options.thresholds))
        remedy = " With no salinity, set thresholds={'temperature_step': 0.2}." * ("density_step" in limits)
        raise NoValues(
            f"None of the {len(values):,} casts gives {name}, for the reasons below. To change its definition, "
            f"set thresholds, which are now {limits}.{remedy}\n{report}"
        )
    if not len(known):
        problem = f"None of the {len(values):,} fixes has a value of {name}. "
        if report.pressure_range:
            problem += "Good levels run from {:g} to {:g} dbar: ".format(*report.pressure_range)
            problem += "set depth within them, or columns={'depth': None} if these are not profiles. "
        if options.variable or options.depth is not None or report.pressure_range:
            raise NoValues(f"{problem}To read positions alone, set columns={{'value': None}}.\n{report}")
        warn(problem.strip())
    elif report.pressure_range and not quantity.long_name and counts.min() < len(values) / 2:
        where = "this depth" if len(columns) == 1 else f"{options.depths[counts.argmin()]:g} dbar"
        warn(f"Only {counts.min():,} of {len(values):,} profiles have a value of {name} at {where}.")
    low, high = USUAL_RANGES.get((name, quantity.units), (-np.inf, np.inf))
    if options.value_range is None and (odd := (known < low) | (known > high)).any():
        remedy = f" To leave them out, set value_range=({low:g}, {high:g})." * (len(options.variables) == 1)
        warn(
            f"{odd.sum():,} of the values of {name} are implausible for the open ocean (they run from "
            f"{known.min():.4g} to {known.max():.4g}).{remedy}"
        )
