"""``prefgeo inspect``."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from prefgeo.cli.common import Command, json_option, print_json, reading_options
from prefgeo.files import check_output

if TYPE_CHECKING:
    from prefgeo.tracks import Tracks


@click.command(cls=Command)
@reading_options
@click.option("-o", "--output", metavar="CSV", help="Write the tidy table here.")
@json_option
def command(files: list[str], reading: dict[str, Any], output: str | None, as_json: bool) -> None:
    """Show what tag files hold, and how they are read.

    FILE may be a table, a NetCDF file, a folder, a glob or a zip.
    """
    from prefgeo.tracks import read

    if output is not None:
        check_output(output, files)
    tracks = read(files, **reading)
    if output is not None:
        tracks.to_csv(output)
    if as_json:
        print_json(_facts(tracks))
    else:
        click.echo(tracks.summary())


def _facts(tracks: "Tracks") -> dict[str, Any]:
    from prefgeo.geo import Box
    from prefgeo.tracks import Profiles

    frame = tracks.to_frame()
    planar_box = [*tracks.xy.min(axis=0), *tracks.xy.max(axis=0)]
    return {
        "files": tracks.sources,
        "fixes": len(tracks),
        "segments": tracks.segment.max() + 1,
        "tracks": frame.groupby("track", sort=False).size(),
        "start": frame["time"].min() if "time" in frame else None,
        "end": frame["time"].max() if "time" in frame else None,
        "bbox": Box.around(frame["lon"], frame["lat"]) if tracks.projection else planar_box,
        "projection": tracks.projection and tracks.projection.description,
        **(
            {"levels": list(map(_values, tracks.levels()))}
            if isinstance(tracks, Profiles)
            else _values(tracks)
        ),
        "citation": tracks.citation,
        **asdict(tracks.report),
    }


def _values(tracks: "Tracks") -> dict[str, Any]:
    values = tracks.to_frame().reindex(columns=["value"])["value"]
    return {
        "variable": tracks.variable,
        "units": tracks.units,
        "depth": tracks.depth,
        "values": {"count": values.count(), "min": values.min(), "mean": values.mean(), "max": values.max()},
    }
