"""The answer to a warehouse's query, as typed rows."""

from dataclasses import replace

import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake.formats.delimited import read_delimited
from riskgap.intake.formats.grid import Wanted
from riskgap.intake.tables.checks.meanings import refuse_deals
from riskgap.intake.tables.headers import Layout
from riskgap.intake.tables.lists import list_table
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.tables.reading import QUERY, Reading

_OPTIONS = ReadOptions(decimal="point")


def answer_table(answer: bytes, kind: str, source: str) -> pa.Table:
    """`answer` is CSV with a header, and `kind` is "banks" or "exposures"."""
    try:
        grid = read_delimited(source, answer, Wanted(Layout(kind, _OPTIONS).score))
        read = list_table(Reading(kind, replace(grid, format=QUERY), _OPTIONS, frozenset()))
        refuse_deals([read.maturities] if read.maturities else [])
    except InputError as error:
        advice = "A query takes no reading options: choose its rows and columns in the SQL"
        raise InputError(f"{error}. {advice}") from None
    # Row numbers would mean nothing in an answer that has no order.
    return read.table.drop_columns("row")
