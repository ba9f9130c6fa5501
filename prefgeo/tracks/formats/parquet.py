"""Parquet and GeoParquet."""

import io

from prefgeo.errors import InputError
from prefgeo.tracks import limits
from prefgeo.tracks.formats.frames import table_from_frame
from prefgeo.tracks.tables.table import Table


def read_parquet(content: bytes, name: str) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        limits.check_rows(file.metadata.num_rows, name)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        limits.check_bytes(sum(group.total_byte_size for group in groups), name)
        if b"geo" in (file.schema_arrow.metadata or {}):
            import geopandas

            return table_from_frame(geopandas.read_parquet(io.BytesIO(content)), name, "GeoParquet")
        return table_from_frame(file.read().to_pandas(), name, "Parquet")
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}). Fetch or save it again.") from None
