"""Parquet and GeoParquet."""

import io

from prefgeo.errors import InputError
from prefgeo.tracks import limits
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import File
from prefgeo.tracks.parsing.frames import table_from_frame
from prefgeo.tracks.tables.table import Table

TAKES = File
SUFFIXES = ".parquet .pq"


def recognises(file: File) -> bool:
    return file.content.startswith(b"PAR1")


def read(file: File, options: Options) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    name = file.name
    try:
        stored = pq.ParquetFile(pa.BufferReader(file.content))
        limits.check_rows(stored.metadata.num_rows, name)
        groups = map(stored.metadata.row_group, range(stored.num_row_groups))
        limits.check_bytes(sum(group.total_byte_size for group in groups), name)
        if b"geo" in (stored.schema_arrow.metadata or {}):
            import geopandas

            return table_from_frame(geopandas.read_parquet(io.BytesIO(file.content)), name, "GeoParquet")
        return table_from_frame(stored.read().to_pandas(), name, "Parquet")
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}). Fetch or save it again.") from None
