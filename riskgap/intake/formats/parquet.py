"""Parquet files, and other tables whose columns have types."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.grid import Column, Grid

MOST_UNPACKED_BYTES = 4 * limits.MOST_FILE_BYTES


def read_parquet(path: Path) -> Grid:
    source = str(path)
    try:
        file = pa.parquet.ParquetFile(path)
        about = file.metadata
        unpacked = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        limits.enforce(source, about.num_rows, limits.MOST_ROWS, "rows")
        limits.enforce(source, about.num_rows * about.num_columns, limits.MOST_CELLS, "cells")
        limits.enforce(source, unpacked, MOST_UNPACKED_BYTES, "bytes when unpacked")
        return typed_grid(source, file.read())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source}: not a readable Parquet file ({error})") from None


def typed_grid(source: str, table: pa.Table) -> Grid:
    columns = [
        _column(name, values.combine_chunks())
        for name, values in zip(table.column_names, table.columns, strict=True)
        if not pa.types.is_nested(values.type)
    ]
    return Grid(source, columns, 1 + np.arange(len(table)))


def _column(name: str, values: pa.Array) -> Column:
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    kind, stored = values.type, None
    if pa.types.is_timestamp(kind):
        values = pc.local_timestamp(values).cast(pa.date32(), safe=False)
    elif isinstance(kind, pa.BaseExtensionType):
        # The storage of a pandas period is a bare count, which would pass for an Excel date.
        values = pa.array(map(str, values.to_pandas()), pa.string())
    elif pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        stored = values.cast(pa.float64(), safe=False)
    return Column.of_text(name, values.cast(pa.string()), stored)
