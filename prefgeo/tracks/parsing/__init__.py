"""What the formats share: text and its encodings, rows under a header, sheets, DataFrames and NetCDF arrays."""
