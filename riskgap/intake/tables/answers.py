"""The answer to a warehouse's query, as typed rows."""

import pyarrow as pa

from riskgap.intake.formats.delimited import read_delimited
from riskgap.intake.tables.files import layout, list_table
from riskgap.intake.tables.read_options import ReadOptions

_OPTIONS = ReadOptions(decimal="point")


def answer_table(answer: bytes, kind: str, source: str) -> pa.Table:
    """`answer` is CSV with a header, and `kind` is "banks" or "exposures"."""
    grid = read_delimited(source, answer, layout(kind, _OPTIONS).score, "utf-8")
    # Row numbers would mean nothing in an answer that has no order.
    return list_table(grid, kind, _OPTIONS).drop_columns("row")
