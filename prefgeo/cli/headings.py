"""The headings under which ``--help`` lists the options, and their order. Any option not named here comes last."""

import click

HEADINGS = {
    "What to write": "output plot report save currents tags corrected truth summary as_json",
    "Where and when to map": "resolution time every mean",
    "How to score": "by folds block_size reference within",
    "What to simulate": "design animals fixes alpha",
    "The model of the track": "model step drift_field varying_persistence coast at_sea pop_off",
    "The errors of the fixes": "errors ellipses first_known last_known",
    "Randomness": "seed",
    "Which data to read": "variable depth thresholds bbox start end",
    "More data": "locations others named_others temperature measurements",
    "Cleaning": "qc value_range max_speed min_fixes max_gap",
    "If a file is ambiguous": "columns crs date_order timezone time_units decimal missing encoding sheet",
    "The surface": "transform field stationary trend atlas no_atlas covariate",
    "The errors of the values": "noise_sd heavy_tails track_error calibrate tag_drift tag_offset",
    "Land, the sea floor and the mesh": "land land_polygons floor no_floor max_edge mesh",
    "How the positions were chosen": "standard sites preference shift responds_to by_animal robust dispersion "
    "discount_outliers",
    "Drift and regions": "drift isotropic regions by_region min_steps",
    "Many fits, or very many rows": "depths months window jobs scheduler checkpoint",
}


def write_options(command: click.Command, context: click.Context, formatter: click.HelpFormatter) -> None:
    options = [each for each in command.get_params(context) if isinstance(each, click.Option)]
    records = {option.name: record for option in options if (record := option.get_help_record(context))}
    groups = {
        heading: [records.pop(name) for name in names.split() if name in records]
        for heading, names in HEADINGS.items()
    }
    for heading, rows in (groups | {"Other options": list(records.values())}).items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)
